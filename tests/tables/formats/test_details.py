"""Errors, formulas, merged cells, percent formats and the 1904 system, in each kind of workbook."""

import io
import re
import struct
import zipfile
from datetime import date

import pytest
import xlsxwriter
import xlwt

import riskrun
from riskrun.audit import migrations
from riskrun.core.registry import Registry
from riskrun.scenario.loader import load
from support import codes, one_asset, refusal
from table_cases import history, records, refused, workbook, written, zipped

ERROR, MERGED, PERCENT = "#REF!", "^", 0.05
"""In the rows below: an error, a cell that is merged with the one above, and one shown as 5%."""


def merged_rows(rows):
    return [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell == MERGED]


def xlsx(rows, from_1904=False):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"date_1904": from_1904}) as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
        for row, column in merged_rows(rows):
            sheet.merge_range(row - 1, column, row, column, "", percent)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell == ERROR:
                    sheet.write_formula(row, column, "=Z9", None, cell)
                elif isinstance(cell, tuple):
                    sheet.write_formula(row, column, cell[0], None, cell[1])
                elif cell != MERGED:
                    sheet.write(row, column, cell, percent if cell == PERCENT else None)
    return out.getvalue()


def respelt(change):
    def write(rows, from_1904=False):
        archive = zipfile.ZipFile(io.BytesIO(xlsx(rows, from_1904)))
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
        return zipped({n: change(t) if "sheets/" in n else t for n, t in parts.items()})

    return write


def xls(rows, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("S")
    for row, column in merged_rows(rows):
        sheet.merge(row - 1, row, column, column)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell == ERROR:
                sheet.row(row).set_cell_error(column, 0x17)
            elif cell != MERGED:
                style = xlwt.easyxf(num_format_str="0%" if cell == PERCENT else '0"%"')
                sheet.write(row, column, cell, style)
    return written(book.save)


def ods(rows, from_1904=False):
    def xml_of(row, column, cell):
        span = ' table:number-rows-spanned="2"' if (row + 1, column) in merged_rows(rows) else ""
        if cell == MERGED:
            return "<table:covered-table-cell/>"
        if cell == ERROR:
            keys = 'table:formula="of:=[.Z9]" office:value-type="string" office:string-value=""'
        elif isinstance(cell, str):
            keys = 'office:value-type="string"'
        else:
            kind = "percentage" if cell == PERCENT else "float"
            keys = f'office:value-type="{kind}" office:value="{cell}"'
        return f"<table:table-cell {keys}{span}><text:p>{cell}</text:p></table:table-cell>"

    lines = ("".join(xml_of(r, c, x) for c, x in enumerate(row)) for r, row in enumerate(rows))
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    start = '<table:null-date table:date-value="1904-01-01"/>' if from_1904 else ""
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f"<table:calculation-settings>{start}</table:calculation-settings>"
        '<table:table table:name="S">'
        + "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsb(rows, from_1904=False):
    def record(kind, form="", *values, texts=()):
        body = struct.pack(f"<{form}", *values)
        body += b"".join(struct.pack("<I", len(t)) + t.encode("utf-16-le") for t in texts)
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    cells = [record(129), record(148, "4I", 0, len(rows) - 1, 0, len(rows[0]) - 1), record(145)]
    for row, own in enumerate(rows):
        cells.append(record(0, "I13x", row))
        for column, cell in enumerate(own):
            if cell == ERROR:
                cells.append(record(3, "IIB", column, 0, 0x17))
            elif not isinstance(cell, str):
                cells.append(record(5, "IId", column, cell == PERCENT, cell))
            elif cell != MERGED:
                cells.append(record(6, "II", column, 0, texts=[cell]))
    cells += [record(146), *(record(176, "4I", r - 1, r, c, c) for r, c in merged_rows(rows))]
    book = [record(131), record(153, "II", from_1904, 0, texts=[""]), record(143)]
    book += [record(156, "II", 0, 1, texts=["rId1", "S"]), record(144), record(132)]
    styles = [record(617, "I", 2), *(record(47, "HH12x", 0, n) for n in (0, 10)), record(618)]
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="{}/{}" Target="{}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": link.format(kind, "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": link.format(kind, "worksheet", "worksheets/sheet1.bin"),
            "xl/styles.bin": b"".join(styles),
            "xl/worksheets/sheet1.bin": b"".join([*cells, record(130)]),
        }
    )


WRITERS = {
    "xlsx": xlsx,
    "prefixed": respelt(
        lambda t: re.sub(r"<(/?)(?=\w)", r"<\1x:", t).replace("xmlns=", "xmlns:x=")
    ),
    "single quotes": respelt(lambda text: text.replace('"', "'").replace("><", ">\n<")),
    "no references": respelt(lambda text: re.sub(r' r="\w+"', "", text)),
    "xls": xls,
    "ods": ods,
    "xlsb": xlsb,
}
each_kind = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@each_kind
def test_an_error_is_no_blank(write):
    book = write([["id", "amount", "book"], ["a", 5, "x"], ["b", ERROR, "x"]])
    assert refused(records, book).startswith("t.csv:3:2: '#REF!' is not a number")


