"""Which column holds the values, and for how many units."""

import io

import openpyxl
import pytest

from table_cases import events, refused, values


def long_table(cells, header="Quote"):
    rows = (f"2024-01-{day:02};P;{cell};{100 + day}" for day, cell in enumerate(cells, 1))
    return "\n".join([f"date;ticker;{header};Volume", *rows])


def rates(label, yen=("100", "100"), dollar="1"):
    rows = (
        f"2024-01-0{day};JPY;{units};15.5\n2024-01-0{day};USD;{dollar};22.5"
        for day, units in enumerate(yen, 2)
    )
    return "\n".join([f"date;code;{label};Rate", *rows])


@pytest.mark.parametrize(
    "form",
    [
        "{}.15p",
        "{}p",
        "{}.5 GBp",
        "{},15 TEUR",
        "TEUR {}",
        "{} лв.",
        "{}万元",
        "₡{}",
        "~{}.25",
        "#REF!",
    ],
)
def test_another_column_never_stands_in_for_unreadable_amounts(form):
    table = long_table(form.format(1204 + 7 * n) for n in range(20))
    for read in (values, events):
        assert "under 'Quote'; name one as `value_column`" in refused(read, table)
    assert "t.csv:2:3" in refused(values, table, value_column="Quote")
    assert values(table, value_column="Volume")[0] == 101


@pytest.mark.parametrize(
    "form",
    ["A{}", "INC-00{}", "US03783310{}", "DE000BAY00{}", "72{}.T", "Case {}", "{}A", "9:{}", ""],
)
def test_identifiers_are_no_rival(form):
    assert values(long_table(form.format(10 + n) for n in range(20)))[0] == 101


def test_numbered_categories_are_no_rival():
    assert values(long_table(["1.1 Theft", "2.3 Fraud", "EL4.1"] * 7))[0] == 101


def test_an_empty_close_is_a_rival():
    assert "nothing under 'Close'" in refused(values, long_table(["", ""], "Close"))


@pytest.mark.parametrize("names", [",P,P,Q,Q", ",P,,Q,"])
def test_a_volume_under_the_same_name_is_not_the_price(names):
    table = f"{names}\ndate,Close,Volume,Close,Volume\n2024-01-02,10.5p,7,20.5p,8"
    assert "`value_column`" in refused(values, table)


def test_a_formula_without_a_value_is_no_blank():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "ticker", "Quote", "Volume"])
    for day in (2, 3, 4):
        book.active.append([f"2024-01-0{day}", "P", "=Z1", 100 + day])
    book.save(data)
    assert "`value_column`" in refused(values, data.getvalue())
    assert "no stored value" in refused(values, data.getvalue(), value_column="Quote")


@pytest.mark.parametrize(
    "header",
    [
        "date;100 JPY;1 USD\n;JPY;USD",
        ";JPY;USD\ndate;100 JPY;1 USD",
        "date;JPY;USD\nEgység;100;1",
        "date;JPY;USD\nQuoted;per 100;per 1",
        "Faktor;100.00;1.00\ndate;JPY;USD",
    ],
)
def test_a_header_row_of_units_applies_whatever_its_label(header):
    table = header + "\n2024-01-02;15.5;22.5"
    assert values(table, "JPY", per_units=True) == [0.155]
    assert values(table, "USD", per_units=True) == [22.5]


@pytest.mark.parametrize("options", [{}, {"value_column": "Rate"}])
@pytest.mark.parametrize(
    "table",
    [
        rates("Multiplier"),
        rates("Jednotka", ["100.000"] * 2, "1.000"),
        rates("Per", dollar=""),
        rates("Name", ["100 JPY"] * 2, "1 USD"),
    ],
)
def test_a_column_of_units_applies_whatever_its_label(table, options):
    assert values(table, "JPY", per_units=True, **options) == [0.155] * 2
    assert values(table, "USD", per_units=True, **options) == [22.5] * 2


def test_a_column_of_units_applies_to_the_only_currency():
    assert values("date;Nominal;JPY\n2024-01-02;100;15.5", "JPY", per_units=True) == [0.155]


@pytest.mark.parametrize(
    "table",
    [
        rates("Lot", dollar="100"),
        rates("Lot", yen=["100", "10"]),
        "date;JPY;USD\nDecimals;10;10\n2024-01-02;15.5;22.5",
    ],
)
def test_powers_of_ten_in_doubt_are_refused(table):
    assert "label it `Units`" in refused(values, table, "JPY", per_units=True)


def test_units_are_only_for_exchange_rates():
    assert values(rates("Multiplier"), "JPY", value_column="Rate") == [15.5] * 2
