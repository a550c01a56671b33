"""Which rows of any table `where` keeps."""

import numpy as np

from riskrun.core.arrays import Flags, Floats, Indices
from riskrun.core.errors import InputError, listing, suggestion
from riskrun.core.scalars import number_in
from riskrun.tables.cells.date_spelling import NO_DAY, readings
from riskrun.tables.cells.dates import DateColumn, date_order
from riskrun.tables.cells.numbers import NumberReader
from riskrun.tables.cells.spelling import is_missing
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.header import Header
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded, quoted


def wanted_rows(
    grid: Grid, header: Header, rows: Indices, source: TableSource, *, are_data: bool = True
) -> Flags:
    """Among rows that may be notes, a cell that a bound cannot be compared with is no error."""
    kept, bounded = np.ones(len(rows), bool), []
    for label, condition in (source.where or {}).items():
        column = _column(grid, header, label, source)
        if not isinstance(condition, dict):
            kept &= _is_among(grid, column, rows, condition, source)
            continue
        kept &= ~_is_among(grid, column, rows, condition.get("not", []), source)
        bounded += [(label, column, side, at) for side, at in condition.items() if side != "not"]
    for label, column, side, bound in bounded:
        left = np.flatnonzero(kept)
        above = _less_bound(grid, column, rows[left], bound, source, label)
        for row in rows[left[np.isnan(above)]].tolist() if are_data else ():
            if not is_missing(text := grid.cell(row, column)):
                message = f"{quoted(text)} cannot be compared with the `{side}` of {bound}"
                raise grid.error(f"{message}; correct the cell, or `where`", row, column)
        kept[left] = above >= 0 if side == "min" else above <= 0
    return kept


def _is_among(
    grid: Grid, column: int, rows: Indices, values: str | list[str], source: TableSource
) -> Flags:
    texts, which = grid.column(column, rows).distinct()
    wanted = {_compared(value, None) for value in ([values] if isinstance(values, str) else values)}
    found: Flags = np.array([_compared(t, source.date_format) in wanted for t in texts], bool)
    return found[which]


def _less_bound(
    grid: Grid, column: int, rows: Indices, bound: object, source: TableSource, label: str
) -> Floats:
    """Each cell's number or date, less the bound. NaN where the cell has none."""
    if (number := number_in(str(bound))) is not None:
        reader = NumberReader(grid, rows, source.decimal)
        return reader.read(reader.column(column, rows)).values - number
    if isinstance(bound, str) and isinstance(day := _compared(bound, None), int):
        dates = DateColumn.read(grid, column, rows, source.date_format, days_only=True)
        apart = dates.dates(date_order([dates])) - np.datetime64(day, "D")
        return np.asarray(apart / np.timedelta64(1, "D"))
    message = f"'{bound}' is no bound; write one number like 0.5, or a date like 2024-01-31"
    raise source.error(message, "where", label)


def nothing_wanted(grid: Grid, header: Header, rows: Indices, source: TableSource) -> InputError:
    """The error for a `where` that leaves no row, which is more often a slip than a fact."""
    found = []
    for label in source.where or ():
        values, _ = grid.column(_column(grid, header, label, source), rows).distinct()
        found.append(f"'{label}' has {listing(map(quoted, values), 8)}")
    return source.error(
        f"no row of {grid.name} has these values; choose from those there: {'; '.join(found)}",
        "where",
    )


def _column(grid: Grid, header: Header, label: str, source: TableSource) -> int:
    found = header.columns(label)
    if len(found) == 1:
        return found[0]
    known = [header.label(column) for column in range(header.width) if header.over(column)]
    problem = f"no column '{label}'; {suggestion(label, known)}"
    if found:
        problem = f"{len(found)} columns headed '{label}'; rename all but one"
    raise source.error(f"{grid.name} has {problem}", "where", label)


def _compared(text: str, date_format: str | None) -> str | int:
    """A date is the same in any spelling that has one reading, and 1.0 is 1."""
    days = set(readings(text, date_format)[:2]) - {NO_DAY}
    if len(days) == 1:
        return days.pop()
    return folded(text).removesuffix(".0")
