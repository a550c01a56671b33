"""What looks wrong in a series. These are warnings: the data is never changed."""

import math

import numpy as np

from riskrun.core.arrays import Dates, Floats, Indices
from riskrun.core.errors import listing

JUMP_RATIO = 1.4
STALE_DAYS = 5
_SPLITS = (1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_FRIDAY = 4


def series_warnings(
    name: str, dates: Dates, values: Floats, *, log: bool, price: bool
) -> list[tuple[str, str]]:
    """The code and message of each warning about a series of levels."""
    if len(values) < 2:
        return []
    unchanged = values[1:] == values[:-1]
    if unchanged.all():
        message = (
            f"{name} stays at {values[0]:.10g} from {dates[0]} to {dates[-1]}, so it adds no risk; "
            "check that it is pegged, and not stale"
        )
        return [("constant_series", message)]
    found = {
        "jump": _jumps(name, dates, values) if log else None,
        "stale_prices": _staleness(name, dates, values) if price and unchanged.any() else None,
        "weekend_rows": _filled_weekends(name, dates, values) if unchanged.any() else None,
    }
    return [(code, message) for code, message in found.items() if message]


def jump_rows(values: Floats) -> Indices:
    """The rows from which a level moves by a ratio that is a jump in any series."""
    sizes = _ratios(values)[1]
    return np.flatnonzero((sizes > JUMP_RATIO) & np.isfinite(sizes))


def _ratios(values: Floats) -> tuple[Floats, Floats]:
    """Each level over the one before, and the larger of that and its inverse."""
    with np.errstate(all="ignore"):
        ratios = values[1:] / values[:-1]
        return ratios, np.maximum(ratios, 1 / ratios)


def _jumps(name: str, dates: Dates, values: Floats) -> str | None:
    days = jump_rows(values)
    if not days.size:
        return None
    ratios, sizes = _ratios(values)
    day = int(days[np.argmax(sizes[days])])
    undone = day + 1 in days and abs(ratios[day] * ratios[day + 1] - 1) < 0.15
    if day - 1 in days and abs(ratios[day] * ratios[day - 1] - 1) < 0.15:
        day, undone = day - 1, True
    others = [dates[other + 1] for other in days if other != day]
    also = f" (it also jumps on {listing(others, 5)})" if others else ""
    return (
        f"{name} goes from {values[day]:.6g} to {values[day + 1]:.6g} on {dates[day + 1]}{also}, "
        f"{_likely_cause(float(ratios[day]), bool(undone))}; the change is used as it stands, so "
        "correct the history if it is not real"
    )


def _likely_cause(ratio: float, undone: bool) -> str:
    size = max(ratio, 1 / ratio)
    digits = round(math.log10(size))
    if digits >= 2 and abs(math.log10(size) - digits) < 0.06:
        if digits == 2:
            return "which looks like a 100x error, such as pence among pounds"
        if not undone:
            return f"which looks like a redenomination of {10**digits:,} to 1"
    if undone:
        return "and back again, which looks like a wrong value"
    split = min(_SPLITS, key=lambda usual: abs(size / usual - 1))
    if abs(size / split - 1) < 0.05:
        many, few = (split, 1) if split == int(split) else (split * 2, 2)
        if ratio < 1:
            return f"which looks like a {many:g}-for-{few} split"
        return f"which looks like a {few}-for-{many:g} reverse split"
    return "which may be a split, a redenomination or a real move"


def _staleness(name: str, dates: Dates, values: Floats) -> str | None:
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    repeats = np.diff(starts) - 1
    longest = int(np.argmax(repeats))
    if repeats[longest] < STALE_DAYS:
        return None
    first, last = starts[longest], starts[longest + 1] - 1
    runs = int(np.count_nonzero(repeats >= STALE_DAYS))
    also = f" (the longest of {runs} such runs)" if runs > 1 else ""
    return (
        f"{name} stays at {values[first]:.6g} from {dates[first]} to {dates[last]}{also}, which "
        "understates its risk if it was not traded; check the feed"
    )


def _filled_weekends(name: str, dates: Dates, values: Floats) -> str | None:
    days = dates.astype("datetime64[D]").astype(np.int64)
    since_friday = (days + 3) % 7 - _FRIDAY  # Day 0 was a Thursday.
    weekend = np.flatnonzero(since_friday > 0)
    fridays = days[weekend] - since_friday[weekend]
    rows = np.searchsorted(days, fridays)
    repeats = weekend[(days[rows] == fridays) & (values[rows] == values[weekend])]
    if 2 * len(repeats) <= len(weekend):
        return None
    return (
        f"{name} repeats Friday's value on {len(repeats)} of {len(weekend)} weekend days, first on "
        f"{dates[repeats[0]]}, which lowers its volatility; delete the weekend rows"
    )
