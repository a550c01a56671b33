"""Writes a table's values as a reader expects them. No renderer cuts what comes from here."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

from riskrun.record.sections import Column, Table
from riskrun.render.text import printable

MISSING, MINUS = "-", "−"
TONES = {"red": "red", "amber": "amber", "yellow": "amber", "green": "green"}
"""The colour of each status."""
MOVE_UNITS = {"%": (100, "%"), "bp": (10_000, " bp")}
_MONEY_DIGITS = 5


def left_out(table: Table, most: int | None, where_all: str) -> str:
    """A sentence on the rows after the first `most`, if there are any."""
    if most is None or len(table.rows) <= most:
        return ""
    return f"The first {most:,} of {len(table.rows):,} rows; {where_all}."


def column_cells(column: Column, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """A figure and its standard error have the same decimals, so that their digits line up."""
    figure = column.name.removesuffix("_se")
    sizes, errors = (_sizes(rows, name) for name in (figure, f"{figure}_se"))
    decimals = money_decimals(sizes or errors)
    if errors:
        decimals = min(max(decimals, -math.floor(math.log10(max(errors)))), decimals + 2)
    if column.style == "move":
        return [_move_cell(row, column.name) for row in rows]
    cells = [_cell(row.get(column.name), column.style, decimals) for row in rows]
    if column.style != "money" or figure == column.name:
        return cells
    # An error that rounds to nothing is still not zero.
    zero, least = money(0, decimals), f"<{money(10.0**-decimals, decimals)}"
    return [least if c == zero and r[column.name] else c for c, r in zip(cells, rows, strict=True)]


def _sizes(rows: Sequence[Mapping[str, Any]], name: str) -> list[float]:
    return [abs(value) for row in rows if is_number(value := row.get(name)) and value]


def money_decimals(sizes: Sequence[float]) -> int:
    """One number of decimals for a column: none from a thousand up, else five digits."""
    if not sizes:
        return 0
    decimals = _MONEY_DIGITS - 1 - math.floor(math.log10(max(sizes)))
    return 0 if decimals < 2 else min(decimals, 8)


def money(value: float, decimals: int) -> str:
    text = f"{value:,.{decimals}f}"
    return text.lstrip("-") if not text.strip("-0.,") else text


def number(value: float) -> str:
    size = abs(value)
    if 1e5 <= size < 1e15:
        return f"{value:,.0f}"
    return f"{value:.3e}" if 0 < size < 1e-4 else f"{value:,.6g}" if size >= 1 else f"{value:.4g}"


def is_number(value: Any) -> TypeGuard[float]:
    """A truth value is none, and neither is a whole number that no float can hold."""
    return isinstance(value, float) or (type(value) is int and abs(value) < 1e300)


def _cell(value: Any, style: str, decimals: int) -> str:
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not is_number(value):
        return printable(value)
    if style == "money":
        return money(value, decimals)
    if style == "ratio":
        return money(value, 3)
    if style == "percent":
        return _percent(100 * value)
    return f"{value:,}" if isinstance(value, int) else number(value)


def _move_cell(row: Mapping[str, Any], name: str) -> str:
    """A standard error has its figure's unit, and no sign."""
    figure = name.removesuffix("_se")
    if not is_number(value := row.get(name)):
        return _cell(value, "text", 0)
    text = move(value, row.get(f"{figure}_unit"))
    return text if figure == name else text.lstrip(f"+{MINUS}")


def move(value: float, unit: str | None) -> str:
    """As in +23.6 bp or −4.2%."""
    scale, suffix = MOVE_UNITS.get(unit or "", (1, ""))
    size = abs(scale * value)
    digits = money(size, min(max(2 - math.floor(math.log10(size or 1)), 0), 6))
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    sign = "" if digits == "0" else "+" if value > 0 else MINUS
    return sign + digits + suffix


def _percent(percent: float) -> str:
    # A confidence keeps all its digits: 99.995% must not read 100%.
    if abs(percent - round(percent, 4)) < 1e-11 or 99.99 < percent < 100 - 1e-9:
        return f"{percent:,.12g}%"
    decimals = 2 - math.floor(math.log10(abs(percent)))
    return f"{money(percent, min(max(decimals, 1), 6))}%"
