import numpy as np
import pytest

import riskrun
from support import codes, figures, one_asset, refusal, scenario, write_history

Z = 2.3263478740408408


@pytest.mark.parametrize("size", [{"quantity": 500}, {"value": 20_000}, {"weight": 0.1}])
def test_a_foreign_asset_is_revalued_in_both_its_price_and_its_currency(tmp_path, size):
    history = write_history(tmp_path / "h.csv", {"A": [50, 62.5, 50], "USD": [0.8, 1.0, 0.8]})
    mapping = scenario(
        factors=[
            {"type": "price", "history": history, "currency": "USD"},
            {"type": "fx", "history": history, "quote": "direct"},
        ],
        positions=[{"factor": "A", "beta": 1.5, **size}, {"currency": "USD", "value": -5000}],
        nav=200_000,
        window=2,
        methods="historical",
        reports=["positions", "outcomes"],
    )
    record = riskrun.run(mapping)
    assert [row["value"] for row in record.tables["positions"]] == pytest.approx([20_000, -5000])
    profits = [20_000 * ((1 + 1.5 * r) * (1 + r) - 1) - 5000 * r for r in (0.25, -0.2)]
    assert [-row["loss"] for row in record.tables["outcomes"]] == pytest.approx(profits)
    assert record.results[0]["var_pct"] == pytest.approx(-profits[1] / 2000)


def test_an_absolute_price_moves_by_its_change_even_below_zero():
    mapping = one_asset(
        volatility=2,
        factors={"type": "price", "change": "absolute", "levels": {"A": -30}},
        positions={"factor": "A", "quantity": 10},
        methods=["monte_carlo", "delta_normal"],
    )
    for row in riskrun.run(mapping).results:
        assert row["var"] == pytest.approx(20 * Z, rel=1e-4)


@pytest.mark.parametrize("method", ["monte_carlo", "historical", "delta_normal"])
@pytest.mark.parametrize(
    "keys", [{"positions": {"currency": "EUR", "amount": 5}}, {"books": "Desk"}]
)
def test_home_cash_and_an_empty_book_have_no_risk(method, keys):
    reports = ["var", "factors", "covariance", "positions", "histogram", "outcomes"]
    record = riskrun.run(scenario(methods=method, reports=reports, **keys))
    assert {(row["var"], row["es"]) for row in record.results} == {(0, 0)}
    assert "nan" not in repr(record).lower()


def test_a_table_gives_types_books_and_labels_and_drops_nothing(tmp_path):
    (tmp_path / "p.csv").write_text(
        "ID,Factor,Currency,Quantity,Amount,Book,Trader\n"
        "x,A,,3,,Equity,north\nx,,eur,,-70,,south\n,A,,-1,,Equity,\n"
    )
    record = riskrun.run(one_asset(positions=str(tmp_path / "p.csv"), reports="positions"))
    rows = record.tables["positions"]
    assert [(r["id"], r["type"], r["book"], r["value"]) for r in rows] == [
        ("x", "asset", "Equity", 300),
        ("x", "cash", None, -70),
        ("A", "asset", "Equity", -100),
    ]
    assert rows[0]["labels"] == {"Trader": "north"}
    assert codes(record) == {"repeated_id"}


def test_each_faulty_row_is_told_at_its_line(tmp_path):
    (tmp_path / "p.csv").write_text("factor,quantity,value\nA,1,\nA,,\nA,1,2\n")
    first, second = refusal(one_asset(positions=str(tmp_path / "p.csv"))).splitlines()
    assert "p.csv:3:" in first
    assert "no size" in first
    assert "p.csv:4:3: both `quantity` and `value`" in second
    (tmp_path / "p.csv").write_text("factor,quantity\nA,1\nB,1\n")
    assert "p.csv:3:1: there is no factor 'B'" in refusal(
        one_asset(positions=str(tmp_path / "p.csv"))
    )


def test_a_weight_needs_a_nav():
    assert "set `nav`" in refusal(one_asset(positions={"factor": "A", "weight": 0.5}))


def test_a_short_loses_when_the_price_rises():
    row = figures(one_asset(value=-1e6, horizons=10))
    assert row["var"] == pytest.approx(
        1e6 * np.expm1(Z * 0.02 * np.sqrt(10)), abs=4 * row["var_se"]
    )


def test_a_value_with_another_currencys_sign_is_refused(tmp_path):
    (tmp_path / "p.csv").write_text("factor,value\nA,$5\n")
    assert "p.csv:2:2:" in refusal(one_asset(positions=str(tmp_path / "p.csv")))
