"""Series: one value a date, in the order of the dates."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from riskrun.core.arrays import Dates, Flags, Floats, Indices
from riskrun.core.errors import InputError, Place
from riskrun.tables.cells.numbers import Column, joined
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.section import Found, Section
from riskrun.tables.words import folded

_MOST_BAD_SERIES = 10


@dataclass(frozen=True)
class Located:
    """Values that remember their cells."""

    _grid: Grid
    _rows: Indices
    _columns: Indices | int

    def place(self, row: int) -> Place:
        """The cell of a value, by its position."""
        column = self._columns if isinstance(self._columns, int) else self._columns[row]
        return self._grid.place(self._rows[row], column)


@dataclass(frozen=True)
class Series(Located):
    """Values by ascending dates, each date once. Blanks are left out."""

    dates: Dates
    values: Floats
    _has_percents: bool = False

    def _only(self, which: Flags | Indices) -> "Series":
        columns = self._columns if isinstance(self._columns, int) else self._columns[which]
        rows, dates, values = self._rows[which], self.dates[which], self.values[which]
        return replace(self, _rows=rows, _columns=columns, dates=dates, values=values)


class _Timeline:
    """The rows of a section that some series share, in the order of their dates."""

    def __init__(self, section: Section, axis: int, at: Indices | None, until: date | None) -> None:
        at = np.arange(len(section.rows)) if at is None else at
        dates = section.axes[axis][at]
        self.undated = section.rows[at[np.isnat(dates)]]
        used = np.flatnonzero(dates <= np.datetime64(until or date.max, "D"))
        self.order = used[np.argsort(dates[used].view(np.int64), kind="stable")]
        self.rows, self.dates = section.rows[at[self.order]], dates[self.order]
        self.dates.flags.writeable = False  # Every series without a blank holds this very array.
        self.repeats = bool((self.dates[1:] == self.dates[:-1]).any())


def series_at(
    places: Mapping[str, Sequence[Found]], until: date | None, whole: Callable[[], float]
) -> dict[str, Series]:
    """Each series, from its place in each section that has it. A cell of 100% is `whole`."""
    together = defaultdict(list)
    for name, own in places.items():
        for found in own:
            axis = found.section.axis_of(found.column)
            together[found.section, axis, found.at is not None and name].append((name, found))
    parts, repeating, errors = defaultdict(list), set(), []
    for (section, axis, _), members in together.items():
        line = _Timeline(section, axis, members[0][1].at, until)
        columns = section.numbers.columns([found.column for _, found in members], line.rows)
        for (name, found), column in zip(members, columns, strict=True):
            try:
                parts[name].append(_part(name, found, line, column, whole))
            except InputError as error:
                errors.append(error)
                if len(errors) == _MOST_BAD_SERIES:
                    raise joined(errors) from None
            if line.repeats or len(parts[name]) > 1:
                repeating.add(name)
    if errors:
        raise joined(errors)
    return {n: _merged(n, parts[n]) if n in repeating else parts[n][0] for n in places}


def _part(
    name: str, found: Found, line: _Timeline, column: Column, whole: Callable[[], float]
) -> Series:
    section, undated = found.section, found.section.undated
    if len(undated) and found.name_column is not None:
        # A row with a bad date concerns only the series that it names.
        labels = map(folded, section.grid.column(found.name_column, undated).texts())
        undated = undated[[folded(name) in (label, *label.split()) for label in labels]]
    if len(undated) or len(line.undated):
        errors = section.undated_errors(column.at, np.concatenate([undated, line.undated]))
        if errors:
            raise joined(errors)
    section.refuse_shifted(line.rows, [column.at])
    numbers = section.numbers.amounts(column)
    values, has_percents = numbers.values, len(numbers.percents) > 0
    if has_percents:
        values[numbers.percents] *= whole()
    if isinstance(found.units, np.ndarray):
        values = values / found.units[line.order]
    elif found.units != 1:
        values = values / found.units
    series = Series(section.grid, line.rows, column.at, line.dates, values, has_percents)
    blank = np.isnan(values)
    return series._only(~blank) if blank.any() else series


def _merged(name: str, parts: Sequence[Series]) -> Series:
    dates = np.concatenate([part.dates for part in parts])
    series = Series(
        parts[0]._grid,
        np.concatenate([part._rows for part in parts]),
        np.concatenate([np.broadcast_to(part._columns, part._rows.shape) for part in parts]),
        dates,
        np.concatenate([part.values for part in parts]),
        any(part._has_percents for part in parts),
    )._only(np.argsort(dates.view(np.int64), kind="stable"))
    repeats = series.dates[1:] == series.dates[:-1]
    if not repeats.any():
        return series
    if (conflicts := repeats & (series.values[1:] != series.values[:-1])).any():
        is_common = conflicts.sum() > max(3, len(dates) // 3)
        raise _conflict(name, series, int(np.argmax(conflicts)), bool(is_common))
    return series._only(np.r_[True, ~repeats])


def _conflict(name: str, series: Series, at: int, is_common: bool) -> InputError:
    remedy = "delete the wrong row"
    if is_common:
        remedy = "keep one row a date, as with `where`, or name a series as the rows name it"
    return InputError(
        f"{name} is {series.values[at + 1]:.12g} on {series.dates[at]} here, but "
        f"{series.values[at]:.12g} on line {series.place(at).line}; {remedy}",
        place=series.place(at + 1),
    )
