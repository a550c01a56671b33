"""Contributions from a simulation, whose outcomes are drawn again block by block.

Euler's are each part's mean where the whole is at the VaR, or beyond.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from riskrun import Estimate, Floats, LossDistribution, Outcomes, OutsideBand, Run
from riskrun_builtin.analytics.allocation.bands import Bands, Retained
from riskrun_builtin.analytics.allocation.batch_means import BATCHES, BatchWeights, influence_terms
from riskrun_builtin.analytics.allocation.contributions import (
    Contributions,
    Figure,
    Multiples,
    Quantiles,
    SubPortfolios,
)

_MOST_RANKED_PATHS, _MOST_RANKED_OUTCOMES = 2**20, 2**28
"""Of one sub-portfolio, and of all. The few in a hundred that are near a VaR stay in memory."""


@dataclass(frozen=True)
class VarWindow:
    """A VaR, and the window of losses through which a straight line is fitted to each part."""

    level: float
    found: Estimate
    low: float
    high: float

    @classmethod
    def of(cls, whole: LossDistribution, level: float) -> Self:
        found, rare = whole.estimate(level), min(level, 1 - level)
        # The window narrows as the paths grow, so that its bias stays below its noise.
        half = rare * min(0.7, 1.2 * (rare * (found.paths or 1)) ** -0.2)
        ends = (whole.var(level - half), whole.var(level + half)) if found.var_se else (found.var,)
        rounding = 1e-10 * abs(found.var)
        return cls(level, found, min(*ends, found.var) - rounding, max(*ends, found.var) + rounding)

    def adder(self, whole: Floats, summing: Floats) -> Callable[[Floats], Floats]:
        """For one block, the function from parts x paths to three sums x parts x batches.

        They are over the window, over that times the loss less the VaR, and beyond the VaR.
        """
        past, is_near = whole - self.found.var, (whole >= self.low) & (whole <= self.high)
        at = np.flatnonzero(is_near | (past > 0))
        factors = np.column_stack([is_near, is_near * past, past > 0])[at]
        by = (factors[:, :, None] * summing[at, None, :]).reshape(len(at), 3 * summing.shape[1])
        return lambda parts: np.stack(np.hsplit(parts.take(at, axis=1) @ by, 3))

    def own_rows(self, whole: Floats) -> Floats:
        """The two rows that must follow the parts in the sums."""
        return np.array([np.ones(len(whole)), whole - self.found.var])

    def contributions(self, sums: Floats, counts: Floats) -> tuple[Figure, Figure, Floats]:
        """The parts' contributions to the VaR and to the ES, and the latter's influence terms."""
        near, tilted, beyond = sums
        moments = np.array([near[-2:], tilted[-2:]])
        inverse = self._inverse(moments[..., -1])
        line = inverse @ np.array([near[:-2, -1], tilted[:-2, -1]])
        residuals = np.array([near[:-2], tilted[:-2]]) - np.einsum("kp,jks->jps", line, moments)
        at_var, slopes = line
        var_influence = influence_terms(np.tensordot(inverse[0], residuals, 1), counts)
        var_se = np.hypot(np.linalg.norm(var_influence, axis=1), slopes * (self.found.var_se or 0))
        # The outcomes at the VaR make up whatever those beyond it lack of the tail's probability.
        excess = (beyond[:-2] - np.outer(at_var, beyond[-2])) / ((1 - self.level) * counts[-1])
        es_influence = influence_terms(excess, counts)
        es = Figure(at_var + excess[:, -1], np.linalg.norm(es_influence, axis=1))
        return Figure(at_var, var_se), es, es_influence

    def _inverse(self, moments: Floats) -> Floats:
        (weight, first), (_, second) = moments
        if weight * second - first * first > weight * weight * (1e-9 * self.found.var) ** 2:
            return np.asarray(np.linalg.inv(moments), float)
        # The window is one atom, which has no slope.
        return np.diag([1 / weight if weight else 0.0, 0.0])


def _matched(es: Figure, es_influence: Floats, total_se: float) -> Figure:
    """The errors of contributions that will be made to add up to an ES from other paths."""
    own = es_influence - np.outer(es.sizes, es_influence.sum(axis=0))
    return Figure(es.values, np.hypot(np.linalg.norm(own, axis=1), es.sizes * total_se))


class BlockLosses(NamedTuple):
    """The whole's loss on each path of a block, and the units' loss matrices in order."""

    whole: Outcomes
    matrices: Callable[[], Iterable[Floats]]

    def with_parts(self, parts: SubPortfolios | None) -> Iterator[tuple[Floats, Iterable[Floats]]]:
        """Each matrix, with the losses of its sub-portfolios a few at a time."""
        start = 0
        for matrix in self.matrices():
            yield matrix, parts.losses(self.whole.losses, matrix, start) if parts else ()
            start += len(matrix)


Blocks: TypeAlias = Sequence[Callable[[], BlockLosses]]
_Ranked: TypeAlias = tuple[BatchWeights, list[list[Retained]]]
"""What a block retains of each few sub-portfolios, at each confidence."""


class SimulatedContributions:
    """One pass over the blocks serves every confidence. `in_full` is more than Euler's figures."""

    def __init__(
        self, run: Run, whole: LossDistribution, blocks: Blocks, groups: Multiples, in_full: bool
    ) -> None:
        self._run, self._blocks, self._groups = run, blocks, groups
        self._windows = [VarWindow.of(whole, level) for level in run.scenario.confidence]
        self._first = blocks[0]()
        self._parts = SubPortfolios(groups, self._spreads()) if in_full else None
        self._bands: list[list[Bands]] = []
        count, first = len(self._parts.unit) if self._parts else 1, self._first.whole
        ranked_paths = min(_MOST_RANKED_PATHS, _MOST_RANKED_OUTCOMES // count)
        fewest = BATCHES if first.layout.joint else 1
        self._ranked_blocks = max(ranked_paths // len(first.losses), fewest)

    def found(self, total_se: Sequence[float] = ()) -> list[Contributions]:
        """`total_se` is the error of each ES, if they must add up to one from other paths."""
        return OutsideBand.widened(lambda widening: self._attempt(widening, total_se), step=4)

    def _spreads(self) -> Floats:
        whole = self._first.whole.losses
        weights = self._first.whole.weights / len(whole)
        squares = np.concatenate([np.square(matrix) @ weights for matrix in self._first.matrices()])
        variance = float(np.square(whole - whole @ weights) @ weights)
        return np.sqrt(squares / variance) if variance else np.full(len(squares), 1e99)

    def _attempt(self, widening: float, total_se: Sequence[float]) -> list[Contributions]:
        if self._parts:
            self._bands = [
                [Bands(losses, self._first.whole.layout, w.level, widening) for w in self._windows]
                for _, few_at_a_time in self._first.with_parts(self._parts)
                for losses in few_at_a_time
            ]
        sums, counts, ranked = np.zeros(()), np.zeros(()), []
        summaries = self._run.workers.map_here(self._summary, range(len(self._blocks)))
        for own_sums, (weights, retained) in summaries:
            sums, counts = sums + own_sums, counts + weights.counts
            if retained:
                ranked.append((weights, retained))
        found = []
        for at, window in enumerate(self._windows):
            var, es, es_influence = window.contributions(sums[at], counts)
            if total_se:
                es = _matched(es, es_influence, total_se[at])
            euler, parts = Contributions(self._groups.of(var), self._groups.of(es)), self._parts
            found.append(parts.completed(euler, self._quantiles(ranked, at)) if parts else euler)
        return found

    def _summary(self, index: int) -> tuple[Floats, _Ranked]:
        """A block's sums at each confidence, as from `VarWindow.adder`, and what it retains."""
        block = self._blocks[index]() if index else self._first
        whole = block.whole.losses
        weights = BatchWeights.of(block.whole.layout, len(whole), index)
        summing, bands = weights.summing(), iter(self._bands)
        adders = [window.adder(whole, summing) for window in self._windows]
        sums, retained, parts = [], [], self._parts if index < self._ranked_blocks else None
        for matrix, few_at_a_time in block.with_parts(parts):
            sums.append([add(matrix) for add in adders])
            for losses in few_at_a_time:
                retained.append([band.retained(losses, summing) for band in next(bands)])
        pairs = zip(adders, self._windows, strict=True)
        sums.append([add(window.own_rows(whole)) for add, window in pairs])
        return np.concatenate(sums, axis=2), (weights, retained)

    def _quantiles(self, ranked: Sequence[_Ranked], at: int) -> Quantiles:
        weights, rule = [own for own, _ in ranked], self._run.scenario.quantile

        def of_few(few: int) -> Quantiles:
            retained = [own[few][at] for _, own in ranked]
            return self._bands[few][at].quantiles(retained, weights, rule)

        found = self._run.workers.map_here(of_few, range(len(self._bands)))
        return Quantiles(*map(np.concatenate, zip(*found, strict=True)))
