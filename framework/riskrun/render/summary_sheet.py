"""The workbook's first sheet: the verdict, then what was run, and the warnings."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from rich.cells import cell_len

from riskrun.record.record import Record
from riskrun.render.flat import cell_text
from riskrun.render.sheet import INK, SOFT, Sheet, status_look
from riskrun.render.verdict import Line, by_topic, verdict_of
from riskrun.render.warnings import MOST_SHOWN, by_code

_WIDTHS = (36, 32, 17, 12, 8, 66)
"""Of the topic, the name, the figure, its error, the status and the note."""
_LINE_HEIGHT, _TALLEST = 15, 409
_WRAPPED: dict[str, Any] = {"text_wrap": True, "valign": "top"}
_LABEL: dict[str, Any] = {"bold": True, "font_color": INK, **_WRAPPED}


def write_summary(sheet: Sheet, record: Record, too_long: Iterable[str]) -> None:
    """`too_long` names the sheets that cannot hold all their rows."""
    sheet.page.hide_gridlines(2)
    sheet.page.outline_settings(True, False)
    for column, width in enumerate(_WIDTHS):
        sheet.page.set_column(column, column, width)
    rows = count()
    _write_verdict(sheet, rows, verdict_of(record))
    sheet.page.freeze_panes(2, 0)
    next(rows)
    about = record.scenario
    facts = [
        ("Version", about["version"]),
        ("As of", about["as_of"]),
        ("Currency", about["resolved"]["currency"]),
        ("Horizons", f"In {about['resolved']['period']}s"),
        ("Reading", "± is one standard error of the simulation."),
        ("Digest", about["digest"]),
        ("Model digest", about["model_digest"]),
        ("Control digest", about["control_digest"]),
        *((f"Set {key}", value) for key, value in about["overrides"].items()),
        *((f"Sheet {name}", "Too long for a sheet; its CSV has every row.") for name in too_long),
    ]
    for label, value in facts:
        if value is not None:
            _write_fact(sheet, next(rows), label, value)
    for code, messages in by_code(record.warnings).items():
        next(rows)
        _write_fact(sheet, next(rows), f"Warnings: {code}", len(messages), is_heading=True)
        for at, message in enumerate(messages):
            _write_fact(sheet, next(rows), f"Warning: {code}", message, is_folded=at >= MOST_SHOWN)


def _write_verdict(sheet: Sheet, rows: Iterator[int], verdict: Sequence[Line]) -> None:
    title, summary, *lines = verdict
    sheet.write(row := next(rows), 0, title.name, across=5, font_size=16, **_LABEL)
    sheet.write(row, 5, title.note, font_color=SOFT, indent=1, **_WRAPPED)
    sheet.page.set_row(row, max(24, 1.5 * _height(title.name, 70), _height(title.note, _WIDTHS[5])))
    look = {"valign": "vcenter", "text_wrap": True, **status_look(summary.status)}
    sheet.write(row := next(rows), 0, summary.name, across=4, bold=True, font_size=13, **look)
    sheet.write(row, 4, summary.status or "", align="center", **look)
    sheet.write(row, 5, summary.note, indent=1, **look)
    sheet.page.set_row(row, max(24, _height(summary.note, _WIDTHS[5])))
    for topic, own in by_topic(lines):
        for at, line in enumerate(own):
            _write_line(sheet, next(rows), "" if at else topic, line)


def _write_line(sheet: Sheet, row: int, topic: str, line: Line) -> None:
    look = {**_WRAPPED, "top": 1 if topic else 0, "top_color": "#c5ccd6"}
    size = 13 if line.kind == "risk" else 11
    sheet.write(row, 0, topic, **look | _LABEL)
    sheet.write(row, 1, line.name, font_size=size, **look)
    sheet.write(row, 4, line.status or "", align="center", **look, **status_look(line.status))
    sheet.write(row, 5, line.note, font_color=SOFT, indent=1, **look)
    numbers: list[tuple[int, float | None, str, dict[str, Any]]] = [
        (2, line.value, line.figure, {"bold": True, "font_size": size}),
        (3, line.value_se, line.error, {"font_color": SOFT, "align": "left", "indent": 1}),
    ]
    for column, value, shown, own in numbers:
        code = _format_like(shown)
        sheet.write(row, column, "" if value is None else value, num_format=code, **look, **own)
    texts = zip((topic, line.name, line.note), (*_WIDTHS[:2], _WIDTHS[5]), strict=True)
    sheet.page.set_row(row, min(max(_height(*text) for text in texts) + size - 10, _TALLEST))


def _format_like(shown: str) -> str:
    """The number format under which a cell reads as that text."""
    decimals = re.search(r"\.\d+", shown)
    code = "#,##0" + (f".{'0' * (len(decimals[0]) - 1)}" if decimals else "")
    code += "E+00" if "e" in shown else "%" if shown.endswith("%") else ""
    return f'"± "{code}' if shown.startswith("±") else f"+{code}" if shown[:1] == "+" else code


def _write_fact(
    sheet: Sheet,
    row: int,
    label: str,
    value: Any,
    *,
    is_heading: bool = False,
    is_folded: bool = False,
) -> None:
    look = _LABEL if is_heading else {"font_color": SOFT, **_WRAPPED}
    text = cell_text(value)
    sheet.write(row, 0, label, **look)
    sheet.write(row, 1, text, across=5, **look)
    height = min(max(_height(label, _WIDTHS[0]), _height(text, sum(_WIDTHS[1:]))), _TALLEST)
    sheet.page.set_row(row, height, None, {"level": 1, "hidden": True} if is_folded else {})


def _height(text: str, width: int) -> int:
    """Excel fits no row to merged cells, and fits none of a file that it has not edited."""
    return _LINE_HEIGHT * (1 + cell_len(text) // (width + width // 10))
