"""Columns of dates. Whether the day or the month comes first is decided from all of them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskrun.core.arrays import Dates, Flags, Indices
from riskrun.core.errors import InputError
from riskrun.tables.cells.date_spelling import (
    ANY_CENTURY,
    FIRST_YEAR,
    LAST_YEAR,
    NO_DAY,
    has_short_year,
    is_month,
    readings,
    serial_day,
)
from riskrun.tables.cells.numbered_dates import DAY, month_end, unix_seconds
from riskrun.tables.cells.times import Times, in_zone
from riskrun.tables.grid import Cells, Grid
from riskrun.tables.words import quoted

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = range(3)
_FORMATS = ("%d{0}%m{0}{1}", "%m{0}%d{0}{1}", "{1}{0}%m{0}%d")
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_ISO_SHAPES = (b"0000-00-00", b"0000-00-00 00:", b"0000-00-00T00:")


@dataclass(frozen=True)
class DateColumn:
    """The readings of some rows of a column."""

    grid: Grid
    column: int
    rows: Indices
    days: NDArray[np.int64]
    """Days since 1970, or `NO_DAY`: a row of them for each order."""
    is_numbered: bool = False
    """Whether they are written as Unix times, or as months like 202401."""

    @classmethod
    def read(
        cls,
        grid: Grid,
        column: int,
        rows: Indices,
        date_format: str | None,
        days_only: bool = False,
        last_year: Callable[[], int] | None = None,
    ) -> "DateColumn":
        """The dates as written. Two-digit years end at `last_year`, or else at this year."""
        cells = grid.column(column, rows)
        iso = np.full(len(cells), NO_DAY) if date_format else _iso_days(cells)
        days = np.tile(iso, (3, 1))
        rest = np.flatnonzero((iso == NO_DAY) & (cells.lengths > 0))
        texts, which = cells[rest].distinct()
        last = ANY_CENTURY
        if any(has_short_year(text, date_format) for text in texts):
            last = (last_year or grid.origin.this_year)()
        spelt = np.array([readings(t, date_format, last) for t in texts], np.int64).reshape(-1, 3)
        months = np.array([is_month(text) for text in texts], bool) & (spelt[:, 0] != NO_DAY)
        # Among days, Jan 2024 is a title or a monthly average.
        dated = np.count_nonzero(iso != NO_DAY) + (spelt != NO_DAY).any(axis=1)[which].sum()
        if not date_format and (days_only or 2 * months[which].sum() <= dated):
            spelt[months] = NO_DAY
        days[:, rest] = spelt[which].T
        undated, from_1904 = (spelt == NO_DAY).all(axis=1), grid.origin.counts_from_1904
        serials = np.full(len(texts), NO_DAY)
        serials[undated] = [serial_day(texts[at], from_1904) for at in np.flatnonzero(undated)]
        _add_serials(days, rest, serials[which])
        found = cls(grid, column, rows, days)
        if not date_format and 2 * found.dated.sum() < len(rest):
            numbered = _numbered_days(texts, days_only)[which]
            if np.count_nonzero(numbered != NO_DAY) > found.dated.sum():
                days[:] = NO_DAY
                days[:, rest] = numbered
                return replace(found, is_numbered=True)
        return found

    def times(self) -> Times:
        return Times.of(self.grid.column(self.column, self.rows), self.is_numbered)

    def in_zone(self, zone: str | None) -> "DateColumn":
        """With each timestamp's date in this zone. A plain date stays."""
        if zone is None:
            return self
        times, days = self.times(), self.days.copy()
        for row in self.rows[np.isnan(times.offset) & self.dated][:1]:
            raise self.grid.error(
                f"{quoted(self.grid.cell(row, self.column))} does not say how far its zone is from "
                "UTC; write an offset like +01:00, or leave `timezone` out",
                row,
                self.column,
            )
        stamped = (days != NO_DAY) & ~np.isnan(times.clock)
        moments = days[stamped] * DAY + np.broadcast_to(times.utc, days.shape)[stamped]
        days[stamped] = in_zone(moments, zone) // DAY
        return replace(self, days=days)

    @property
    def dated(self) -> Flags:
        return np.asarray((self.days != NO_DAY).any(axis=0))

    def only(self, which: Flags | Indices) -> "DateColumn":
        return replace(self, rows=self.rows[which], days=self.days[:, which])

    def dates(self, order: int) -> Dates:
        """The dates in one order, with NaT where a cell has none."""
        return np.asarray(self.days[order].view("datetime64[D]"))

    def agrees_with(self, other: "DateColumn") -> bool:
        both = self.dated & other.dated
        return any((a == b).all() for a in self.days[:, both] for b in other.days[:, both])

    def is_dotted(self) -> bool:
        """Whether the dates are like 31.01.2024."""
        dated = self.rows[self.dated]
        return bool(len(dated)) and self.grid.cell(dated[0], self.column)[:7].count(".") == 2


