"""The figures of many books on the same paths, and the errors of their differences.

To first order a VaR's error is that of the share of paths beyond it, over the density there, and
an ES's is that of the mean excess, over 1 - p. Both are sums over paths. So is the difference of
two, in which all that the books have in common cancels.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riskrun import (
    Estimate,
    Floats,
    Layout,
    LossDistribution,
    Moves,
    OutcomePool,
    Outcomes,
    OutsideBand,
    Run,
    Total,
    mean_of,
)
from riskrun_builtin.analytics.tails.impacts import rests_on_few_paths

_KEPT_OUTCOMES = 2**24
_FEWEST_CROSSINGS = 20
_NEIGHBOURS = 100


class ChangeErrors(NamedTuple):
    var: float
    es: float


class Paired(NamedTuple):
    estimates: list[Estimate]
    rest_on_few: list[bool]
    """Whether a handful of paths make nearly all the error of each part's ES."""
    errors: list[ChangeErrors]
    """For each pair."""


class _Sums(NamedTuple):
    """Of one block. A path crosses if it is beyond one VaR of a pair, and not the other."""

    beyond: list[Total]
    crossings: list[Total]
    crossing_paths: list[int]
    excesses: list[Total]


class PairedPaths:
    """`losses` gives each part's loss on each path. A pair is the parts before and after."""

    def __init__(
        self,
        run: Run,
        whole: LossDistribution,
        losses: Callable[[Moves], Sequence[Floats]],
        pairs: Sequence[tuple[int, int]],
        level: float,
    ) -> None:
        self._run, self._draws, self._losses = run, whole.moves, losses
        self._pairs, self._level = pairs, level

    def figures(self) -> Paired:
        return OutsideBand.widened(self._attempt, step=8)

    def _attempt(self, widening: float) -> Paired:
        level, in_order = self._level, self._run.workers.map_here
        kept = [self._drawn(self._draws[0])]
        count = max(_KEPT_OUTCOMES // sum(len(part.losses) for part in kept[0]), 1)
        kept += in_order(self._drawn, self._draws[1:count])
        rule = self._run.scenario.quantile
        pools = [OutcomePool(own, [level], rule) for own in zip(*kept, strict=True)]
        pivots = list(in_order(lambda pool: pool.var(level), pools))
        sums = list(in_order(partial(self._summed, pivots), kept))
        if later := self._draws[count:]:
            summarisers = [pool.summariser(widening) for pool in pools]
            for summaries, own in in_order(partial(self._summarised, summarisers, pivots), later):
                sums.append(own)
                for pool, summary in zip(pools, summaries, strict=True):
                    pool.absorb(summary)
        near = {at: _Neighbourhood(pools[at], level) for at in {first for first, _ in self._pairs}}
        return Paired(
            [pool.estimate(level) for pool in pools],
            [rests_on_few_paths(pool.blocks, var) for pool, var in zip(pools, pivots, strict=True)],
            [self._errors(at, pools, sums, near[own[0]]) for at, own in enumerate(self._pairs)],
        )

    def _drawn(self, draw: Callable[[], tuple[Moves, Layout]]) -> list[Outcomes]:
        moves, layout = draw()
        return [Outcomes(own, layout) for own in self._losses(moves)]

    def _summarised(
        self,
        summarisers: Sequence[Callable[[Outcomes], Any]],
        pivots: Sequence[float],
        draw: Callable[[], tuple[Moves, Layout]],
    ) -> tuple[list[Any], _Sums]:
        parts = self._drawn(draw)
        summaries = [summarise(part) for summarise, part in zip(summarisers, parts, strict=True)]
        return summaries, self._summed(pivots, parts)

    def _summed(self, pivots: Sequence[float], parts: Sequence[Outcomes]) -> _Sums:
        total = partial(parts[0].layout.total, len(parts[0].losses))
        is_beyond = [part.losses > var for part, var in zip(parts, pivots, strict=True)]
        sums = _Sums(
            [total(np.ones(len(at)), at) for at in map(np.flatnonzero, is_beyond)], [], [], []
        )
        for pair in self._pairs:
            was, now = (is_beyond[own] for own in pair)
            crossing, either = np.flatnonzero(was != now), np.flatnonzero(was | now)
            before, after = (np.maximum(parts[own].losses[either] - pivots[own], 0) for own in pair)
            sums.crossings.append(total(np.where(now[crossing], 1.0, -1.0), crossing))
            sums.crossing_paths.append(len(crossing))
            sums.excesses.append(total(after - before, either))
        return sums

    def _errors(
        self, pair: int, pools: Sequence[OutcomePool], sums: Sequence[_Sums], near: "_Neighbourhood"
    ) -> ChangeErrors:
        parts, level = self._pairs[pair], self._level
        es_error = mean_of(own.excesses[pair] for own in sums)[1] / (1 - level)
        before, after = (pools[at].estimate(level).var_se or 0.0 for at in parts)
        one, other = (mean_of(own.beyond[at] for own in sums)[1] for at in parts)
        if not (one and other and before):
            return ChangeErrors(math.hypot(before, after), es_error)
        stretch, shuffle = near.effect(pools[parts[1]], 1 + after / before)
        # Too few crossings say little of their own variance, and so do only light ones.
        if sum(own.crossing_paths[pair] for own in sums) < _FEWEST_CROSSINGS:
            return ChangeErrors(math.sqrt((stretch * before) ** 2 + shuffle), es_error)
        crossed = mean_of(own.crossings[pair] for own in sums)[1]
        apart = before * after * max(crossed**2 - (one - other) ** 2, 0) / (one * other)
        if shuffle < _FEWEST_CROSSINGS * near.gap**2:
            apart = max(apart, shuffle)
        return ChangeErrors(math.sqrt((after - before) ** 2 + apart), es_error)


class _Neighbourhood:
    """The kept outcomes nearest to a VaR, which lie `gap` apart.

    If a trade moves each by about d against its neighbours, d / gap paths cross on average, and
    each adds gap² to the variance of the change. If none crosses, the change is the trade's loss
    on the one path at the VaR, with the variance d². So d² / (1 + d / gap) serves both cases.
    """

    def __init__(self, pool: OutcomePool, level: float) -> None:
        losses, found = _kept_losses(pool), pool.estimate(level)
        count = min(_NEIGHBOURS, len(losses))
        self._near = np.argpartition(np.abs(losses - found.var), count - 1)[:count]
        self._losses = losses[self._near]
        self._weights = weights = np.concatenate([b.weights for b in pool.blocks])[self._near]
        self.gap = float(np.ptp(self._losses) * (weights @ weights) / weights.sum() ** 2)
        self.gap *= pool.kept_paths / (found.paths or pool.kept_paths)

    def effect(self, after: OutcomePool, steepest: float) -> tuple[float, float]:
        """How the trade's loss grows with the book's, and the variance that the rest of it adds."""
        if not self.gap:
            return 0.0, 0.0
        losses, added = (
            self._losses - self._losses.mean(),
            _kept_losses(after)[self._near] - self._losses,
        )
        # A path that leaps, as past a far strike, crosses only once all the same.
        most = steepest * np.ptp(losses)
        added = np.clip(added - np.median(added), -most, most)
        line = np.polyfit(losses, added, 1, w=np.sqrt(self._weights))
        offs = np.abs(added - np.polyval(line, losses))
        shuffle = np.average(offs**2 / (1 + offs / self.gap), weights=self._weights)
        return float(line[0]), float(shuffle)


def _kept_losses(pool: OutcomePool) -> Floats:
    return np.concatenate([block.losses for block in pool.blocks])
