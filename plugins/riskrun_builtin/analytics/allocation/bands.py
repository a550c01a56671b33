"""The VaRs of many sub-portfolios on the same paths, from the order statistics near each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskrun import EmpiricalLosses, Floats, Layout, Outcomes, OutsideBand
from riskrun_builtin.analytics.allocation.batch_means import BatchWeights, influence_terms
from riskrun_builtin.analytics.allocation.contributions import Quantiles

_BAND_ERRORS = 5
_BAND_OUTCOMES = 20
_SLOPE_OUTCOMES = 100


class Retained(NamedTuple):
    """One block's outcomes inside each band, band after band, and its weights above."""

    starts: list[int]
    losses: Floats
    paths: NDArray[np.int32]
    above: Floats
    on_top: Floats
    """The weight of the outcomes at the band's upper end exactly, which may be a large atom."""


class Bands:
    """For each sub-portfolio, two losses that its VaR should lie between."""

    def __init__(self, losses: Floats, layout: Layout, level: float, widening: float) -> None:
        """From the first block (sub-portfolios x paths)."""
        self._level = level
        self._low, self._high = np.array([_band(x, layout, level, widening) for x in losses]).T
        self._atoms = np.flatnonzero((losses == self._high[:, None]).sum(axis=1) > 1)

    def retained(self, losses: Floats, summing: Floats) -> Retained:
        """`summing` is that of the block's `BatchWeights`."""
        paths, atoms = losses.shape[1], self._atoms
        reached = losses >= self._high[:, None]
        inside = np.flatnonzero((losses >= self._low[:, None]) ^ reached)
        starts = np.searchsorted(inside, np.arange(len(losses) + 1) * paths)
        on_top = np.zeros(len(losses))
        on_top[atoms] = (losses[atoms] == self._high[atoms, None]) @ summing[:, -1]
        above, where = reached.astype(float) @ summing, inside.astype(np.int32) % paths
        return Retained(starts.tolist(), losses.take(inside), where, above, on_top)

    def quantiles(
        self, blocks: Sequence[Retained], weights: Sequence[BatchWeights], rule: str
    ) -> Quantiles:
        pooled = BatchWeights.joined(weights)
        offsets = np.cumsum([0, *(len(block.weights) for block in weights[:-1])])
        above = np.sum([block.above for block in blocks], axis=0)
        on_top = np.sum([block.on_top for block in blocks], axis=0)

        def quantile(at: int) -> tuple[float, Floats, float]:
            spans = [(b, slice(b.starts[at], b.starts[at + 1])) for b in blocks]
            losses = np.concatenate([block.losses[span] for block, span in spans])
            shifted = (b.paths[span] + n for (b, span), n in zip(spans, offsets, strict=True))
            paths, count, higher = np.concatenate([*shifted]), len(pooled.weights), above[at, -1]
            ranking = EmpiricalLosses.ranked(losses, pooled.weights[paths], count, higher)
            tail = ranking.tail_weight(self._level)
            if higher - on_top[at] < tail < higher:
                return self._high[at], influence_terms(0 * pooled.counts, pooled.counts), 0.0
            if not ranking.holds(self._level):
                raise OutsideBand
            edge = ranking.edge(self._level, rule)
            sums = above[at, :-1] + pooled.by_batch(paths[ranking.order[: edge + 1]])
            influence = influence_terms(sums, pooled.counts)
            typical = float(ranking.weights[max(edge - 10, 0) : edge + 10].mean())
            error = max(3 * float(np.linalg.norm(influence)), 2 * typical)
            slope = _slope(ranking.losses, ranking.reached, tail, error, typical)
            return ranking.losses[edge], slope * influence, slope * typical

        return Quantiles(*map(np.array, zip(*map(quantile, range(len(above))), strict=True)))


def _band(losses: Floats, layout: Layout, level: float, widening: float) -> tuple[float, float]:
    paths, tail = len(losses), (1 - level) * len(losses)
    ranking = EmpiricalLosses.ranked(losses, Outcomes(losses, layout).weights, paths)

    def reach(weight: float) -> float:
        count = ranking.index(weight) + 1
        variance = layout.total(paths, np.ones(count), ranking.order[:count]).variance
        if variance is None:
            variance = float(ranking.weights[:count] @ ranking.weights[:count])
        return widening * _BAND_ERRORS * math.sqrt(variance)

    # By chance the block's tail may have no heavy path, and the VaR then lies higher.
    near, outcomes = reach(tail), int(widening * _BAND_OUTCOMES)
    far = max(near, reach(tail + near))
    return ranking.band(tail, tail - far, tail + near, outcomes, holds_high=False)


def _slope(losses: Floats, reached: Floats, tail: float, error: float, typical: float) -> float:
    """The loss per unit of weight, from as many ranked outcomes as the tail's curve allows."""
    reach = min(max(error, _SLOPE_OUTCOMES * typical), max(tail / 2, 2 * typical))
    marks = np.searchsorted(reached, [tail - reach, tail - error, tail + error, tail + reach])
    first, upper, lower, last = np.minimum(marks, len(losses) - 1)
    if losses[upper] > losses[lower] and last > first:
        return float((losses[first] - losses[last]) / (reached[last] - reached[first]))
    return 0.0
