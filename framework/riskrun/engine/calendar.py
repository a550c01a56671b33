"""How far apart dates are, in a scenario's periods."""

import numpy as np

from riskrun.arrays import Dates

_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_SPACINGS = {"day": (1, 4), "week": (5, 9), "month": (26, 35)}


def periods_between(earlier: np.datetime64, later: np.datetime64, period: str) -> float:
    """The periods from one date to another. Weekends do not count among days."""
    if period == "day":
        return float(np.busday_count(earlier + 1, later + 1))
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


def longest_hole(period: str) -> int:
    """The most days between two dates that can still pass as one period's change."""
    return {"day": 31, "week": 31, "month": 70}[period]
