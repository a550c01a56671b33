"""Whole months on the calendar, and day counts."""

import numpy as np

from riskrun import Dates, Floats, Indices


def add_months(dates: Dates, months: Indices) -> Dates:
    """A month's last day stays one, and a day that the new month lacks becomes its last."""
    month, day = _month_and_day(dates)
    target = month + months
    last = (target + 1).astype("datetime64[D]") - 1
    same_day = target.astype("datetime64[D]") + (day - 1)
    is_month_end = (dates + 1).astype("datetime64[M]") != month
    moved: Dates = np.where(is_month_end, last, np.minimum(same_day, last))
    return moved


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
    months = dates.astype("datetime64[M]")
    return months, (dates - months).astype(np.intp) + 1
