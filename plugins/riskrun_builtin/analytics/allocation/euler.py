"""Euler's contributions from paths: each part's mean where the whole is at the VaR, or beyond."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun import Estimate, Floats, LossDistribution
from riskrun_builtin.analytics.allocation.batch_means import influence_terms
from riskrun_builtin.analytics.allocation.contributions import Figure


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
        misfit = np.array([near[:-2], tilted[:-2]]) - np.einsum("kp,jks->jps", line, moments)
        at_var, slopes = line
        var_influence = influence_terms(np.tensordot(inverse[0], misfit, 1), counts)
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


def matched(es: Figure, es_influence: Floats, total_se: float) -> Figure:
    """The errors of contributions that will be made to add up to an ES from other paths."""
    own = es_influence - np.outer(es.sizes, es_influence.sum(axis=0))
    return Figure(es.values, np.hypot(np.linalg.norm(own, axis=1), es.sizes * total_se))
