"""A block's losses, and the sampling variance of any sum over them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Floats, Indices


@dataclass(frozen=True)
class Layout:
    """How the paths of a block depend on each other. By default they are independent."""

    weights: Floats | None = None
    """Each path's weight; they average 1."""
    strata: int = 1
    """Path i was drawn within stratum i mod `strata`."""
    paired: bool = False
    """Each path of the second half mirrors its fellow in the first."""
    joint: bool = False
    """The paths are one draw together, so the variance shows only across blocks of this size."""

    def total(self, paths: int, values: Floats, at: Indices | None = None) -> "Total":
        """The weighted sum of `values`, which stand at the paths `at` and are zero elsewhere."""
        at = np.arange(paths) if at is None else at
        if self.weights is not None:
            values = values * self.weights[at]
        total = float(values.sum())
        if self.joint:
            return Total(paths, total, None)
        if self.strata > 1:
            stratum = at % self.strata
            counts = (paths - np.arange(self.strata) + self.strata - 1) // self.strata
            sums = np.bincount(stratum, values, self.strata)
            squares = np.bincount(stratum, values * values, self.strata)
            within = np.maximum(counts * squares - sums * sums, 0) / np.maximum(counts - 1, 1)
            return Total(paths, total, float(within.sum()))
        units = paths // 2 if self.paired else paths
        if self.paired:
            values = np.bincount(at % units, values).astype(float)
        spread = units * float(np.square(values).sum()) - total * total
        return Total(paths, total, max(spread, 0) / max(units - 1, 1))


@dataclass(frozen=True)
class Total:
    """A weighted sum over one block, with its variance where the block alone shows it."""

    paths: int
    value: float
    variance: float | None


def mean_of(totals: Iterable[Total]) -> tuple[float, float]:
    """The mean per path over these blocks, and its standard error."""
    paths, value, variance = 0, 0.0, 0.0
    replicates: dict[int, list[float]] = {}
    for total in totals:
        paths, value = paths + total.paths, value + total.value
        if total.variance is None:
            replicates.setdefault(total.paths, []).append(total.value)
        else:
            variance += total.variance
    variance += sum(len(v) * float(np.var(v, ddof=1)) for v in replicates.values() if len(v) > 1)
    return value / paths, float(np.sqrt(variance)) / paths


@dataclass(frozen=True)
class Outcomes:
    """The loss on each path of a block."""

    losses: Floats
    layout: Layout = Layout()

    @property
    def weights(self) -> Floats:
        return np.ones(len(self.losses)) if self.layout.weights is None else self.layout.weights

    def beyond(self, threshold: float) -> tuple[Total, Total]:
        """The number of losses above the threshold, and their excess over it."""
        at, paths = np.flatnonzero(self.losses > threshold), len(self.losses)
        count = self.layout.total(paths, np.ones(len(at)), at)
        return count, self.layout.total(paths, self.losses[at] - threshold, at)
