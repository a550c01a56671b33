from datetime import date

import pytest

import riskrun
from riskrun.tables.grids import Grids
from riskrun.tables.reader import Tables
from riskrun_builtin.tables.file import File
from table_cases import as_dict, history, opened, refused, values

CLEAN = {"2024-01-02": 10.5, "2024-01-03": 11.5}
TWO_TICKERS = """Field,Close,Close,Adj Close,Adj Close
Ticker,P,Q,P,Q
Date,,,,
2024-01-02,10.5,20,9.5,19
2024-01-03,11.5,21,10.5,20
"""
LONG = """date,ticker,close,volume,currency
2024-01-03,P,11.5,100,USD
2024-01-02,Q,oops,200,USD
2024-01-02,P,10.5,300,USD
2024-01-03,Q,21,400,USD
"""
SHAPES = {
    "titles": "Prices, daily\nAs of:,2024-02-01\n\ndate,P\n2024-01-02,10.5\n2024-01-03,11.5",
    "a date as title": "2024-02-01\ndate,P\n2024-01-02,10.5\n2024-01-03,11.5",
    "metadata below": "date,P\nDecimals,4\nUnit,USD\n2024-01-02,10.5\n2024-01-03,11.5",
    "footers": "date,P\n2024-01-02,10.5\n2024-01-03,11.5\n\nAverage 2024,11\nSource: a bank, 2024",
    "empty rows": "\n,\ndate,P\n\n2024-01-02,10.5\n , \n2024-01-03,11.5\n,\n",
    "empty columns": ",,date,,P,\n,,2024-01-02,,10.5,\n,,2024-01-03,,11.5,",
    "newest first": "date,P\n2024-01-03,11.5\n2024-01-02,10.5",
    "date last": "P,date\n10.5,2024-01-02\n11.5,2024-01-03",
    "row numbers": ",date,P\n0,2024-01-02,10.5\n1,2024-01-03,11.5",
    "case and spaces": "DATE ,  p \n2024-01-02,10.5\n2024-01-03,11.5",
    "a row twice": "date,P\n2024-01-02,10.5\n2024-01-03,11.5\n2024-01-02,10.50\n2024-01-02,",
    "trailing delimiter": "date,P\n2024-01-02,10.5,\n2024-01-03,11.5,",
    "page header": "Page 1\ndate,P\n2024-01-02,10.5\nPage 2\ndate,P\n2024-01-03,11.5",
    "files joined": "date,P\n2024-01-02,10.5\n\ufeffdate,P\n2024-01-03,11.5",
    "other columns": "date,Q,P\n2024-01-02,1,10.5\ndate,P,R\n2024-01-03,11.5,2",
    "other columns, no corner": ",P,Q\n2024-01-02,10.5,1\n2024-01-03,11.5,1\n,R,S\n2024-01-04,7,7",
    "a legend": "id,label\nQ,first\nP,second\n\ndate,Q,P\n2024-01-02,1,10.5\n2024-01-03,2,11.5",
    "date moves": "date,P\n2024-01-02,10.5\nP,date\n11.5,2024-01-03",
    "last header row again": "Name,P\nDate,Close\n2024-01-02,10.5\nDate,Close\n2024-01-03,11.5",
    "a remark": "date,Q,P\n2024-01-02,1,10.5\nsee,P\n2024-01-03,2,11.5",
    "comma in a remark": "date,P,note\n2024-01-02,10.5,split, two for one\n2024-01-03,11.5,",
    "stacked": "Q\ndate,close\n2024-01-02,1\n\nP\ndate,close\n2024-01-02,10.5\n2024-01-03,11.5",
    "blocks beside": "Q,,P,\nDate,Last,Date,Last\n2024-01-01,1,2024-01-02,10.5\n"
    "2024-01-02,2,2024-01-03,11.5\n2024-01-03,3,,",
    "dates twice": "date,period,P\n2024-01-02,02 Jan 2024,10.5\n2024-01-03,03 Jan 2024,11.5",
    "a date of export": "run,day,P\n2024-05-05,2024-01-02,10.5\n2024-05-05,2024-01-03,11.5",
    "dates across": "name,2024-01-01,2024-01-02,2024-01-03\nQ,1,2,3\nP,,10.5,11.5",
    "long": "date,name,value\n2024-01-02,P,10.5\n2024-01-02,Q,1\n2024-01-03,p,11.5",
    "long, titled": "P\ndate,name,value\n2024-01-02,P,10.5\n2024-01-04,Q,1\n2024-01-03,P,11.5",
    "aligned by spaces": "date         P\n2024-01-02   10.5\n2024-01-03   11.5\n",
    "markdown": "| date | P |\n|---|---|\n| 2024-01-02 | 10.5 |\n| 2024-01-03 | 11.5 |",
    "declared delimiter": "sep=^\ndate^P\n2024-01-02^10,5\n2024-01-03^11,5",
    "lines in quotes": '"date,P"\n"2024-01-02,10.5"\n"2024-01-03,11.5"',
    "old line ends": "date,P\r2024-01-02,10.5\r2024-01-03,11.5\r\x1a",
    "loose quotes": 'date,P,note\n"2024-01-02" ,10.5,"the "A" share"\n2024-01-03,11.5,5" disk',
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    assert history(SHAPES[shape]) == CLEAN


def test_any_header_row_names_a_series_and_value_column_narrows_it():
    assert values(TWO_TICKERS, value_column="adj  close") == [9.5, 10.5]
    assert history(TWO_TICKERS, value_column="Adj Close", level_column="Close") == CLEAN
    assert "name one of Close, Adj Close" in refused(history, TWO_TICKERS)
    assert "headed both 'P' and 'Open'" in refused(
        history, TWO_TICKERS.replace("Close,Close", "Close,Open", 1), value_column="Open"
    )


def test_a_label_over_several_columns_does_not_mean_the_first():
    table = "Ticker,P\nDate,Open,Close\n2024-01-02,1,10.5\n2024-01-03,2,11.5"
    assert "name one of Open, Close" in refused(history, table)
    assert history(table, value_column="Close") == CLEAN


def test_a_level_column_stands_beside_the_named_one_but_not_under_another_ticker():
    table = "Date,Close,Adj Close\n2024-01-02,10.5,1\n2024-01-03,11.5,2"
    assert history(table, "Adj Close", level_column="Close") == CLEAN
    table = "Field,Adj Close,Close\nTicker,P,Q\n2024-01-02,1,2"
    assert "headed both" in refused(history, table, level_column="Close")


def test_an_absent_name_lists_the_candidates():
    assert "no series 'Z'; choose from P, Q" in refused(history, LONG, "Z")
    assert "did you mean 'Close'?" in refused(history, "date,Open,Close\n2024-01-02,1,2", "Clos")
    assert "over the columns 2, 3" in refused(history, "date,P,P\n2024-01-02,1,2")


def test_a_long_table_reads_only_the_rows_of_the_series():
    assert "'close', 'volume'; name one as `value_column`" in refused(history, LONG)
    assert history(LONG + "2024-13-45,Q,1,1,USD", value_column="close") == CLEAN
    assert refused(history, LONG, "Q", value_column="close").startswith("t.csv:3:3:")
    assert refused(history, LONG + "2024-13-45,P,1,1,USD", value_column="close").startswith(
        "t.csv:6:1"
    )


def test_long_tables_take_codes_and_tickers_that_look_like_something_else():
    table = "date,code,close\n" + "".join(
        f"2024-01-0{day},{code},{day}.5\n" for day in (2, 3) for code in ("000001", "7203")
    )
    assert values(table, "000001") == values(table, "7203") == [2.5, 3.5]
    table = "date,ticker,open,close\n2024-01-02,OPEN,1,2\n2024-01-02,NA,3,4"
    assert values(table, "OPEN", value_column="close") == [2]
    assert values(table, "NA", value_column="close") == [4]


def test_a_name_in_two_columns_asks_for_the_series_column():
    table = "date,base,quote,rate\n2024-01-02,EUR,USD,1.5\n2024-01-02,USD,JPY,150"
    assert "`series_column`" in refused(history, table, "USD")
    assert values(table, "USD", series_column="quote") == [1.5]


def test_where_keeps_rows():
    table = "date,kind,P\n2024-01-02,bid,1\n2024-01-02,Mid,10.5\n2024-01-03,mid,11.5\nx,bid,2"
    assert history(table, where={"Kind": "mid"}) == CLEAN
    assert "'kind' has 'bid', 'Mid', 'mid'" in refused(history, table, where={"kind": "ask"})
    assert "did you mean 'kind'?" in refused(history, table, where={"knid": "mid"})


def test_a_date_with_two_values_names_both_lines():
    table = "date,P\n2024-01-02,10\n\n2024-01-03,11\n2024-01-02,12"
    assert refused(history, table).startswith(
        "t.csv:5:2: P is 12 on 2024-01-02 here, but 10 on line 2"
    )


def test_later_rows_cause_no_error():
    table = "date,P\n2024-01-02,10.5\n2024-01-03,11.5\n2024-01-04,x\n2024-01-05,1\n2024-01-05,2,3"
    assert history(table, until=date(2024, 1, 3)) == CLEAN


def test_different_dates_in_two_columns_ask_for_the_date_column():
    table = "traded,settled,P\n2024-01-02,2024-01-04,10.5\n2024-01-03,2024-01-05,11.5"
    assert "'traded', 'settled'; name one as `date_column`" in refused(history, table)
    assert history(table, date_column="Traded") == CLEAN
    assert history(table.replace("traded", "Date")) == CLEAN
    beside = "Date,Q,P date,P\n2024-01-01,1,2024-01-02,10.5\n2024-01-02,2,2024-01-03,11.5"
    assert "`date_column`" in refused(history, beside)


@pytest.mark.parametrize(
    "table",
    [
        "date,P\n2024-01-02,999.5\n2024-01-03,1,000.5",
        "date,P,\n2024-01-02,999.5,\n2024-01-03,1,000.5,\n2024-01-04,998.5,",
        "date,name,P,volume\n2024-01-02,a,9.5,7\n2024-01-03,a, inc,10.5,7",
        "date,P\n2024-01-02,9.5\n2024-01-03;10.5\n2024-01-04,11.5",
        "name,date,close\nP,2024-01-02,9.5\n,2024-01-03,10.5\nQ,2024-01-02,1",
        "date Q P\n2024-01-02 1 10.5\n2024-01-03 11.5\n",
        'date,P,note\n2024-01-02,9.5,\n2024-01-03,10.5,"open\n2024-01-04,11.5,',
        'date,P,note\n2024-01-02,9.5,\n2024-01-03,10.5,"a\n2024-01-04,11.5,b"\n',
    ],
)
def test_a_row_whose_cells_have_moved_is_refused(table):
    assert refused(history, table).startswith("t.csv:3:")


def test_a_place_counts_the_lines_inside_quotes():
    tables, source = opened('date,note,P\n2024-01-03,"two\nlines",1\n2024-01-02,,2')
    series = tables.series(source, ["P"])["P"]
    assert [str(series.place(row)) for row in (0, 1)] == ["t.csv:4:3", "t.csv:2:3"]


def test_a_rate_per_hundred_is_divided_under_each_header():
    table = "Day|100 JPY|1 USD\n02.01.2024|15,5|22,1\nDay|1 USD|1000 JPY\n15.01.2024|22,2|160"
    assert values(table, "JPY", per_units=True) == [0.155, 0.16]
    assert values(table, "100 JPY") == [15.5]
    assert "no series 'JPY'" in refused(values, table, "JPY")
    assert values("date,unit,rate\n2024-01-02,JPY100,50", "JPY100", per_units=True) == [0.5]


def test_a_tenor_after_a_currency_is_no_exchange_rate():
    table = "date,USD,USD1,USD10,GBP10\n2024-01-02,1.1,4.5,4.25,3.5"
    assert values(table, "USD", per_units=True) == [1.1]
    assert "no series 'GBP'" in refused(values, table, "GBP", per_units=True)


@pytest.mark.parametrize(
    "table",
    [
        "Base,EUR\ndate,USD,JPY\n2024-01-02,1.1,150",
        "date,base,currency,rate\n2024-01-02,EUR,USD,1.1\n2024-01-02,EUR,JPY,150",
    ],
)
def test_the_base_currency_is_no_series(table):
    tables, source = opened(table)
    assert tables.find(source, ["EUR", "JPY", "CHF"], per_units=True) == ["JPY"]


def test_units_may_have_a_row_or_a_column_of_their_own():
    wide = "date,USD,JPY\nUnits,1,100\n2024-01-02,22.5,15.5"
    long = "date,Amount,code,rate\n2024-01-02,1,USD,22.5\n2024-01-02,100,JPY,15.5"
    for table in (wide, long):
        assert values(table, "JPY", per_units=True) == [0.155]
        assert values(table, "USD", per_units=True) == [22.5]


def test_a_legend_above_the_header_heads_no_column():
    assert "no series 'second'" in refused(history, SHAPES["a legend"], "second")


def test_tenors_can_be_headers():
    assert values("Yields,percent\n,1,2,5\n2024-01-02,1.5,2.5,3.5", "5") == [3.5]


def test_one_file_for_each_series(tmp_path):
    (tmp_path / "px_P.L.csv").write_text("2024-01-02,10.5\n2024-01-03,11.5")
    (tmp_path / "px_JPY.csv").write_text("date,100 JPY\n2024-01-02,50")
    (tmp_path / "px_Q.csv").write_text("date,close,volume\n2024-01-02,1.5,100")
    tables, source = Tables(Grids(riskrun.Files(tmp_path))), File(path="px_{name}.csv")
    assert tables.series_names(source) == ["JPY", "P.L", "Q"]
    assert tables.find(source, ["Z", "P.L"]) == ["P.L"]
    assert as_dict(tables.series(source, ["P.L"])["P.L"]) == CLEAN
    assert tables.series(source, ["JPY"], per_units=True)["JPY"].values.tolist() == [0.5]
    assert "`value_column`" in refused(tables.series, source, ["Q"])
    assert tables.series(source, ["Q"], value_column="close")["Q"].values.tolist() == [1.5]
    assert "no file" in refused(tables.series, source, ["Z"])


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "is empty"),
        ("date,P\n", "no rows"),
        ("name,P\nx,1", "no column of dates"),
        ("<!DOCTYPE html><html>", "web page"),
        ('{"chart": []}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text nor a workbook"),
    ],
)
def test_what_is_no_history(content, says):
    assert says in refused(history, content)


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ('"P","Q"\n"2024-01-02",1.5,2.5\n"2024-01-03",1.6,2.6', "`date` at its start"),
        ('"Date","P"\n"1","2024-01-02",1.5\n"2","2024-01-03",1.6', "`row` at its start"),
        ("date  Q  P\n2024-01-02  1.5  2.5\n2024-01-03       2.6", "write NA"),
    ],
)
def test_cells_that_are_not_under_their_headers_are_refused_with_the_cause(table, says):
    assert says in refused(history, table)
