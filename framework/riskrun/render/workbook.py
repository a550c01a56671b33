"""Writes a record as an Excel workbook: a summary, then a sheet for each table."""

import io
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cache
from typing import Any

from riskrun.record.record import Record
from riskrun.record.sections import Table
from riskrun.render.cells import money_decimals
from riskrun.render.flat import Rows, cell_text, flat_rows, header_of, named_tables
from riskrun.render.text import safe_names

SUMMARY = "Summary"
MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 1_048_575, 16_384, 32_000
"""What a sheet holds under its header."""
_INK = "#1f3a5f"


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
        _write_summary(book, record, tables, sheets)
        for name, rows in tables.items():
            views = [s for s in record.sections if isinstance(s, Table) and s.name == name]
            styles = {column.name: column.style for view in views for column in view.columns}
            _write_table(book, book.add_worksheet(sheets[name]), flat_rows(rows), styles)
    return out.getvalue()


def _write_summary(
    book: Any, record: Record, tables: Mapping[str, Rows], sheets: Mapping[str, str]
) -> None:
    about = record.scenario
    lines = [
        ("Version", about["version"]),
        ("As of", about["as_of"]),
        ("Currency", about["resolved"]["currency"]),
        ("Reading", "Losses are positive. A column x_se is the standard error of x."),
        ("Horizons", f"In {about['resolved']['period']}s"),
        ("Digest", about["digest"]),
        ("Model digest", about["model_digest"]),
        *((f"Set {key}", value) for key, value in about["overrides"].items()),
        *((f"Warning: {warning['code']}", warning["message"]) for warning in record.warnings),
    ]
    for name, rows in tables.items():
        if len(rows) > MOST_ROWS:
            lines.append((f"Sheet {sheets[name]}", "Too long for a sheet; its CSV has every row."))
    sheet = book.add_worksheet(SUMMARY)
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 30, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 100, book.add_format({"text_wrap": True, "valign": "top"}))
    heading = book.add_format({"bold": True, "font_size": 14, "font_color": _INK})
    _write_text(sheet, 0, 0, about["name"], heading)
    for at, (label, value) in enumerate((line for line in lines if line[1] is not None), 2):
        _write_text(sheet, at, 0, label)
        _write_text(sheet, at, 1, value)


def _write_table(book: Any, sheet: Any, rows: Rows, styles: Mapping[str, str]) -> None:
    header, rows = header_of(rows)[:MOST_COLUMNS], rows[:MOST_ROWS]
    heading = book.add_format({"bold": True, "font_color": "white", "bg_color": _INK})
    format_for = cache(lambda code: book.add_format({"num_format": code}))
    for column, key in enumerate(header):
        values = [row.get(key) for row in rows]
        widest = max(len(value) if isinstance(value, str) else 12 for value in [key, *values])
        code = _number_format(styles.get(key), values)
        sheet.set_column(column, column, min(widest + 4, 60), format_for(code))
        _write_text(sheet, 0, column, key, heading)
        for at, value in enumerate(values, 1):
            if isinstance(value, bool):
                sheet.write_boolean(at, column, value)
            elif isinstance(value, int | float):
                sheet.write_number(at, column, value)
            elif value is not None:
                _write_text(sheet, at, column, value)
    if header:
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(header) - 1)


def _number_format(style: str | None, values: list[Any]) -> str:
    if style == "money":
        sizes = [abs(value) for value in values if isinstance(value, int | float) and value]
        return f"#,##0.{'0' * money_decimals(sizes)}".rstrip(".")
    return {"count": "#,##0", "ratio": "0.000", "percent": "0.0###%"}.get(style or "", "General")


def _write_text(sheet: Any, row: int, column: int, value: Any, look: Any = None) -> None:
    text = cell_text(value)[:LONGEST_TEXT]
    # XlsxWriter would put text of this form into the file as XML.
    is_markup = text.startswith("<r>") and text.endswith("</r>")
    sheet.write_string(row, column, text + " " * is_markup, look)