def date_order(columns: Sequence[DateColumn]) -> int:
    """The one order of day, month and year that fits all the dates, which are of one grid."""
    columns = [column.only(column.dated) for column in columns]
    days = np.hstack([np.empty((3, 0), np.int64), *(column.days for column in columns)])
    if (days == days[0]).all():
        return DAY_FIRST

    def first_of(which: Flags) -> tuple[int, int]:
        cells = [(row, column.column) for column in columns for row in column.rows.tolist()]
        return cells[which.argmax()]

    grid, misfits = columns[0].grid, (days == NO_DAY).sum(axis=1)
    fitting = _plausible([order for order in range(3) if not misfits[order]], days)
    if not fitting:
        best = int(np.argmin(misfits))
        text = grid.cell(*(cell := first_of(days[best] == NO_DAY)))
        fault = f"{quoted(text)} does not fit {_format(best, text)}, the format of the other dates"
        raise grid.error(f"{fault}; write all dates in one way", *cell)
    for orders in ([fitting[0], other] for other in fitting[1:]):
        if (differs := days[orders[0]] != days[orders[1]]).any():
            text = grid.cell(*(cell := first_of(differs)))
            one, other = days[orders, differs.argmax()].view("datetime64[D]")
            fault = f"{quoted(text)} could be {one} or {other}, and no other date settles it"
            formats = " or ".join(f"'{_format(order, text)}'" for order in orders)
            raise grid.error(f"{fault}; set `date_format` to {formats}", *cell)
    return fitting[0]


def not_a_date(grid: Grid, row: int, column: int, date_format: str | None) -> InputError:
    text = grid.cell(row, column)
    if not text:
        return grid.error("this row has no date; add one, or delete the row", row, column)
    if date_format:
        message = f"does not fit the `date_format` {date_format}; correct the cell or the format"
    else:
        message = "is not a date; write it like 2024-01-31, or set `date_format`"
    return grid.error(f"{quoted(text)} {message}", row, column)


def refuse_swapped(column: DateColumn, order: int) -> None:
    """Refuse dates that a spreadsheet in another locale has half converted.

    It takes 03/04/2024 for a date in its own order, and leaves 23/04/2024 as text. The rows are
    then in sequence only if the converted dates have their day and month swapped back.
    """
    column = column.only(column.dated)
    dates, converted = column.dates(order), (column.days == column.days[0]).all(axis=0)
    if converted.all() or not converted.any() or _in_sequence(dates):
        return
    years, months = dates.astype("datetime64[Y]"), dates.astype("datetime64[M]")
    day, month = (dates - months).astype(int), (months - years).astype(int)
    swapped = years + day.astype("timedelta64[M]") + month.astype("timedelta64[D]")
    if ((day < 12) == converted).all() and _in_sequence(np.where(converted, swapped, dates)):
        at = int(np.argmax(converted & (swapped != dates)))
        raise column.grid.error(
            f"{dates[at]} should be {swapped[at]} to be in sequence, so a spreadsheet has swapped "
            "the day and the month wherever it could; read the original export instead",
            column.rows[at],
            column.column,
        )


def _in_sequence(dates: Dates) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def _plausible(fitting: list[int], days: NDArray[np.int64]) -> list[int]:
    """Nearly any 31/01/24 could be of 1931, so the year is first only if that packs the dates."""
    others = [order for order in fitting if order != YEAR_FIRST]
    if YEAR_FIRST not in fitting or not others:
        return fitting
    span, other_span = np.ptp(days[YEAR_FIRST]), min(np.ptp(days[order]) for order in others)
    if 3 * span >= other_span:
        return others
    return [YEAR_FIRST] if len(np.unique(days[YEAR_FIRST])) >= 20 else fitting


def _format(order: int, sample: str) -> str:
    separator = next((c for c in sample if c in "/.-"), " ")
    has_century = any(sample[at : at + 4].isdigit() for at in range(min(len(sample) - 3, 9)))
    return _FORMATS[order].format(separator, "%Y" if has_century else "%y")


def _add_serials(days: NDArray[np.int64], at: Indices, serials: NDArray[np.int64]) -> None:
    """Take numbers as a spreadsheet's dates, unless they are strays far from the spelt dates."""
    usable = serials != NO_DAY
    spelt = days[days != NO_DAY] if usable.any() else days[:0]
    if spelt.size > 3 * usable.sum():
        usable &= (serials > spelt.min() - 366) & (serials < spelt.max() + 366)
    days[:, at[usable]] = serials[usable]


def _numbered_days(texts: Sequence[str], days_only: bool) -> NDArray[np.int64]:
    seconds = unix_seconds(texts)
    days = np.array([NO_DAY if days_only else month_end(text) for text in texts], np.int64)
    if (is_unix := ~np.isnan(seconds)).any():
        days[:] = NO_DAY
        days[is_unix] = seconds[is_unix] // DAY
    return days


def _iso_days(cells: Cells) -> NDArray[np.int64]:
    """The days of cells like 2024-01-31 and 2024-01-31 17:30, in one pass."""
    text, days = cells.padded(14).view("S14").ravel(), np.full(len(cells), NO_DAY)
    shapes = np.frombuffer(text.tobytes().translate(_DIGITS_AS_ZEROS), text.dtype)
    fits = np.isin(shapes, _ISO_SHAPES)
    fits &= (text > b"%d" % FIRST_YEAR) & (text < b"%d" % (LAST_YEAR + 1))
    with suppress(ValueError):  # A day that no month has leaves them all to be read one by one.
        days[fits] = text[fits].astype("S10").astype("datetime64[D]").astype(np.int64)
    return days
