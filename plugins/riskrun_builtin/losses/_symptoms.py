"""Signs that a cell's past losses are not like its future ones: a trend, and a cap."""

import math

import numpy as np

from riskrun import Floats, Indices, LossEvents, Run, listing
from riskrun_builtin.losses._past import Past

_FALSE_ALARMS = 0.002
"""The share of registers without a trend that are said to have one."""
_FEWEST_FOR_A_TREND = 30
_SLOWEST_TREND = 0.025
_FEWEST_AT_A_CAP, _NEIGHBOURS = 3, 4


def warn_of_trend(name: str, events: LossEvents, cells: int, run: Run) -> None:
    """Spearman's test, as ranks hold under any tail. The register's `cells` share its level."""
    is_loss = events.amounts > 0
    years, amounts = events.dates[is_loss].astype(float) / 365.25, events.amounts[is_loss]
    if len(amounts) < _FEWEST_FOR_A_TREND or np.ptp(years) < 2 or not np.ptp(amounts):
        return
    z = np.corrcoef(_ranks(years), _ranks(amounts))[0, 1] * math.sqrt(len(amounts) - 1)
    slope = np.polyfit(years - years.mean(), np.log(amounts), 1)[0]
    if math.erfc(abs(z) / math.sqrt(2)) < _FALSE_ALARMS / cells and abs(slope) > _SLOWEST_TREND:
        run.warn(
            "severity_trend",
            f"the losses of '{name}' {'grow' if slope > 0 else 'shrink'} by about "
            f"{abs(math.expm1(slope)):.0%} a year, so the older ones misstate today's; set "
            "`inflation` so that none is left, or if small losses were not always collected, raise "
            "the `threshold`",
        )


def warn_of_cap(name: str, past: Past, rows: Indices, run: Run) -> None:
    """The largest amount as booked is far more common than those just below it."""
    amounts = past.booked[rows]
    values, counts = np.unique(amounts, return_counts=True)
    if len(values) <= _NEIGHBOURS:
        return
    if counts[-1] >= max(_FEWEST_AT_A_CAP, 2 * counts[-1 - _NEIGHBOURS : -1].max() + 1):
        places = list(filter(None, map(past.place, rows[amounts == values[-1]].tolist())))
        run.warn(
            "capped_amounts",
            f"{len(places):,} losses of '{name}' are exactly its largest, {values[-1]:,.10g} "
            f"(lines {listing((place.line for place in places), 6)} of {places[0].file}), as if "
            "cut off at a limit, which makes a fitted tail too light; give their full amounts, and "
            "the limit as `max_loss`",
        )


def _ranks(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[which])
