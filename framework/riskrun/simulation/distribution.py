"""What every method returns: a loss distribution that knows its own error."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.market.moves import Moves
from riskrun.simulation.outcomes import Layout, Outcomes
from riskrun.simulation.ranking import Ranking, Slice


@dataclass(frozen=True)
class Estimate:
    """The figures at one confidence. What does not exist, or is not simulated, is None."""

    var: float
    es: float | None
    var_se: float | None = None
    es_se: float | None = None
    paths: int | None = None
    beyond: int | None = None
    """How many simulated outcomes the tail rests on."""
    extra: Mapping[str, float | None] = field(default_factory=dict)
    """Further columns for the result's row."""

    @property
    def has_few_outcomes(self) -> bool:
        """Whether too few outcomes lie beyond the VaR to trust it or its error."""
        return self.beyond is not None and self.beyond < 10


class LossDistribution(ABC):
    """The distribution of the loss over one horizon. Losses are positive."""

    details: Mapping[str, Any] = MappingProxyType({})
    """Further columns for each of its rows in the results, such as the sampler."""
    moves: Sequence[Callable[[], tuple[Moves, Layout]]] = ()
    """For a fully revalued market book: one function per block, which draws its moves again."""
    parts: Sequence[Callable[[], tuple[Mapping[str, Floats], Layout]]] = ()
    """For a total: one function per block, which draws each part's losses on the same paths."""
    addends: Mapping[str, "LossDistribution"] = MappingProxyType({})
    """For a total that a dependence joins: each part's own distribution, net of any covers."""

    @abstractmethod
    def estimate(self, confidence: float) -> Estimate:
        """The VaR and the ES, with their standard errors."""

    @abstractmethod
    def cdf(self, losses: Floats) -> Floats:
        """The probability of losing each amount or less."""

    def var(self, confidence: float) -> float:
        return self.estimate(confidence).var

    def es(self, confidence: float) -> float | None:
        return self.estimate(confidence).es

    def probability_se(self, low: float, high: float) -> float | None:
        """The standard error of P(low < loss ≤ high), if that is simulated."""
        return None

    def normal_covariance(self) -> Floats | None:
        """If the loss is the book's deltas times normal changes of mean zero: their covariance."""
        return None

    def position_contributions(self, confidence: float) -> tuple[Floats, Floats] | None:
        """Each position's Euler contributions to the VaR and to the ES, if a formula gives them."""
        return None

    def span(self) -> tuple[float, float]:
        """The least and the greatest loss that a chart should show."""
        return self.var(1e-5), self.var(1 - 1e-5)

    def outcomes(self, most: int) -> tuple[Floats, Floats]:
        """At most this many losses, with weights that add up to 1, that stand for the whole."""
        levels = (np.arange(most) + 0.5) / most
        return np.array([self.var(float(p)) for p in levels]), np.full(most, 1 / most)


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
