"""Sums of independent cells on an even grid, which is refined until each answer stands still."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskrun import CompoundLoss, Estimate, Floats, InputError
from riskrun_builtin.analytics.aggregation.quantiles import QuantileTable, TableLosses, log_odds

_TILT = 15.0
"""Probability beyond the grid wraps round onto it, damped by exp(−tilt)."""
_FINEST_RATIO = 2e-5
_SEARCH_NODES = 2**12
_FIRST_NODES = 2**16
_MOST_NODES = 2**22
_AGREEMENT = 4e-5
"""Between two grids. The error is at most 2.5 times their difference, and so within 0.02%."""
_FARTHEST_TAIL = 1e-9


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
            means = _limited_means(cell, step * np.arange(nodes + 1.0), 4 / nodes)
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


def layer_mean(
    cells: Sequence[CompoundLoss],
    start: float,
    end: float,
    scale: float = 0.0,
    most_nodes: int = _MOST_NODES,
) -> float | None:
    """E[min(max(total − start, 0), end − start)], if two grids agree on it, or on its sum with
    `scale`."""
    if start >= end:
        return 0.0
    mean, top = sum(cell.mean or 0.0 for cell in cells), start if math.isinf(end) else end
    if not (mean and top) or (math.isinf(mean) and math.isinf(end)):
        return mean
    nodes, coarse = _SEARCH_NODES, math.nan
    while nodes <= most_nodes:
        lattice = Lattice.of(cells, 0, 4 * top, nodes)
        whole = mean if math.isinf(end) else lattice.limited_mean(end)
        fine = max(whole - lattice.limited_mean(start), 0)
        if math.isclose(fine + scale, coarse + scale, rel_tol=_AGREEMENT / 4, abs_tol=1e-12 * top):
            return fine
        nodes, coarse = 2 * nodes, fine
    return None


def _limited_means(cell: CompoundLoss, points: Floats, ratio: float) -> Floats:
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
            means = _limited_means(cell, points, 0.01)
            square = 2 * float(points[1:] @ np.diff(means))
            events += counts.mean
            mean += counts.mean * means[-1]
            variance += counts.mean * (square + (counts.dispersion - 1) * means[-1] ** 2)
        return cls(events, mean, variance)

    def on_grid(self, step: float) -> float:
        """Splitting each loss between two nodes adds to the variance."""
        added = step * min(self.events * step / 4, self.mean)
        return max(0.0, self.mean - 12 * math.sqrt(self.variance + added))


@dataclass(frozen=True)
class _Figures:
    var: float
    es: float
    reach: float
    """How far along its grid the VaR lay."""


class GridLosses(TableLosses):
    """The sum of independent cells. `refuse` makes the error for what a grid cannot give."""

    def __init__(self, cells: Sequence[CompoundLoss], refuse: Callable[[str], InputError]) -> None:
        self._cells, self._refuse = cells, refuse
        self.mean = sum(cell.mean or 0.0 for cell in cells)
        self._floor = Floor.of(cells)
        self._estimates: dict[float, Estimate] = {}

    @cached_property
    def _chance_of_loss(self) -> float:
        log_none = 0.0
        for cell in self._cells:
            log_none += float(cell.counts.log_pgf(-cell.net.sf(np.zeros(1)))[0])
        return -math.expm1(log_none)

    def estimate(self, confidence: float) -> Estimate:
        if confidence not in self._estimates:
            tail = 1 - confidence
            no_loss = tail >= self._chance_of_loss
            var, es = (0.0, self.mean / tail) if no_loss else self._refined(tail)
            self._estimates[confidence] = Estimate(var, None if math.isinf(es) else es)
        return self._estimates[confidence]

    def rough_var(self, confidence: float) -> float:
        """The VaR from a single coarse grid, good to a few parts in a thousand."""
        if 1 - confidence >= self._chance_of_loss:
            return 0.0
        return self._figures(1 - confidence, self._width(1 - confidence), 2**14).var

    def _lattice(self, width: float, nodes: int) -> Lattice:
        return Lattice.of(self._cells, self._floor.on_grid(width / nodes), width, nodes)

    def _width(self, tail: float) -> float:
        """A width that puts the quantile about a third of the way along the grid."""
        typical = [float(cell.net.gross_at(np.array([0.01]))[0]) for cell in self._cells]
        width = max([*typical, 3 * self._floor.mean]) or self.mean
        for _ in range(300):
            lattice = self._lattice(width, _SEARCH_NODES)
            quantile = lattice.quantile(tail)
            if quantile is None:
                width *= 4
            elif (reach := quantile - lattice.start) < width / 12:
                width = 3 * max(reach, width / 64)
            else:
                return 3 * reach
        raise self._refuse(f"no grid holds the {100 * (1 - tail):.10g}% VaR")

    def _figures(self, tail: float, width: float, nodes: int) -> _Figures:
        lattice = self._lattice(width, nodes)
        var = lattice.quantile(tail)
        if var is None:
            raise self._refuse(f"its grids disagree on the {100 * (1 - tail):.10g}% VaR")
        excess = max(self.mean - lattice.limited_mean(var), 0)
        return _Figures(var, var + excess / tail, var - lattice.start)

    def _refined(self, tail: float) -> tuple[float, float]:
        if tail < _FARTHEST_TAIL / 2:
            raise self._refuse(f"a tail of {tail:.1g} is below the rounding error of its grid")
        nodes = _FIRST_NODES
        coarse = self._figures(tail, self._width(tail), nodes)
        while nodes < _MOST_NODES:
            # The width changes too, so that the two grids share neither nodes nor wrapped mass.
            nodes *= 2
            fine = self._figures(tail, 3.1 * coarse.reach, nodes)
            pairs = (coarse.var, fine.var), (coarse.es, fine.es)
            if all(math.isclose(*pair, rel_tol=_AGREEMENT) for pair in pairs):
                return fine.var, fine.es
            coarse = fine
        raise self._refuse(
            f"the figures at {100 * (1 - tail):.10g}% do not settle to 0.02% on {nodes:,} nodes"
        )

    @cached_property
    def table(self) -> QuantileTable:
        """Joined from ever narrower grids, as the body of a heavy tail lies within one step."""
        chance = self._chance_of_loss
        if chance < _FARTHEST_TAIL:
            return QuantileTable(np.zeros(1), np.zeros(1))
        width, below = self._width(min(1e-6, chance / 2)), math.inf
        pieces = []
        for _ in range(12):
            lattice = self._lattice(width, _FIRST_NODES)
            losses, tails, start = lattice.losses, lattice.tails, lattice.start
            cut = len(tails) // 16
            is_last = lattice.start > 0 or tails[cut] > chance * (1 - 1e-6)
            own = (losses < below) & (losses >= (0 if is_last else losses[cut]))
            pieces.append((losses[own], tails[own]))
            if is_last:
                break
            width, below = width / 16, losses[cut]
        pieces.append((np.array([start]), np.array([chance])))
        losses, tails = (np.concatenate(column) for column in zip(*pieces[::-1], strict=True))
        return QuantileTable(np.maximum.accumulate(log_odds(1 - tails)), losses)
