import gzip
import re
import subprocess
import sys
from datetime import date, datetime

import pandas as pd
import pytest
import xlwt

from support import fx_book
from table_cases import events, history, opened, records, refused, values, workbook, written, zipped

CSV = b"date,P\n2024-01-02,1.234\n2024-01-03,11.5\n"
CLEAN = {"2024-01-02": 1.234, "2024-01-03": 11.5}
FRAME = pd.DataFrame({"P": [1.234, 11.5]}, pd.to_datetime(list(CLEAN)).rename("date"))
PRICES = [["date", "P"], [date(2024, 1, 2), 1.5], [date(2024, 1, 3), 2.5], [date(2024, 1, 4), 3.5]]


def old_workbook():
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    sheet = book.add_sheet("Prices")
    sheet.write(2, 1, "date")
    sheet.write(2, 2, "P")
    for row, (day, value) in enumerate(CLEAN.items(), 3):
        sheet.write(row, 1, datetime.fromisoformat(day), style)
        sheet.write(row, 2, value)
    return written(book.save)


FORMATS = {
    "gzip": lambda: gzip.compress(CSV),
    "zip": lambda: zipped({"a/p.csv": CSV, "__MACOSX/a/._p.csv": b"\0\5", "terms.pdf": b"%PDF"}),
    "xlsx": lambda: written(FRAME.to_excel, engine="openpyxl", startrow=2, startcol=1),
    "xlsx in a zip": lambda: zipped({"p.xlsx": written(FRAME.to_excel)}),
    "ods": lambda: written(FRAME.to_excel, engine="odf"),
    "xls": old_workbook,
    "parquet": lambda: written(FRAME.to_parquet),
    "parquet with a zone": lambda: written(FRAME.tz_localize("Asia/Tokyo").to_parquet),
    "text in one column": lambda: workbook(Sheet=[[line] for line in CSV.decode().split()]),
    **{
        name: lambda name=name: CSV.decode().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("kind", FORMATS)
def test_formats(kind):
    assert history(FORMATS[kind]()) == CLEAN


@pytest.mark.parametrize("kind", ["gzip", "zip", "xlsx", "ods", "xls", "parquet"])
def test_a_damaged_file_is_bad_input(kind):
    whole = FORMATS[kind]()
    assert "damaged" in refused(history, whole[: len(whole) // 4])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Zürich|Último|Clôture|Société Générale|Preço|Købsværdi|Año|Prix en €|Città"),
        (
            "cp1250",
            "Závěr|Měna|Částka|Zamknięcie|Wartość|Złoty|Záró ár Győr|Počet|Ţară|Uzávěrka ČEZ",
        ),
        ("cp1251", "Цена|Закрытие|Доллар США|Сбербанк|Ціна"),
        ("gb18030", "收盘价|上证指数|美元|平安银行|汇率|万科A|沪深300ETF"),
    ],
)
def test_code_pages_are_told_from_a_single_name(encoding, names):
    for name in names.split("|"):
        tables, source = opened(f"date,{name}\n2024-01-02,1".encode(encoding))
        assert tables.series_names(source) == [name]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("header", ["BMW,Zürich,date", "date,P,Société"])
def test_a_header_is_no_bitmap_and_no_half_character(header, encoding):
    row = ",".join("2024-01-02" if name == "date" else "1" for name in header.split(","))
    tables, source = opened(f"{header}\r{row}".encode(encoding))
    assert {"date", *tables.series_names(source)} == set(header.split(","))


def test_a_stray_byte_after_the_mark_of_utf_8_is_an_error():
    assert refused(values, b"\xef\xbb\xbf" + CSV + b"\xe9,1\n").startswith("t.csv:4:1: ")


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251"])
def test_misread_pounds_do_not_give_way_to_another_column(encoding):
    table = "date,paid,staff\n2024-01-02,£150,7\n2024-01-03,£170,9".encode("cp1252")
    assert "value_column" in refused(events, table, encoding=encoding)


def test_plain_text_does_not_import_chardet():
    code = f"import riskrun, sys; riskrun.run({fx_book()}); assert 'chardet' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_encoding_can_be_given():
    table = "date,終値\n2024-01-02,1".encode("shift_jis")
    assert values(table, "終値", encoding="shift_jis") == [1]
    assert re.match("t.csv:1:1: .* is not utf-8 text", refused(values, table, encoding="utf-8"))


def test_a_workbooks_numbers_have_no_decimal_mark():
    book = workbook(Book=[["id", "amount"], [7203, 1.234], ["b", "1.234,5"], ["c", "2.000"]])
    assert [(r["id"], r["amount"]) for r in records(book)] == [
        ("7203", 1.234),
        ("b", 1234.5),
        ("c", 2000),
    ]


def test_merged_cells_reach_across_and_down():
    wide = pd.concat({"Q": FRAME * 2, "R": FRAME.assign(S=0)}, axis=1)
    assert history(written(wide.to_excel), "R", value_column="S") == dict.fromkeys(CLEAN, 0)
    long = pd.concat({"Q": FRAME * 2, "R": FRAME}, names=["ticker"])
    assert history(written(long.to_excel), "R") == CLEAN


def test_a_workbooks_error_cell_is_no_blank():
    rows = [*PRICES, [date(2024, 1, 5), "#N/A"]]
    assert values(workbook(Notes=[["x"]], Prices=rows)) == [1.5, 2.5, 3.5]
    book = workbook(Notes=[["x"]], Prices=[*rows, [date(2024, 1, 8), "#DIV/0!"]])
    assert refused(values, book).startswith("t.csv:6:2: in 'Prices', '#DIV/0!' is not a number")


def test_the_only_sheet_that_fits_is_used():
    other = [["date", "Q"], *PRICES[1:]]
    book = workbook(
        Notes=[["Made", date(2024, 1, 5)]], Q=other, P=PRICES, Book=[["id", "amount"], ["a", 5]]
    )
    assert values(book) == [1.5, 2.5, 3.5]
    assert records(book) == [{"id": "a", "amount": 5}]
    tables, source = opened(book)
    assert tables.find(source, ["Z"]) == []


def test_several_sheets_that_fit_ask_for_the_sheet():
    book = workbook(Old=PRICES, New=[*PRICES, [date(2024, 1, 5), 4.5]])
    assert "holds 'Old', 'New'; name one as `sheet`" in refused(values, book)
    assert len(values(book, sheet="new")) == 4
    assert "did you mean 'New'?" in refused(values, book, sheet="Neww")
    archive = zipped({"a.csv": CSV, "b.csv": CSV.replace(b"11.5", b"7")})
    assert "`sheet`" in refused(values, archive)
    assert values(archive, sheet="b.csv") == [1.234, 7]


def test_parquet_without_pyarrow_says_what_to_install(monkeypatch):
    content = written(FRAME.to_parquet)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert 'pip install ".[parquet]"' in refused(history, content)
