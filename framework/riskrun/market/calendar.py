"""How far apart dates are, in a scenario's periods."""

from collections.abc import Sequence

import numpy as np

from riskrun.core.arrays import DAY, Dates, Indices

LONGEST_HOLE = {"day": 31, "week": 31, "month": 70}
"""The most days between two dates that can still pass as one period's change."""
_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_SPACINGS = {"day": (1, 4), "week": (5, 9), "month": (26, 35)}
_SAME_CLOSE_DAYS = {"day": 0, "week": 3, "month": 4}


def common_rows(series: Sequence[Dates], period: str) -> Dates:
    """The dates of all series together.

    Closes a few days apart in one week or month, such as its last day and its last business
    day, are one row under the later date, unless some series has both.
    """
    days = [dates.astype("datetime64[D]").astype(np.int64) for dates in series]
    first = min(int(each[0]) for each in days)
    present = np.zeros(max(int(each[-1]) for each in days) - first + 1, bool)
    for each in days:
        present[each - first] = True
    rows = np.flatnonzero(present) + first
    joins_next = (np.diff(rows) <= _SAME_CLOSE_DAYS[period]) & (
        np.diff(_periods(rows, period)) == 0
    )
    for each in days if joins_next.any() else ():
        own = np.searchsorted(rows, each)
        joins_next[own[:-1][np.diff(own) == 1]] = False
    common: Dates = rows[np.append(~joins_next, True)].astype("datetime64[D]")
    return common


def _periods(days: Indices, period: str) -> Indices:
    """The number of each day's month, or else of its week. Day 0 was a Thursday."""
    if period == "month":
        return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp)
    return (days + 3) // 7


def are_crowded(dates: Dates, period: str) -> bool:
    """Whether there are clearly more rows than weeks or months."""
    return period != "day" and len(dates) > 2 + 1.1 * periods_between(dates[0], dates[-1], period)


def periods_between(
    earlier: np.datetime64, later: np.datetime64, period: str, closed: Dates | None = None
) -> float:
    """The periods from one date to another. Weekends and `closed` days do not count among days."""
    if period == "day":
        holidays = () if closed is None else closed[closed > earlier]
        return float(np.busday_count(earlier + DAY, later + DAY, holidays=holidays))
    return int((later - earlier).astype(int)) / _DAYS[period]


def spacing_fault(dates: Dates, period: str) -> str | None:
    """What is wrong and what to do, if the dates' median spacing is not `period`."""
    if len(dates) < 2:
        return None
    gaps = np.sort(np.diff(dates).astype(np.int64))
    # The lower median, as the mean of two spacings may be no period at all.
    days = int(gaps[(len(gaps) - 1) // 2])
    found = next((name for name, (low, high) in _SPACINGS.items() if low <= days <= high), None)
    if found == period:
        return None
    remedy = f"set `period: {found}`" if found else "use daily, weekly or monthly data"
    apart = "1 day" if days == 1 else f"{days} days"
    return f"has values typically {apart} apart, but `period` is {period}; {remedy}"
