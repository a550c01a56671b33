"""The VaRs of many mixes on the same paths, keeping only the outcomes near each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import NDArray

from riskrun import Floats, Indices, Layout, OutsideBand
from riskrun_builtin.analytics.allocation.sections import SECTIONS, Tally, sways
from riskrun_builtin.analytics.allocation.sub_portfolios import Quantiles

_BAND_ERRORS = 5
_BAND_OUTCOMES = 20
_SLOPE_OUTCOMES = 100


@dataclass(frozen=True)
class Catch:
    """One block's outcomes inside each mix's band, mix after mix, and its sums above."""

    starts: list[int]
    losses: Floats
    paths: NDArray[np.int32]
    above: Floats
    on_top: Floats
    """The weight of the outcomes at the band's upper end exactly, which may be a large atom."""


@dataclass(frozen=True)
class Bands:
    """For each mix, two losses that its VaR should lie between."""

    low: Floats
    high: Floats
    atoms: Indices
    """The mixes of which many outcomes are exactly `high`."""

    @classmethod
    def of(cls, losses: Floats, layout: Layout, level: float, widening: float) -> Self:
        """From the first block (mixes x paths)."""
        low, high = np.array([_band(own, layout, level, widening) for own in losses]).T
        return cls(low, high, np.flatnonzero((losses == high[:, None]).sum(axis=1) > 1))

    def catch(self, losses: Floats, matrix: Floats) -> Catch:
        """`matrix` is the block's `Tally.matrix`."""
        paths, atoms = losses.shape[1], self.atoms
        reached = losses >= self.high[:, None]
        inside = np.flatnonzero((losses >= self.low[:, None]) ^ reached)
        starts = np.searchsorted(inside, np.arange(len(losses) + 1) * paths)
        on_top = np.zeros(len(losses))
        on_top[atoms] = (losses[atoms] == self.high[atoms, None]) @ matrix[:, -1]
        above, where = reached.astype(float) @ matrix, inside.astype(np.int32) % paths
        return Catch(starts.tolist(), losses.take(inside), where, above, on_top)

    def quantiles(
        self, catches: Sequence[Catch], tallies: Sequence[Tally], level: float, rule: str
    ) -> Quantiles:
        counts = np.sum([tally.counts for tally in tallies], axis=0)
        tail = float((1 - Fraction(repr(level))) * int(counts[-1]))
        offsets = np.cumsum([0, *(len(tally.weights) for tally in tallies)])
        pooled = Tally(
            np.concatenate([tally.weights for tally in tallies]),
            np.concatenate([tally.section for tally in tallies]),
            np.concatenate([tally.section_weights for tally in tallies]),
            counts,
        )
        above = np.sum([catch.above for catch in catches], axis=0)
        on_top = np.sum([catch.on_top for catch in catches], axis=0)
        found = []
        for mix, high in enumerate(self.high):
            if above[mix, -1] - on_top[mix] < tail < above[mix, -1]:
                found.append((high, sways(0 * counts, counts), 0.0))
                continue
            spans = [(c, slice(c.starts[mix], c.starts[mix + 1])) for c in catches]
            losses = np.concatenate([catch.losses[span] for catch, span in spans])
            paths = np.concatenate(
                [c.paths[s] + o for (c, s), o in zip(spans, offsets, strict=False)]
            )
            found.append(_quantile(losses, paths, above[mix], pooled, tail, rule))
        return Quantiles(*map(np.array, zip(*found, strict=True)))


def _band(losses: Floats, layout: Layout, level: float, widening: float) -> tuple[float, float]:
    paths, order = len(losses), np.argsort(losses)[::-1]
    weights = np.ones(paths) if layout.weights is None else layout.weights[order]
    reached, tail = np.cumsum(weights), (1 - level) * paths

    def reach(weight: float) -> float:
        count = min(int(np.searchsorted(reached, weight)) + 1, paths)
        variance = layout.total(paths, np.ones(count), order[:count]).variance
        if variance is None:
            variance = float(weights[:count] @ weights[:count])
        return widening * _BAND_ERRORS * math.sqrt(variance)

    # By chance the block's tail may have no heavy path, and the VaR then lies higher.
    near, outcomes = reach(tail), int(widening * _BAND_OUTCOMES)
    far = max(near, reach(tail + near))
    worse, edge, better = np.searchsorted(reached, [tail - far, tail, tail + near])
    worse, better = min(worse - 1, edge - outcomes), max(better, edge + outcomes)
    low = losses[order[better]] if better < paths else -math.inf
    high = losses[order[worse]] if worse >= 0 else math.inf
    return float(low), float(high)


def _quantile(
    losses: Floats, paths: Indices, above: Floats, tally: Tally, tail: float, rule: str
) -> tuple[float, Floats, float]:
    order = np.argsort(losses)[::-1]
    losses, paths = losses[order], paths[order]
    reached = above[-1] + np.cumsum(tally.weights[paths])
    edge = int(np.searchsorted(reached, tail, "right" if rule == "lower" else "left"))
    if above[-1] >= tail or edge >= len(losses):
        raise OutsideBand
    worse = paths[: edge + 1]
    sums = above[:-1] + np.bincount(tally.section[worse], tally.section_weights[worse], SECTIONS)
    weight_sways = sways(sums, tally.counts)
    typical = float(tally.weights[paths[max(edge - 10, 0) : edge + 10]].mean())
    error = max(3 * float(np.linalg.norm(weight_sways)), 2 * typical)
    # The loss per unit of weight, from as many outcomes as the tail's curve allows.
    reach = min(max(error, _SLOPE_OUTCOMES * typical), max(tail / 2, 2 * typical))
    marks = np.searchsorted(reached, [tail - reach, tail - error, tail + error, tail + reach])
    first, upper, lower, last = np.minimum(marks, len(losses) - 1)
    slope = 0.0
    if losses[upper] > losses[lower] and last > first:
        slope = float((losses[first] - losses[last]) / (reached[last] - reached[first]))
    return float(losses[edge]), slope * weight_sways, slope * typical
