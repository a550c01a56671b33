"""Whole months on the calendar, and day counts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from riskrun import Dates, Floats, Indices

DAY, MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")


def add_months(dates: Dates, months: Indices) -> Dates:
    """A month's last day stays one, and a day that the new month lacks becomes its last."""
    month, day = _month_and_day(dates)
    target = month + months * MONTH
    day[dates + DAY == _first_days(month + MONTH)] = 31
    last = _first_days(target + MONTH) - DAY
    moved: Dates = np.minimum(_first_days(target) + (day - 1) * DAY, last)
    return moved


def tabulated(function: Callable[[Dates], Any], dates: Dates) -> Dates:
    """`function(dates)`, worked out once for each date, since a large book repeats them often."""
    numbers = dates.view(np.int64)
    if not len(dates) or np.ptp(numbers) >= len(dates):
        return np.asarray(function(dates))
    first = numbers.min()
    every = np.arange(first, numbers.max() + 1).view(dates.dtype)
    found: Dates = function(every)[numbers - first]
    return found


def days_between(starts: Dates | np.datetime64, ends: Dates) -> Floats:
    days: Floats = (ends - starts).astype(float)
    return days


def year_fractions(day_count: str, starts: Dates, ends: Dates, days_a_year: Floats) -> Floats:
    """`days_a_year` is for act/act (ICMA): the whole period's days, times the frequency."""
    if day_count.startswith("act"):
        basis = {"act/360": 360, "act/365": 365}.get(day_count, days_a_year)
        return days_between(starts, ends) / basis
    (first_month, first), (last_month, last) = _month_and_day(starts), _month_and_day(ends)
    first = np.minimum(first, 30)
    # The bond basis ends on the 31st, unless it started on the 30th or 31st.
    last = np.where((first == 30) | (day_count == "30e/360"), np.minimum(last, 30), last)
    fractions: Floats = (30 * (last_month - first_month).astype(int) + last - first) / 360
    return fractions


def _month_and_day(dates: Dates) -> tuple[Dates, Indices]:
    months = tabulated(lambda days: days.astype("datetime64[M]"), dates)
    return months, (dates - _first_days(months)).astype(np.intp) + 1


def _first_days(months: Dates) -> Dates:
    return tabulated(lambda months: months.astype("datetime64[D]"), months)
