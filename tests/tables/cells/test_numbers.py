import numpy as np
import pytest

from table_cases import column_of, records, refused, values


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1,234,567.5", 1234567.5),
        ("1.234.567,5", 1234567.5),
        ("1 234 567,5", 1234567.5),
        ("1\u202f234\xa0567,5", 1234567.5),
        ("1'234'567.5", 1234567.5),
        ("1’234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("$1,234.50", 1234.5),
        ("-$12.5", -12.5),
        ("$-12.5", -12.5),
        ("($1,234.50)", -1234.5),
        ("$ (12.5)", -12.5),
        ("(1.234,50 €)", -1234.5),
        ("12,5 zł", 12.5),
        ("CHF 1'200.50", 1200.5),
        ("12.5-", -12.5),
        ("−12.5", -12.5),
        ("+.5", 0.5),
        ("5.", 5),
        ("1.5E-3", 0.0015),
        ("1,5e+3", 1500),
        ("007", 7),
        ("１２．５", 12.5),
        ("  12.5 ", 12.5),
        ("'12.5", 12.5),
    ],
)
def test_spellings(cell, number):
    assert values(column_of(cell)) == [number]


@pytest.mark.parametrize(
    "mark", ["", " ", ".", "..", "-", "—", "NA", "N/A", "n.a.", "ND", "null", "NaN", "#N/A N/A"]
)
def test_a_missing_value_is_left_out(mark):
    assert values(column_of(1, mark, 3)) == [1, 3]


@pytest.mark.parametrize(
    "cell",
    [
        "1O.4",
        "5bp",
        "1.2M",
        "#REF!",
        "inf",
        "1e999",
        "1,23,4",
        "1.2.3",
        "12 34",
        "--5",
        "(5",
        "-(5)",
        "1_000",
        "0x10",
        "5 MIO",
        "1-2",
        "TRUE",
    ],
)
def test_anything_else_is_an_error_at_its_cell(cell):
    assert refused(values, column_of(1.5, cell, 2.5)).startswith(f"t.csv:3:2: '{cell}'")


def test_all_bad_cells_are_reported_up_to_a_limit():
    lines = refused(values, column_of(1, 2, "x", 3, "y")).splitlines()
    assert [line[:9] for line in lines] == ["t.csv:4:2", "t.csv:6:2"]
    assert len(refused(values, column_of(1, *["x"] * 30)).splitlines()) == 21


def test_an_unused_column_causes_no_error():
    assert values("date,P,volume\n2024-01-02,1.5,1.2M\n2024-01-03,2.5,oops") == [1.5, 2.5]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (column_of("1,234", "5,5"), [1.234, 5.5]),
        (column_of("1,234", "5.5"), [1234, 5.5]),
        (column_of("1.234", "1.234.567"), [1234, 1234567]),
        ("date;P;Q\n2024-01-02;1,234;0,5", [1.234]),
        ("date;P;Q\n2024-01-02;1,234;0.5", [1234]),
        ("date;P\n31.01.2024;1,234", [1.234]),
        ("date,P\n31.01.2024,1.234", [1234]),
        ("date,P\n2024-01-31,1.234", [1.234]),
        ('date,P\n2024-01-31,"1,234"', [1234]),
    ],
)
def test_the_column_then_the_table_decides_the_decimal_mark(table, expected):
    assert values(table) == expected


def test_a_mark_that_nothing_settles_is_asked_for():
    table = column_of("1,234", "2,345")
    assert "t.csv:2:2: '1,234' could be 1234 or 1.234" in refused(values, table)
    assert "`decimal`" in refused(values, table)
    assert values(table, decimal=",") == [1.234, 2.345]
    assert values(table, decimal=".") == [1234, 2345]
    assert "`decimal`" in refused(records, "currency\tamount\nUSD\t12,000")


def test_other_columns_that_disagree_settle_nothing():
    assert "`decimal`" in refused(values, "date;P;Q;R\n2024-01-02;1,234;0.5;0,5")


def test_in_a_column_with_both_marks_a_bare_number_settles_the_tables():
    assert values("date;P;Q\n2024-01-02;3,799;5.557.091\n2024-01-03;7,013;.91") == [3799, 7013]


@pytest.mark.parametrize("decimal", ".,")
def test_a_group_of_thousands_is_exact(decimal):
    wholes = range(-999_999, 999_999, 997)
    cells = (f"{whole:,}".replace(",", "." if decimal == "," else ",") for whole in wholes)
    read = records("amount;id\n" + "\n".join(f"{cell};x" for cell in cells), decimal=decimal)
    assert [row["amount"] for row in read] == list(wholes)


def test_rows_that_are_left_out_still_settle_the_mark():
    table = "date;name;value\n2024-01-02;P;1,234\n2024-01-02;Q;0,5"
    assert values(table) == [1.234]


def test_the_odd_mark_out_is_the_error():
    assert refused(values, column_of("1.5", "2,5", "3,5")).startswith("t.csv:2:2: '1.5'")


def test_mixed_currencies_are_refused():
    assert "t.csv:3:2: this amount is in €" in refused(values, column_of("$10", "€11"))


def test_plain_numbers_round_as_python_does():
    rng = np.random.default_rng(1)
    cells = [repr(x) for x in (rng.normal(size=9000) * 10.0 ** rng.integers(-6, 17, 9000)).tolist()]
    for length, point in rng.integers(1, 26, (9000, 2)):
        digits = "".join(map(str, rng.integers(0, 10, length)))
        cells.append(f"{digits[:point]}.{digits[point:]}")
    # Halfway between two floats, and just either side.
    cells += [
        "9007199254740993",
        "4503599627370497.5",
        "4503599627370496.51",
        "2251799813685248.25",
    ]
    read = records("amount,id\n" + "\n".join(f"{cell},x" for cell in cells), decimal=".")
    assert [row["amount"] for row in read] == [float(cell) for cell in cells]