@each_kind
def test_a_merged_name_is_in_each_row_and_a_merged_number_is_refused(write):
    rows = [["book", "amount", "id"], ["x", 5, "a"], [MERGED, 7, "b"]]
    assert [row["book"] for row in records(write(rows))] == ["x", "x"]
    rows[2][1] = MERGED
    assert refused(records, write(rows)).startswith("t.csv:3:2: this cell is merged")


@each_kind
def test_a_cell_shown_as_percent_is_not_divided_again(write):
    book = write([["id", "amount"], ["a", PERCENT], ["b", 4]])
    assert [row["amount"] for row in records(book, units={"amount": "percent"})] == [0.05, 0.04]


@each_kind
def test_serial_dates_from_1904(write):
    serial = (date(2024, 1, 31) - date(1904, 1, 1)).days
    prices = write([["date", "P"], [serial, 1], [serial + 1, 2]], from_1904=True)
    assert list(history(prices)) == ["2024-01-31", "2024-02-01"]
    book = write([["id", "maturity"], ["a", serial]], from_1904=True)
    assert records(book)[0]["maturity"] == date(2024, 1, 31)


def saved(tmp_path, content):
    (tmp_path / "t.xlsx").write_bytes(content)
    return str(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("first", "second", "table", "warns"),
    [
        (5, ["A", ("=2*3", 0), "y"], {}, True),
        (5, ["A", 7, ("=B2", 0)], {"where": {"note": "x"}}, True),
        (5, ["A", 7, ("=B2", 0)], {}, False),
        (5, ["A", ("=2*3", 0), "y"], {"where": {"note": "x"}}, False),
        (("=2+3", 5), ["A", ("=B2-5", 0), "y"], {}, False),
        (5, ["A", ("=0", 0), "y"], {}, False),
    ],
)
def test_a_stored_zero_is_doubted_where_it_is_used(tmp_path, first, second, table, warns):
    path = saved(tmp_path, xlsx([["factor", "value", "note"], ["A", first, "x"], second]))
    mapping = one_asset(positions={"path": path, **table}, methods="delta_normal")
    assert ("uncalculated_formula" in codes(riskrun.run(mapping))) == warns


def test_a_zero_is_true_where_the_workbook_does_not_ask_to_be_calculated(tmp_path):
    archive = zipfile.ZipFile(
        io.BytesIO(xlsx([["factor", "value"], ["A", 5], ["A", ("=B2-5", 0)]]))
    )
    parts = {n: archive.read(n).replace(b' fullCalcOnLoad="1"', b"") for n in archive.namelist()}
    mapping = one_asset(positions=saved(tmp_path, zipped(parts)), methods="delta_normal")
    assert "uncalculated_formula" not in codes(riskrun.run(mapping))


def from_history(path, **group):
    factors = {"type": "price", "history": path, "values": "returns", **group}
    return one_asset(factors=factors, methods="delta_normal", format=2)


def test_histories_registers_and_matrices_doubt_it_too(tmp_path):
    rows = [["date", "A"], ["2024-01-02", 0.01], ["2024-01-03", ("=B2", 0)]]
    assert "line 3, column 2 stores 0" in refusal(from_history(saved(tmp_path, xlsx(rows))))
    rows += [["2024-01-04", 0.03], ["2024-01-05", 0.07]]
    cell = {"name": "a", "type": "compound_poisson", "events": saved(tmp_path, xlsx(rows))}
    cell |= {"threshold": 0.001, "severity": {"type": "gamma", "shape": 2, "scale": 9}}
    assert "stores 0" in refusal(one_asset(losses=cell, format=2))
    path = saved(tmp_path, xlsx([["", "A", "B"], ["A", 1, ("=B3", 0)], ["B", ("=0.5", 0), 1]]))
    declared = {"type": "declared", "volatilities": {"A": 0.01, "B": 0.01}, "correlation": path}
    assert "stores 0" in refusal(one_asset(covariance=declared, methods="delta_normal", format=2))


def test_a_history_shown_as_percent_contradicts_unit_percent(tmp_path):
    path = saved(tmp_path, xlsx([["date", "A"], ["2024-01-02", PERCENT], ["2024-01-03", PERCENT]]))
    assert "set `unit: decimal`" in refusal(from_history(path, unit="percent"))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (xlsb([["factor", "value", "multiplier"], ["A", 5, ERROR], ["A", 5, 1]]), "error cell"),
        (ods([["factor", "value"], ["A", 5], [MERGED, 7]]), "merged cell"),
        (xls([["factor", "value"], ["A", 5]], from_1904=True), "1904"),
        (workbook(Book=[["factor", "value"], ["A", 5]]), None),
    ],
    ids=["error", "merged", "1904", "plain"],
)
def test_verify_can_name_the_correction(tmp_path, content, named):
    path = saved(tmp_path, content)
    loaded = load(one_asset(positions=path), {}, registry=Registry.installed())
    loaded.loading.files.read(path)
    found = migrations.corrections("0.1.0", loaded, None, {"results"})
    assert [named in each.fault for each in found] == ([True] if named else [])
