"""The figures of many parts of a book, which may overlap, in one more pass over its simulation."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riskrun import (
    Estimate,
    Floats,
    LossDistribution,
    Moves,
    OutcomePool,
    Outcomes,
    OutsideBand,
    Run,
)
from riskrun_builtin.analytics.allocation.batch_means import BATCHES, BatchWeights
from riskrun_builtin.analytics.allocation.contributions import Contributions
from riskrun_builtin.analytics.allocation.simulated import VarWindow

_KEPT_OUTCOMES, _RANKED_OUTCOMES = 2**23, 2**28
"""Over all parts: those kept whole, and those of which the few near a VaR stay in memory."""
_ROUNDING = 1e-6


class _Drawn(NamedTuple):
    sums: Floats
    """As from `VarWindow.adder`."""
    counts: Floats
    parts: list[Any]
    """Each part's outcomes or their summary, if they are wanted."""


class SharedPaths:
    """`losses` gives each part's loss on each path (parts x paths). The first part is the whole."""

    def __init__(
        self,
        run: Run,
        whole: LossDistribution,
        losses: Callable[[Moves], Floats],
        parts: int,
        level: float,
    ) -> None:
        self._run, self._draws, self._losses = run, whole.moves, losses
        self._window, self._parts = VarWindow.of(whole, level), parts

    def figures(self, *, ranked: bool) -> tuple[Contributions, list[Estimate] | None]:
        """Euler's contributions, and if `ranked` each part's own VaR and ES."""
        if not ranked:
            return self._euler(self._drawn(range(len(self._draws)), ())), None
        return OutsideBand.widened(self._attempt, step=8)

    def _attempt(self, widening: float) -> tuple[Contributions, list[Estimate]]:
        blocks, level = range(len(self._draws)), self._window.level
        moves, layout = self._draws[0]()
        outcomes = self._parts * moves.paths
        kept = max(_KEPT_OUTCOMES // outcomes, 1)
        ranked = max(_RANKED_OUTCOMES // outcomes, BATCHES if layout.joint else kept)
        first = self._drawn(blocks[:kept], [lambda whole: whole] * self._parts)
        by_part = zip(*(block.parts for block in first), strict=True)
        pools = [OutcomePool(own, [level], self._run.scenario.quantile) for own in by_part]
        summarisers = [pool.summariser(widening) for pool in pools] if blocks[kept:] else []
        later = self._drawn(blocks[kept:ranked], summarisers)
        for block in later:
            for pool, summary in zip(pools, block.parts, strict=True):
                pool.absorb(summary)
        estimates = [pool.estimate(level) for pool in pools]
        return self._euler([*first, *later, *self._drawn(blocks[ranked:], ())]), estimates

    def _drawn(self, blocks: range, keepers: Sequence[Callable[[Outcomes], Any]]) -> list[_Drawn]:
        return list(self._run.workers.map_here(partial(self._draw, keepers), blocks))

    def _draw(self, keepers: Sequence[Callable[[Outcomes], Any]], index: int) -> _Drawn:
        moves, layout = self._draws[index]()
        losses, weights = self._losses(moves), BatchWeights.of(layout, moves.paths, index)
        add = self._window.adder(losses[0], weights.summing())
        sums = np.concatenate([add(losses), add(self._window.own_rows(losses[0]))], axis=1)
        parts = [keep(Outcomes(own, layout)) for keep, own in zip(keepers, losses, strict=False)]
        return _Drawn(sums, weights.counts, parts)

    def _euler(self, blocks: Sequence[_Drawn]) -> Contributions:
        sums = np.sum([block.sums for block in blocks], axis=0)
        counts = np.sum([block.counts for block in blocks], axis=0)
        return Contributions(*self._window.contributions(sums, counts)[:2])


def agree(ours: Estimate, theirs: Estimate) -> bool:
    """False for a method that does more than the short cut did, such as fit a tail to outcomes."""
    noise = 0.0 if ours.paths == theirs.paths else 5.0
    pairs = (ours.var, theirs.var, ours.var_se), (ours.es, theirs.es, ours.es_se)
    return all(
        own is not None
        and given is not None
        and math.isclose(own, given, rel_tol=1e-7, abs_tol=noise * (error or 0) + _ROUNDING)
        for own, given, error in pairs
    )
