from typing import Literal

import pytest

import riskrun
from support import codes, refusal, registry_with, scenario
from table_cases import column_of, matrix, records, refused, values


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(("3.875%", 0.03875), ("3,875 %", 0.03875), ("+3.875％", 0.03875), ("1,250.5%", 12.505)),
        *(("-0.5%", -0.005), ("(0.5%)", -0.005), ("(0.5)%", -0.005), ("−0,5\xa0%", -0.005)),
    ],
)
def test_spellings(cell, value):
    assert values(column_of(cell)) == pytest.approx([value])


def test_the_column_or_decimal_shows_a_separator_of_thousands():
    assert values(column_of("1,250%", "0.5%")) == pytest.approx([12.5, 0.005])
    assert values(column_of("1,250%"), decimal=".") == [12.5]
    assert "'$5%'" in refused(values, column_of("$5%"))


def test_a_column_of_changes_decides_nothing_about_the_prices():
    table = 'date,P,Change %\n2024-01-02,"1,234","0,5%"\n2024-01-03,"1,240","0,49%"'
    assert values(table) == [1234, 1240]


def test_a_first_row_with_a_bad_date_is_no_header():
    assert refused(values, "date,P\n2024-01-0x,1%\n2024-01-03,2%\n2024-01-04,3%").startswith(
        "t.csv:2:1"
    )


@pytest.mark.parametrize(("unit", "bare"), [("percent", 0.04), ("bp", 0.0004), (None, 4)])
def test_units_never_divide_twice(unit, bare):
    found = records("id,amount\na,3.875%\nb,4", units=unit and {"amount": unit})
    assert [row["amount"] for row in found] == pytest.approx([0.03875, bare])


def test_weights_add_up_to_their_total():
    assert [row["id"] for row in records("id,amount\na,61.5%\nb,38.5%\nTotal,100%")] == ["a", "b"]


def test_rows_above_a_repeated_header_are_no_titles():
    table = "date,P\n2024-01-02,1%\n2024-01-03,2%\n{}date,P\n2024-01-05,3%"
    assert values(table.format("")) == [0.01, 0.02, 0.03]
    assert refused(values, table.format("2024-01-0x,9%\n")).startswith("t.csv:4:1")


def test_a_matrix_and_a_bound():
    assert matrix(",A,B\nA,100%,35%\nB,35%,100%")[1] == [[1, 0.35], [0.35, 1]]
    found = records("id,amount\na,0.4%\nb,0.6%", where={"amount": {"min": "0.5%"}})
    assert [row["id"] for row in found] == ["b"]


class Yields(riskrun.FactorGroup):
    """As a plugin of release 0.1.0 would be written."""

    type: Literal["yields"] = "yields"
    history: riskrun.TableSource
    unit: str

    def declare(self, wanted, run):
        return [riskrun.Factor("P", "price", "absolute")]

    def observe(self, factors, run):
        found = run.tables.series(self.history.model_copy(update={"decimal": "."}), ["P"])["P"]
        return [riskrun.Observed(history=riskrun.Track(found.dates, found.values / 100))]


def desk(tmp_path, group, **keys):
    (tmp_path / "p.csv").write_text(column_of("3%", "1%", "2%"))
    group = {"history": str(tmp_path / "p.csv"), **group}
    book = [{"factor": "P", "quantity": 1}]
    keys = {"format": 2, "positions": book, "methods": "historical", "window": 2, **keys}
    return scenario(factors=group, **keys)


@pytest.mark.parametrize("unit", ["decimal", "percent", "bp"])
def test_a_rate_is_the_same_under_every_unit(tmp_path, unit):
    group = {"type": "rate", "unit": unit, "currency": "EUR", "tenors": {"P": 1}}
    bond = {"type": "bond", "currency": "EUR", "notional": 100, "coupon": 0, "maturity": 1}
    record = riskrun.run(desk(tmp_path, group, positions=[bond], reports="positions"))
    assert record.tables["positions"][0]["value"] == pytest.approx(100 * 2.718281828459**-0.02)


def test_a_plugins_own_unit_is_heeded(tmp_path):
    mapping = desk(tmp_path, {"type": "yields", "unit": "percent"})
    record = riskrun.run(mapping, registry=registry_with(Yields))
    assert record.results[0]["var"] == pytest.approx(0.02)


def test_percentages_are_no_price_levels(tmp_path):
    assert "`values: returns`" in refusal(desk(tmp_path, {"type": "price"}))
    book = [{"factor": "P", "value": 1}]
    returns = desk(tmp_path, {"type": "price", "values": "returns"}, positions=book)
    assert "contradicted" not in codes(riskrun.run(returns))
