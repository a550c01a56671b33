"""Writes a table's values as a reader expects them. No renderer cuts what comes from here."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from riskrun.record.sections import Column, Table
from riskrun.render.text import printable

MISSING = "-"
_MONEY_DIGITS = 5


def shown_rows(table: Table) -> tuple[Sequence[Mapping[str, Any]], str]:
    """The rows that a terminal or a page shows, and a sentence on those that it leaves out."""
    if table.shown is None or len(table.rows) <= table.shown:
        return table.rows, ""
    left_out = f"The first {table.shown} of {len(table.rows):,} rows; --json and --out give all."
    return table.rows[: table.shown], left_out


def column_cells(column: Column, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    values = [row.get(column.name) for row in rows]
    sizes = [abs(value) for value in values if _is_number(value) and value]
    decimals = money_decimals(sizes, column.name.endswith("_se"))
    return [_cell(value, column.style, decimals) for value in values]


def money_decimals(sizes: Sequence[float], is_error: bool = False) -> int:
    """One number of decimals for a column: five digits of its largest, or two of an error."""
    if not sizes:
        return 0
    if is_error:
        smallest = max(min(sizes), max(sizes) / 1000)
        return min(max(0, 1 - math.floor(math.log10(smallest))), 8)
    decimals = _MONEY_DIGITS - 1 - math.floor(math.log10(max(sizes)))
    return 0 if decimals <= 0 else min(max(decimals, 2), 8)


def money(value: float, decimals: int) -> str:
    text = f"{value:,.{decimals}f}"
    return text.lstrip("-") if not text.strip("-0.,") else text


def number(value: float) -> str:
    size = abs(value)
    if 1e5 <= size < 1e15:
        return f"{value:,.0f}"
    return f"{value:.3e}" if 0 < size < 1e-4 else f"{value:,.6g}" if size >= 1 else f"{value:.4g}"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _cell(value: Any, style: str, decimals: int) -> str:
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not _is_number(value):
        return printable(value)
    if style == "money":
        return money(value, decimals)
    if style == "ratio":
        return money(value, 3)
    if style == "percent":
        return _percent(100 * value)
    return f"{value:,}" if isinstance(value, int) else number(value)


def _percent(percent: float) -> str:
    # A confidence keeps all its digits: 99.995% must not read 100%.
    if abs(percent - round(percent, 4)) < 1e-11:
        return f"{percent:,.10g}%"
    decimals = 2 - math.floor(math.log10(abs(percent)))
    return f"{money(percent, min(max(decimals, 1), 6))}%"
