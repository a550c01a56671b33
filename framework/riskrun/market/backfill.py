"""The changes that stand in for a series before it starts.

    change = beta x the proxy's change + deviation x a standard normal

Beta is by least squares with an intercept, and the deviation is that of the regression's residuals.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskrun.core.arrays import Dates, Floats
from riskrun.tables.words import folded

FEWEST_CHANGES = 20


@dataclass(frozen=True)
class Fit:
    beta: float
    deviation: float
    count: int


@dataclass(frozen=True)
class Regression:
    """The changes that a series and its proxy have in common."""

    dates: Dates
    own: Floats
    proxy: Floats
    window: int

    @cached_property
    def latest(self) -> Fit:
        return self._up_to(len(self.dates))

    def on(self, day: np.datetime64) -> Fit:
        """The fit as it was known on a day. Where too little was known yet, today's."""
        known = int(np.searchsorted(self.dates, day, "right"))
        return self._up_to(known) if FEWEST_CHANGES <= known < len(self.dates) else self.latest

    def _up_to(self, end: int) -> Fit:
        used = slice(max(end - max(self.window, FEWEST_CHANGES), 0), end)
        x, y = (changes[used] - changes[used].mean() for changes in (self.proxy, self.own))
        beta = float(x @ y / (x @ x)) if x.any() else 0.0
        residuals = y - beta * x
        return Fit(beta, math.sqrt(residuals @ residuals / (len(x) - 2)), len(x))


@dataclass(frozen=True)
class Backfill:
    """The two parts of each change that was filled in, dated by the period's end."""

    proxy_name: str
    start: np.datetime64
    """The date of the series' first value of its own."""
    regression: Regression
    dates: Dates
    proxy_changes: Floats
    normals: Floats

    @property
    def changes(self) -> Floats:
        fit = self.regression.latest
        return fit.beta * self.proxy_changes + fit.deviation * self.normals

    def revision(self, closes: Dates, day: np.datetime64, has_residual: bool) -> Floats:
        """What to add to the changes between these closes, for them to be as on an earlier day."""
        was, now = self.regression.on(day), self.regression.latest
        deviation = was.deviation if has_residual else 0.0
        steps = (was.beta - now.beta) * self.proxy_changes
        steps += (deviation - now.deviation) * self.normals
        path = np.concatenate([[0], np.cumsum(steps)])
        return np.diff(path[np.searchsorted(self.dates, closes, "right")])


def dated_normals(name: str, dates: Dates) -> Floats:
    """A standard normal for each of the ascending dates, fixed by the name and that date alone.

    Philox gives four words for each value of its counter, which here is the day. Box and Muller's
    transform takes two of them.
    """
    key = int.from_bytes(hashlib.sha256(folded(name).encode()).digest()[:16])
    days = (dates - np.datetime64("0001-01-01")).astype(np.int64)
    stream = np.random.Philox(key=key, counter=int(days[0]))
    words = stream.random_raw((int(days[-1] - days[0]) + 1, 4))[days - days[0]]
    radius, angle = ((words[:, :2] >> 11) + 1).T / 2.0**53
    normals: Floats = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
    return normals
