"""The distribution of a finite set of outcomes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.simulation.distribution import Estimate, LossDistribution
from riskrun.simulation.outcomes import Outcomes
from riskrun.simulation.ranking import Ranking, Slice


class EmpiricalLosses(LossDistribution):
    """Outcomes taken as the distribution itself, as in historical simulation: no error bars."""

    def __init__(self, blocks: Sequence[Outcomes], rule: str = "upper") -> None:
        self.blocks, self.rule = blocks, rule
        self.kept_paths = sum(len(block.losses) for block in blocks)

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking([Slice.of(block) for block in self.blocks], self.kept_paths)

    @staticmethod
    def ranked(losses: Floats, weights: Floats, paths: int, weight_above: float = 0.0) -> Ranking:
        """Ranks those of `paths` outcomes that lie in a band, to find a VaR without the rest."""
        return Ranking([Slice(losses, weights, np.ones(len(losses)), weight_above, 0, 0)], paths)

    def estimate(self, confidence: float) -> Estimate:
        var, es = self.ranking.var(confidence, self.rule), self.ranking.es(confidence)
        return Estimate(var, es, paths=self.kept_paths)

    def cdf(self, losses: Floats) -> Floats:
        above = np.searchsorted(-self.ranking.losses, -np.asarray(losses), "left")
        reached = np.concatenate([[0.0], self.ranking.reached])
        probabilities: Floats = 1 - reached[above] / reached[-1]
        return probabilities

    def span(self) -> tuple[float, float]:
        return float(self.ranking.losses[-1]), float(self.ranking.losses[0])

    def outcomes(self, most: int) -> tuple[Floats, Floats]:
        if most >= self.kept_paths:
            weights = np.concatenate([block.weights for block in self.blocks])
            return np.concatenate([block.losses for block in self.blocks]), weights / weights.sum()
        # The first few paths of a stratified block are no fair sample; even quantiles always are.
        levels = (np.arange(most) + 0.5) / most * self.ranking.reached[-1]
        losses = self.ranking.losses[np.searchsorted(self.ranking.reached, levels)]
        return losses, np.full(most, 1 / most)
