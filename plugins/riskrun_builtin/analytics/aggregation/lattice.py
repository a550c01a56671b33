"""The distribution of a sum of independent cells on one evenly spaced grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskrun import CompoundLoss, Floats

_TILT = 15.0
"""Probability beyond the grid wraps round onto it, damped by exp(−tilt)."""
_FINEST_RATIO = 2e-5


@dataclass(frozen=True, eq=False)
class Lattice:
    """P(total > start + (k + ½) step) for each k. Only the first half is accurate."""

    start: float
    step: float
    tails: Floats

    @classmethod
    def of(cls, cells: Sequence[CompoundLoss], start: float, width: float, nodes: int) -> "Lattice":
        """`start` is a total below which there is no probability to speak of."""
        step = width / nodes
        first = int(start / step)
        damping = np.exp(-_TILT / nodes * np.arange(nodes))
        exponent = np.full(nodes // 2 + 1, _TILT / nodes * first, dtype=np.complex128)
        for cell in cells:
            means = limited_means(cell, step * np.arange(nodes + 1.0), 4 / nodes)
            # Each loss is split between its two neighbouring nodes so as to keep its mean. The
            # first entry is its mass less 1, which keeps the digits of a loss far below a step.
            masses = -np.diff(np.diff(means) / step, prepend=0)
            exponent += cell.counts.log_pgf(np.fft.rfft(masses * damping))
        totals = np.roll(np.fft.irfft(np.exp(exponent), nodes), -first) / damping
        tails = np.minimum.accumulate(1 - np.cumsum(totals[: nodes // 2]))
        return cls(first * step, step, tails)

    @property
    def losses(self) -> Floats:
        return self.start + self.step * (np.arange(len(self.tails)) + 0.5)

    def quantile(self, tail: float) -> float | None:
        """The loss that is exceeded with this probability, unless that is beyond the grid."""
        k = int(np.searchsorted(-self.tails, -tail))
        if k == len(self.tails):
            return None
        if k == 0:
            return self.start + self.step / 2
        share = (self.tails[k - 1] - tail) / (self.tails[k - 1] - self.tails[k])
        return self.start + self.step * (k - 0.5 + float(share))

    def limited_mean(self, loss: float) -> float:
        """E[min(total, loss)]."""
        k, rest = divmod(loss - self.start, self.step)
        return self.start + float(
            self.step * self.tails[: int(k)].sum() + rest * self.tails[int(k)]
        )


def limited_means(cell: CompoundLoss, points: Floats, ratio: float) -> Floats:
    """E[min(discounted net loss, x)] at rising `points`, of which the first is zero.

    In logarithms the discount is a random shift. So this is a moving average of the undiscounted
    means along a geometric grid, whose nodes are about `ratio` apart.
    """
    rate, years, timing = cell.discount_rate, cell.years, cell.timing
    decay, ratio = abs(rate) * years, max(ratio, _FINEST_RATIO)
    if decay < ratio:
        factor = math.exp(-rate * years / 2) if timing.is_uniform else timing.mean_discount(rate)
        return factor * cell.net.limited_mean(points / factor)
    largest_factor = math.exp(max(-rate, 0) * years)
    terms = math.ceil(decay / ratio)
    size = math.ceil(math.log(points[-1] / points[1]) * terms / decay) + 2
    grid = points[1] * np.exp(decay / terms * np.arange(size + terms))
    shares = cell.net.limited_mean(grid / largest_factor) * largest_factor / grid
    if timing.is_uniform:
        from_top = np.append(np.cumsum(shares[::-1])[::-1], 0)
        sums = from_top[:size] - from_top[terms + 1 :] - (shares[:size] + shares[terms:]) / 2
    else:
        from scipy.signal import fftconvolve

        weights = terms * timing.weights(terms)
        sums = fftconvolve(shares, weights[::-1] if rate > 0 else weights, "valid")
    return np.asarray(np.interp(points, grid[:size], grid[:size] * sums / terms, left=0))


@dataclass(frozen=True)
class Floor:
    """Finds a total that nearly every path exceeds, so that a grid for many events can start there.

    Capped losses have a lower tail that is thinner than the normal's, so it is 12 deviations below
    their mean.
    """

    events: float
    mean: float
    variance: float

    @classmethod
    def of(cls, cells: Sequence[CompoundLoss]) -> "Floor":
        events = mean = variance = 0.0
        for cell in cells:
            counts = cell.counts.lower_bound()
            if counts.mean < 150 or (cap := cell.net.gross_at(np.array([1 / counts.mean]))[0]) <= 0:
                continue
            points = np.append(0, cap * np.geomspace(1e-6, 1, 300))
            means = limited_means(cell, points, 0.01)
            square = 2 * float(points[1:] @ np.diff(means))
            events += counts.mean
            mean += counts.mean * means[-1]
            variance += counts.mean * (square + (counts.dispersion - 1) * means[-1] ** 2)
        return cls(events, mean, variance)

    def on_grid(self, step: float) -> float:
        """Splitting each loss between two nodes adds to the variance."""
        added = step * min(self.events * step / 4, self.mean)
        return max(0.0, self.mean - 12 * math.sqrt(self.variance + added))
