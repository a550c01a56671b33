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

_KEPT_OUTCOMES = 2**23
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
        return Paired(
            [pool.estimate(level) for pool in pools],
            [rests_on_few_paths(pool.blocks, var) for pool, var in zip(pools, pivots, strict=True)],
            [self._errors(at, pools, sums) for at in range(len(self._pairs))],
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
        def total(values: Floats) -> Total:
            at = np.flatnonzero(values != 0)
            return parts[0].layout.total(len(values), values[at], at)

        excesses = [np.maximum(p.losses - var, 0) for p, var in zip(parts, pivots, strict=True)]
        beyond = [(own > 0).astype(float) for own in excesses]
        sums = _Sums([total(own) for own in beyond], [], [], [])
        for before, after in self._pairs:
            crossings = beyond[after] - beyond[before]
            sums.crossings.append(total(crossings))
            sums.crossing_paths.append(int(np.count_nonzero(crossings != 0)))
            sums.excesses.append(total(excesses[after] - excesses[before]))
        return sums

    def _errors(
        self, pair: int, pools: Sequence[OutcomePool], sums: Sequence[_Sums]
    ) -> ChangeErrors:
        first, second = self._pairs[pair]
        before, after = (pools[at].estimate(self._level).var_se or 0.0 for at in (first, second))
        one, other = (mean_of(own.beyond[at] for own in sums)[1] for at in (first, second))
        if not (one and other):
            apart = 2 * before * after
        elif sum(own.crossing_paths[pair] for own in sums) < _FEWEST_CROSSINGS:
            apart = _local_variance(pools[first], pools[second], self._level)
        else:
            crossed = mean_of(own.crossings[pair] for own in sums)[1]
            apart = before * after * max(crossed**2 - (one - other) ** 2, 0) / (one * other)
        es_error = mean_of(own.excesses[pair] for own in sums)[1] / (1 - self._level)
        return ChangeErrors(math.sqrt((after - before) ** 2 + apart), es_error)


def _local_variance(before: OutcomePool, after: OutcomePool, level: float) -> float:
    """Of the change in a VaR, for a trade so small that too few paths cross to show it.

    Near the VaR, let the outcomes lie g apart, and the trade's loss scatter by s. Then √(2/π) s/g
    paths cross on average, each adding g². If none does, the change is the trade's loss on the one
    path at the VaR, with the variance s². This runs smoothly from the one case to the other.
    """
    losses, others = (np.concatenate([b.losses for b in pool.blocks]) for pool in (before, after))
    found = before.estimate(level)
    count = min(_NEIGHBOURS, len(losses))
    near = np.argpartition(np.abs(losses - found.var), count - 1)[:count]
    weights = np.concatenate([block.weights for block in before.blocks])[near]
    (spread, joint), (_, added) = np.cov(losses[near], (others - losses)[near], aweights=weights)
    scatter = math.sqrt(max(added - joint**2 / spread, 0)) if spread else 0.0
    gap = float(np.ptp(losses[near]) * (weights @ weights) / weights.sum() ** 2)
    gap *= before.kept_paths / (found.paths or before.kept_paths)
    return scatter**2 * gap / (gap + scatter * math.sqrt(math.pi / 2)) if scatter else 0.0
