"""Writes a record as an Excel workbook: the verdict, then a sheet for each table."""

import io
import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from rich.cells import cell_len

from riskrun.record.record import Record
from riskrun.record.sections import Table
from riskrun.render.cells import is_number, money_decimals
from riskrun.render.flat import Rows, cell_text, flat_rows, header_of, named_tables
from riskrun.render.headings import headings_of
from riskrun.render.sheet import INK, Sheet, status_look
from riskrun.render.summary_sheet import write_summary
from riskrun.render.text import safe_names

SUMMARY = "Summary"
MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384
"""What a sheet holds under its header."""
_HEADER: dict[str, Any] = {"bold": True, "font_color": "white", "bg_color": INK}
_TEXT: dict[str, Any] = {"align": "left", "indent": 1}
_FORMATS = {"count": "#,##0", "ratio": "0.000", "percent": "0.0#%"}


def sheet_names(tables: Iterable[str]) -> dict[str, str]:
    names = list(tables)
    return dict(zip(names, safe_names(names, 31, [SUMMARY]), strict=True))


def as_workbook(record: Record) -> bytes:
    import xlsxwriter

    out, tables = io.BytesIO(), named_tables(record)
    sheets = sheet_names(tables)
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        # A fixed date, so that the same run gives the same bytes.
        title = cell_text(record.scenario["name"])[:250]
        book.set_properties({"title": title, "created": datetime(2000, 1, 1)})
        too_long = [sheets[name] for name, rows in tables.items() if len(rows) > MOST_ROWS]
        write_summary(Sheet(book, SUMMARY), record, too_long)
        for name, rows in tables.items():
            views = [s for s in record.sections if isinstance(s, Table) and s.name == name]
            styles = {column.name: column.style for view in views for column in view.columns}
            _write_table(Sheet(book, sheets[name]), flat_rows(rows), styles)
    return out.getvalue()


def _write_table(sheet: Sheet, rows: Rows, styles: Mapping[str, str]) -> None:
    header, rows = header_of(rows)[:MOST_COLUMNS], rows[:MOST_ROWS]
    for column, (key, heading) in enumerate(headings_of(header).items()):
        values = [row.get(key) for row in rows]
        sizes = [abs(value) for value in values if is_number(value) and value]
        style = styles.get(key) or styles.get(key.removesuffix("_se"))
        code = _number_format(key, style, sizes)
        texts = [heading, f"{max(sizes, default=0):,.3f}", *(v for v in values if type(v) is str)]
        sheet.page.set_column(column, column, min(max(map(cell_len, texts)) + 5, 80))
        side: dict[str, Any] = {"align": "center"} if sizes else _TEXT
        sheet.write(0, column, heading, **_HEADER, **side)
        for at, value in enumerate(values, 1):
            if is_number(value):
                sheet.write(at, column, value, num_format=code or _own_format(value))
            else:
                colours = status_look(value) if style == "status" else {}
                sheet.write(at, column, value, **_TEXT, **colours)
    if header:
        sheet.page.freeze_panes(1, 1)
        sheet.page.repeat_rows(0)
        sheet.page.autofilter(0, 0, len(rows), len(header) - 1)


def _number_format(key: str, style: str | None, sizes: list[float]) -> str | None:
    """One for the whole column, or None if its figures may be of any size."""
    if key == "confidence":
        return "0.0###%"  # 99.995% must not read 100%.
    if style == "money" and key.endswith("_se"):  # Two digits of an error are enough.
        return _with_decimals(min(max(1 - math.floor(math.log10(max(sizes, default=10))), 0), 12))
    if style == "money":
        return _with_decimals(money_decimals(sizes))
    return _FORMATS.get(style or "")


def _own_format(value: float) -> str:
    if type(value) is int and abs(value) < 10_000:  # It may be a year.
        return "0"
    if value == int(value):
        return "#,##0"
    digits = math.floor(math.log10(abs(value)))
    return "0.000E+00" if digits < -5 else _with_decimals(max(3 - digits, 0))


def _with_decimals(count: int) -> str:
    return f"#,##0.{'0' * count}".rstrip(".")
