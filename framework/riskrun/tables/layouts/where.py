"""Which rows of any table `where` keeps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Flags, Floats, Indices
from riskrun.core.errors import InputError, listing, suggestion
from riskrun.core.later_keys import later_key
from riskrun.core.scalars import number_in
from riskrun.tables.cells.date_spelling import NO_DAY, readings
from riskrun.tables.cells.dates import DateColumn, date_order
from riskrun.tables.cells.numbers import NumberReader
from riskrun.tables.cells.spelling import is_missing, is_percent, percents_in
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.header import Header
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded, quoted


def wanted_rows(
    grid: Grid,
    header: Header,
    rows: Indices,
    source: TableSource,
    *,
    are_data: bool = True,
    last_years: Mapping[int, Callable[[], int]] | None = None,
) -> Flags:
    """Among rows that may be notes, a cell that a bound cannot be compared with is no error.

    `last_years` has the columns whose two-digit years may be in the future.
    """
    kept, bounded = np.ones(len(rows), bool), []
    for label, condition in (source.where or {}).items():
        at = _column(grid, header, label, source)
        column = _Filtered(grid, source, label, at, (last_years or {}).get(at))
        if not isinstance(condition, dict):
            kept &= column.is_among(rows, condition)
            continue
        kept &= ~column.is_among(rows, condition.get("not", []))
        bounded += [(column, side, bound) for side, bound in condition.items() if side != "not"]
    compared = rows[kept]
    is_out, is_unknown = np.zeros(len(compared), bool), []
    for column, side, bound in bounded:
        above = column.less(compared, bound)
        is_out |= above < 0 if side == "min" else above > 0
        is_unknown.append(np.isnan(above))
    for (column, side, bound), unknown in zip(bounded, is_unknown, strict=True):
        for row in compared[unknown & ~is_out].tolist() if are_data else ():
            if not is_missing(text := grid.cell(row, column.at)) or text.startswith("#"):
                message = f"{quoted(text)} cannot be compared with the `{side}` of {bound}"
                raise grid.error(f"{message}; correct the cell, or `where`", row, column.at)
    kept[kept] = ~np.any([is_out, *is_unknown], axis=0)
    return kept


def where_columns(header: Header, source: TableSource) -> list[int]:
    return [at for label in source.where or () for at in header.columns(label)]


@dataclass(frozen=True)
class _Filtered:
    """A column that `where` names."""

    grid: Grid
    source: TableSource
    label: str
    at: int
    last_year: Callable[[], int] | None

    def is_among(self, rows: Indices, values: str | list[str]) -> Flags:
        texts, which = self.grid.column(self.at, rows).distinct()
        wanted = {_compared(v, None) for v in ([values] if isinstance(values, str) else values)}
        found = np.array([_compared(t, self.source.date_format) in wanted for t in texts], bool)
        if texts and any(isinstance(value, int) for value in wanted):
            # 06/03/2024 has only one reading beside 05/31/2024.
            days = np.array([readings(text, self.source.date_format)[:2] for text in texts])
            fits = (days != NO_DAY)[(days != NO_DAY).any(axis=1)].all(axis=0)
            if fits.sum() == 1:
                found |= [day in wanted for day in days[:, fits.argmax()].tolist()]
        return np.asarray(found[which])

    def less(self, rows: Indices, bound: object) -> Floats:
        """Each cell's number or date, less the bound. NaN where the cell has none."""
        grid, source, text = self.grid, self.source, str(bound)
        if isinstance(day := _compared(text, None), int):
            dates = DateColumn.read(grid, self.at, rows, source.date_format, True, self.last_year)
            # A bound like 20240131 is a number, unless it stands beside dates.
            if dates.dated.any() or number_in(text) is None:
                days = dates.in_zone(later_key(source, "timezone")).dates(date_order([dates]))
                return np.asarray((days - np.datetime64(day, "D")) / np.timedelta64(1, "D"))
        number = percents_in(text)[0] / 100 if is_percent(text) else number_in(text)
        if number is None or np.isnan(number):
            message = f"'{bound}' is no bound; write one number like 0.5, or a date like 2024-01-31"
            raise source.error(message, "where", self.label)
        reader = NumberReader(grid, rows, source.decimal)
        return reader.read(reader.column(self.at, rows)).values - number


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
