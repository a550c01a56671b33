from datetime import date

import pytest
from pydantic import ValidationError

from table_cases import dated, history, opened, refused


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31", "2024/1/31", "2024.01.31", "2024. 01. 31.", "20240131", "20240131.0"),
        *("31/01/2024", "1/31/2024", "31.1.2024", "31-01-24", "31. 1. 2024", "45322", "45322.75"),
        *("31 Jan 2024", "31-JAN-24", "31jan2024", "Jan 31, 2024", "January 31st, 2024"),
        *("Wed, 31 Jan 2024", "Wednesday, January 31, 2024", "2024-Jan-31", "31. Januar 2024"),
        *("31 janv. 2024", "31 de enero de 2024", "31 января 2024", "2024年1月31日"),
        *("2024-01-31T23:30:00-08:00", "2024-01-31 00:00:00+09:00", "2024-01-31T00:00:00.000Z"),
        *("1/31/2024 4:00 PM", "31.01.2024 17:30:00", "Jan 31, 2024 23:59 EST", "2024-01-31Z"),
        *("20240131 160000", "20240131T160000Z", "Wed Jan 31 23:00:00 CET 2024"),
        *("2024-01", "Jan 2024", "2024M01", "01/2024"),
    ],
)
def test_spellings(cell):
    assert history(dated(cell)) == {"2024-01-31": 1}


def test_one_date_settles_the_order_for_the_column():
    assert list(history(dated("01/02/2024", "13/02/2024"))) == ["2024-02-01", "2024-02-13"]
    assert list(history(dated("01/02/2024", "01/13/2024"))) == ["2024-01-02", "2024-01-13"]


def test_rows_after_the_last_date_used_still_settle_the_order():
    assert history(dated("01/02/2024", "13/02/2024"), until=date(2024, 2, 5)) == {"2024-02-01": 1}


def test_where_both_orders_fit_the_format_is_asked_for():
    table = dated("01/01/2024", "01/02/2024")
    assert refused(history, table) == (
        "t.csv:3:1: '01/02/2024' could be 2024-02-01 or 2024-01-02, and no other date settles it; "
        "set `date_format` to '%d/%m/%Y' or '%m/%d/%Y'"
    )
    assert list(history(table, date_format="%m/%d/%Y")) == ["2024-01-01", "2024-01-02"]
    assert list(history(table, date_format="DD/MM/YYYY")) == ["2024-01-01", "2024-02-01"]


def test_a_format_reads_what_nothing_else_does_and_refuses_the_rest():
    assert history(dated("310124"), date_format="%d%m%y") == {"2024-01-31": 1}
    assert history(dated("02/01/2024 16:00"), date_format="%d/%m/%Y") == {"2024-01-02": 1}
    table = dated("01/02/2024", "01/13/2024")
    assert "t.csv:3:1: '01/13/2024' does not fit" in refused(history, table, date_format="%d/%m/%Y")


@pytest.mark.parametrize("written", ["european", "%d/%m", "%Q", "%d%d%m%Y"])
def test_a_format_must_be_one(written):
    with pytest.raises(ValidationError, match="is not a format"):
        opened("", date_format=written)


def test_mixed_orders_are_refused():
    table = dated("13/01/2024", "14/01/2024", "01/15/2024")
    assert refused(history, table).startswith("t.csv:4:1: '01/15/2024' does not fit %d/%m/%Y")


def test_a_short_year_is_the_latest_that_is_not_in_the_future():
    year = date.today().year
    table = dated(f"15 Jan {year % 100:02}", f"15 Jan {(year + 1) % 100:02}")
    assert list(history(table)) == [f"{year - 99}-01-15", f"{year}-01-15"]


def test_a_short_year_comes_first_only_where_that_packs_the_dates():
    days = range(1, 29)
    expected = [f"2023-02-{day:02}" for day in days]
    assert list(history(dated(*(f"23/02/{day:02}" for day in days)))) == expected
    assert list(history(dated(*(f"{day:02}/02/23" for day in days)))) == expected
    assert "`date_format`" in refused(history, dated("23/02/01", "23/02/02"))


@pytest.mark.parametrize("bad", ["2024-02-30", "2024-01-0x", "0224-01-05", "20240", "", "n/a"])
@pytest.mark.parametrize("at", range(4))
def test_a_row_with_a_bad_date_is_never_skipped(bad, at):
    dates = ["2024-01-02", "2024-01-03", "2024-01-04"]
    dates.insert(at, bad)
    assert refused(history, dated(*dates)).startswith(f"t.csv:{at + 2}:1:")


def test_a_monthly_average_among_days_is_no_day():
    table = dated("2024-01-29", "2024-01-30", "Jan 2024", "2024-02-01")
    assert refused(history, table).startswith("t.csv:4:1:")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    table = dated("2024-11-03", "2024-12-03", "13/03/2024", "14/03/2024")
    assert "2024-11-03 should be 2024-03-11" in refused(history, table)
    assert len(history(dated("2024-03-11", "2024-03-12", "13/03/2024", "14/03/2024"))) == 4


def test_prices_are_not_taken_for_serial_dates():
    assert "no column of dates" in refused(history, "id,P\n45001,45100.5\n45002,45200.5")
    assert history("P,Date\n45100,45322\n45200,45323") == {"2024-01-31": 45100, "2024-02-01": 45200}
