"""Pools the blocks of a simulation into one distribution, in bounded memory.

The first blocks are kept whole. They fix a narrow band around each VaR, and a later block returns
only its outcomes inside each band and its sums above it.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from riskrun.simulation.distribution import EmpiricalLosses, Estimate, LossDistribution
from riskrun.simulation.outcomes import Outcomes, Total, mean_of
from riskrun.simulation.ranking import OutsideBand, Ranking, Slice

_BAND_ERRORS = 8
_BAND_OUTCOMES = 100


class Pool(LossDistribution):
    """One scope's distribution, made from the kept blocks, to which later blocks are added."""

    @abstractmethod
    def summariser(self, widening: float) -> Callable[[Any], Any]:
        """A function that shrinks a later block to its summary. It must pickle.

        It is asked for once. `widening` is above 1 after a run that raised `OutsideBand`.
        """

    @abstractmethod
    def absorb(self, summary: Any) -> None:
        """Add a later block. Summaries come in the order of their blocks."""


@dataclass(frozen=True)
class _Band:
    low: float
    pivot: float
    """The kept blocks' VaR, at which every block's variance is taken."""
    high: float


def _summarise(bands: Sequence[_Band], block: Outcomes) -> list[tuple[Slice, Total, Total]]:
    return [(Slice.of(block, band.low, band.high), *block.beyond(band.pivot)) for band in bands]


class OutcomePool(EmpiricalLosses, Pool):
    """Simulated outcomes. All paths count at `confidences`; elsewhere the kept ones do."""

    def __init__(self, kept: Sequence[Outcomes], confidences: Sequence[float], rule: str) -> None:
        super().__init__(kept, rule)
        self._confidences = list(confidences)
        self._bands: list[_Band] = []
        self._summaries: list[list[tuple[Slice, Total, Total]]] = []
        self._estimates: dict[float, Estimate] = {}

    def summariser(self, widening: float) -> Callable[[Outcomes], Any]:
        self._bands = [self._band(confidence, widening) for confidence in self._confidences]
        summarise = partial(_summarise, self._bands)
        self._summaries = [summarise(block) for block in self.blocks]
        return summarise

    def absorb(self, summary: Any) -> None:
        self._summaries.append(summary)
        self._estimates.clear()

    def estimate(self, confidence: float) -> Estimate:
        if confidence not in self._estimates:
            banded = self._summaries and confidence in self._confidences
            found = self._from_bands(confidence) if banded else self._from_kept(confidence)
            self._estimates[confidence] = self._estimate(confidence, *found)
        return self._estimates[confidence]

    def probability_se(self, low: float, high: float) -> float:
        def total(block: Outcomes) -> Total:
            at = np.flatnonzero((block.losses > low) & (block.losses <= high))
            return block.layout.total(len(block.losses), np.ones(len(at)), at)

        return mean_of(map(total, self.blocks))[1]

    def _tail(self, confidence: float) -> Ranking:
        """The kept outcomes down to well below the VaR: ranking them all would cost more."""
        first, share = self.blocks[0], 1 - confidence
        size = len(first.losses)
        enough = 2.5 * share + 50 / size
        if len(self.blocks) > 1 and enough < 0.5:
            floor = Ranking([Slice.of(first)], size).loss_at(enough * size)
            ranking = Ranking([Slice.of(block, floor) for block in self.blocks], self.kept_paths)
            if ranking.reached[-1] > 1.8 * share * self.kept_paths:
                return ranking
        return self.ranking

    def _from_kept(self, confidence: float) -> tuple[Ranking, Sequence[Total], Sequence[Total]]:
        ranking = self._tail(confidence)
        var = ranking.var(confidence, "upper")
        counts, excesses = zip(*(block.beyond(var) for block in self.blocks), strict=True)
        return ranking, counts, excesses

    def _from_bands(self, confidence: float) -> tuple[Ranking, Sequence[Total], Sequence[Total]]:
        which = self._confidences.index(confidence)
        slices, counts, excesses = zip(*(row[which] for row in self._summaries), strict=True)
        ranking = Ranking(slices, sum(count.paths for count in counts))
        if not ranking.holds(confidence):
            raise OutsideBand
        return ranking, counts, excesses

    def _estimate(
        self, level: float, ranking: Ranking, counts: Sequence[Total], excesses: Sequence[Total]
    ) -> Estimate:
        share = 1 - level
        seen, probability_se = mean_of(counts)
        if seen == 0:
            probability_se = math.sqrt(share * level / ranking.paths)
        elif 0.5 < share / seen < 2:
            # The variance was taken at a loss near the VaR, whose tail differs a little.
            probability_se *= math.sqrt(share / seen)
        var_se = ranking.var_se(level, probability_se)
        return Estimate(
            var=ranking.var(level, self.rule),
            es=ranking.es(level),
            var_se=var_se,
            # With nothing beyond it the ES is the VaR, and is no better known.
            es_se=mean_of(excesses)[1] / share if seen else var_se,
            paths=ranking.paths,
            beyond=ranking.beyond(level),
        )

    def _band(self, confidence: float, widening: float) -> _Band:
        ranking, counts, _ = self._from_kept(confidence)
        tail = ranking.tail_weight(confidence)
        reach = widening * _BAND_ERRORS * mean_of(counts)[1] * self.kept_paths
        if tail + reach > ranking.reached[-1]:
            ranking = self.ranking
        low, high = ranking.band(tail, tail - reach, tail + reach, int(widening * _BAND_OUTCOMES))
        if ranking.reached[-1] <= self.kept_paths - 0.5:
            low = max(low, float(ranking.losses[-1]))  # Only the tail was ranked.
        return _Band(low, ranking.loss_at(tail), high)
