"""The periods of many contracts at once: on the calendar, or in fractions of a year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from riskrun import Dates, Flags, Floats, Indices
from riskrun_builtin.pricing.columns import Columns
from riskrun_builtin.pricing.dates import add_months, days_between, tabulated, year_fractions

INSTANT = 1e-6
"""Half a minute in years: a payment this close to a date falls on it, whatever the rounding."""


@dataclass(frozen=True)
class Periods(Columns):
    """Those that are not yet paid, in order within each contract. Times are years from today."""

    owner: Indices
    start: Floats
    paid: Floats
    accrual: Floats
    accrued: Floats
    """The part of `accrual` that has passed."""

    @property
    def is_running(self) -> Flags:
        return self.start <= 0

    def unfixed(self) -> "Periods":
        """With no period running: one that a holiday has moved to today starts just after."""
        return replace(self, start=np.maximum(self.start, np.finfo(float).tiny))

    @property
    def first(self) -> "Periods":
        return self.take(np.diff(self.owner, prepend=-1) != 0)

    @property
    def last(self) -> "Periods":
        return self.take(np.diff(self.owner, append=-1) != 0)


@dataclass(frozen=True)
class Calendars:
    """Today, and the business days that some contracts name."""

    today: date | None
    by_name: Mapping[str, np.busdaycalendar]

    def rolled(
        self,
        dates: Dates,
        owner: Indices,
        names: NDArray[np.str_],
        rule: Literal["following", "modifiedfollowing"],
    ) -> Dates:
        """Each date by the calendar that its contract names."""
        dates = dates.copy()
        for name, calendar in self.by_name.items():
            rows = (names == name)[owner]
            roll = partial(np.busday_offset, offsets=0, roll=rule, busdaycal=calendar)
            dates[rows] = tabulated(roll, dates[rows])
        return dates


@dataclass(frozen=True)
class Schedules(Columns):
    """Payments that count back from each maturity. Times are years of 365 days from today."""

    maturity: Floats
    start: Floats
    """NaN where the running period is a whole one."""
    frequency: Floats
    is_dated: Flags
    day_count: NDArray[np.str_]
    calendar: NDArray[np.str_]

    def periods(self, calendars: Calendars, *, of_bonds: bool = False) -> Periods:
        """A holiday delays a bond's payment. For the others it moves the period's end too."""
        periods = self._in_years(np.flatnonzero(~self.is_dated))
        if not self.is_dated.any():
            return periods
        dated = self._on_calendar(np.flatnonzero(self.is_dated), calendars, of_bonds)
        periods = Periods.joined(periods, dated)
        return periods.take(np.argsort(periods.owner, kind="stable"))

    def _in_years(self, rows: Indices) -> Periods:
        lives = self.maturity[rows] - np.nan_to_num(self.start[rows])
        counts = np.maximum(np.ceil((lives - INSTANT) * self.frequency[rows]), 1).astype(np.intp)
        owner, back = _counted_back(rows, counts)
        maturity, frequency = self.maturity[owner], self.frequency[owner]
        start, paid = maturity - (back + 1) / frequency, maturity - back / frequency
        accrual, first = 1 / frequency, counts.cumsum() - counts
        given = self.start[rows]
        start[first] = np.where(np.isnan(given), np.minimum(start[first], 0), given)
        accrual[first] = np.where(np.isnan(given), accrual[first], paid[first] - given)
        return Periods(owner, start, paid, accrual, np.where(start <= 0, accrual - paid, 0))

    def _on_calendar(self, rows: Indices, calendars: Calendars, of_bonds: bool) -> Periods:
        today = np.datetime64(calendars.today, "D")
        # One period more, since a holiday may have delayed a payment until after today.
        lives = self.maturity[rows] - np.fmax(self.start[rows], 0)
        counts = np.maximum(np.ceil(lives * self.frequency[rows]), 0).astype(np.intp) + 2
        owner, back = _counted_back(rows, counts)
        frequency = self.frequency[owner]
        maturity, given = (today + _days(times)[owner] for times in (self.maturity, self.start))
        months = np.rint(12 / frequency).astype(np.intp)
        regular, end = (add_months(maturity, -months * steps) for steps in (back + 1, back))
        start = np.fmax(regular, given)
        if of_bonds:
            paid = calendars.rolled(end, owner, self.calendar, "following")
        else:
            regular, start, end = (
                calendars.rolled(dates, owner, self.calendar, "modifiedfollowing")
                for dates in (regular, start, end)
            )
            paid = end
        is_kept = ((paid > today) & (end > start)) | (back == 0)
        owner, frequency, regular, start, end, paid = (
            column[is_kept] for column in (owner, frequency, regular, start, end, paid)
        )
        accrual, accrued = np.empty((2, len(owner)))
        for day_count in np.unique(self.day_count[rows]).tolist():
            own = np.flatnonzero((self.day_count == day_count)[owner])
            days_a_year = days_between(regular[own], end[own]) * frequency[own]
            accrual[own], accrued[own] = (
                year_fractions(day_count, start[own], until, days_a_year)
                for until in (end[own], np.minimum(np.maximum(start[own], today), end[own]))
            )
            if of_bonds and day_count.startswith("30"):
                whole = own[start[own] == regular[own]]
                accrual[whole] = 1 / frequency[whole]
        times = (days_between(today, dates) / 365 for dates in (start, paid))
        return Periods(owner, next(times), next(times), accrual, accrued)


def _counted_back(rows: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Each period's contract, and how many of its periods come after it."""
    return np.repeat(rows, counts), np.repeat(counts.cumsum(), counts) - np.arange(counts.sum()) - 1


def _days(years: Floats) -> NDArray[np.timedelta64]:
    """NaN becomes NaT."""
    return np.rint(365 * years).astype("timedelta64[D]")
