"""A series: one value a date, in the order of the dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from riskrun.arrays import Dates, Floats, Indices
from riskrun.errors import InputError, Place
from riskrun.tables.grid import Grid
from riskrun.tables.lookup import Found
from riskrun.tables.numbers import joined
from riskrun.tables.words import folded


@dataclass(frozen=True)
class Located:
    """Values that remember their cells."""

    _grid: Grid
    _rows: Indices
    _columns: Indices

    def place(self, row: int) -> Place:
        """The cell of a value, by its position."""
        return self._grid.place(self._rows[row], self._columns[row])


@dataclass(frozen=True)
class Series(Located):
    """Values by ascending dates, each date once. Blanks are left out."""

    dates: Dates
    values: Floats


def series_of(name: str, places: Sequence[Found], until: date | None) -> Series:
    """One series from its parts in each section."""
    parts = [_part(name, found, until) for found in places]
    rows, columns, dates, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.argsort(dates.view(np.int64), kind="stable")
    rows, columns, dates, values = rows[order], columns[order], dates[order], values[order]
    series = Series(places[0].section.grid, rows, columns, dates, values)
    repeats = dates[1:] == dates[:-1]
    if not repeats.any():
        return series
    if (conflicts := repeats & (values[1:] != values[:-1])).any():
        raise _conflict(name, series, int(np.argmax(conflicts)), 3 * repeats.sum() > len(dates))
    once = np.r_[True, ~repeats]
    return Series(series._grid, rows[once], columns[once], dates[once], values[once])


def _part(name: str, found: Found, until: date | None) -> tuple[Indices, Indices, Dates, Floats]:
    section, column = found.section, found.column
    rows, dates = section.rows, section.axes[section.axis_of(column)]
    undated = section.undated
    if found.at is not None and found.name_column is not None:
        rows, dates = rows[found.at], dates[found.at]
        # A row with a bad date concerns only the series that it names.
        names = section.grid.column(found.name_column, undated).texts() if len(undated) else []
        undated = undated[[folded(name) in folded(text).split() + [folded(text)] for text in names]]
    used = ~np.isnat(dates)
    if errors := section.undated_errors(column, np.concatenate([undated, rows[~used]])):
        raise joined(errors)
    if until is not None:
        used &= dates <= np.datetime64(until, "D")
    rows, dates = rows[used], dates[used]
    section.refuse_overflow(rows, column)
    units = found.units if isinstance(found.units, int) else found.units[used]
    values = section.numbers.values(column, rows) / units
    there = ~np.isnan(values)
    rows = rows[there]
    return rows, np.full(len(rows), column), dates[there], values[there]


def _conflict(name: str, series: Series, at: int, is_common: bool) -> InputError:
    remedy = "delete the wrong row"
    if is_common:
        remedy = "keep one row a date, as with `where`, or name a series as the rows name it"
    return InputError(
        f"{name} is {series.values[at + 1]:.12g} on {series.dates[at]} here, but "
        f"{series.values[at]:.12g} on line {series.place(at).line}; {remedy}",
        place=series.place(at + 1),
    )
