"""A record's tables as flat grids, and as CSV."""

import codecs
import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from riskrun.render.text import printable

Rows: TypeAlias = Sequence[Mapping[str, Any]]
RESULTS = "results"
_FORMULA_START = re.compile(r"\s*[-=+@＝＋－＠]|'")
_FORMULA_AFTER_SEMICOLON = re.compile(r';(?=[\s"]*[-=+@])')


def named_tables(record: Any) -> dict[str, Rows]:
    """A live or stored record's results, then its tables. One called `results` steps aside."""
    tables = {recorded_name(name): rows for name, rows in record.tables.items()}
    return {RESULTS: record.results, **tables}


def recorded_name(name: str) -> str:
    return f"tables.{name}" if name == RESULTS else name


def flat_rows(rows: Rows) -> list[dict[str, Any]]:
    """The rows with a mapping, such as `labels`, spread over columns like `labels.desk`."""
    flattened = []
    for row in rows:
        cells = {}
        for key, value in row.items():
            if isinstance(value, dict):
                cells.update({f"{key}.{inner}": item for inner, item in value.items()})
            else:
                cells[key] = value
        flattened.append(cells)
    return flattened


def header_of(rows: Rows) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def cell_text(value: Any) -> str:
    """Anything but a number, as text without control characters."""
    if value is None:
        return ""
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def csv_cell(value: Any) -> str:
    """A number with all its digits. Text that a spreadsheet would compute gets an apostrophe."""
    if type(value) in (int, float):
        return repr(value)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    text = _FORMULA_AFTER_SEMICOLON.sub(";'", cell_text(value))
    return f"'{text}" if _FORMULA_START.match(text) else text


def as_csv(rows: Rows) -> bytes:
    rows, out = flat_rows(rows), io.StringIO()
    header = header_of(rows)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows([list(map(csv_cell, header))] if header else [])
    writer.writerows([csv_cell(row.get(key)) for key in header] for row in rows)
    text = out.getvalue()
    # Without the mark, Excel takes UTF-8 for the local code page.
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode()
