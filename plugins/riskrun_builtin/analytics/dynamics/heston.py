"""Simulates Heston's model. Only V takes steps: given its path, the factors' changes are normal.

V follows the quadratic-exponential scheme of Andersen, "Efficient Simulation of the Heston
Stochastic Volatility Model", which has each step's exact mean and variance and is never negative.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, log_ndtr

from riskrun import Floats, bridge
from riskrun_builtin.analytics.dynamics.diffusion import Brownian, Parameters
from riskrun_builtin.kernels.correlate import correlate

_NEAR_ZERO = 1.5
"""From this variance over squared mean, the next V is drawn as zero or an exponential."""
_TINY = 1e-100


@dataclass(frozen=True)
class Variance:
    reversion: float
    volatility: float
    step: float
    """In years."""

    def integrals(
        self, normals: Floats, steps: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """∫V dt and ∫√V dW, with time counted in steps, given where W ends."""
        pull = self.reversion * self.step
        closed, lasting = -math.expm1(-pull), float(exprel(-pull))
        end_weight = lasting / (2 - closed)
        scale = self.volatility**2 * self.step * lasting
        level, area, driven = np.ones(len(normals)), np.zeros(len(normals)), np.zeros(len(normals))
        for shock in bridge(normals, steps, rng):
            kept = level * (1 - closed)
            mean = np.maximum(kept + closed, _TINY)
            spread = scale * (kept + closed / 2)
            expected_area = level * lasting + (1 - lasting)
            growth, standardised = _next_over_mean(spread / mean**2, shock)
            level = mean * growth
            area += expected_area + (level - mean) * end_weight
            driven += standardised * np.sqrt(expected_area)
        return np.maximum(area, 0), driven


def _next_over_mean(dispersion: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """A draw with mean 1 and variance `dispersion`, and the same draw standardised."""
    rest = 2 - np.minimum(dispersion, _NEAR_ZERO)
    squared = (2 - rest) / (rest + np.sqrt(2 * rest))
    quadratic = np.sqrt(squared) * (normals**2 - 1) + 2 * normals
    standardised = quadratic / np.sqrt(4 + 2 * squared)
    growth = np.maximum(1 + standardised * np.sqrt(dispersion), 0)
    if len(low := np.flatnonzero(dispersion > _NEAR_ZERO)):
        size = (dispersion[low] + 1) / 2
        growth[low] = size * np.maximum(-np.log(size) - log_ndtr(-normals[low]), 0)
        standardised[low] = (growth[low] - 1) / np.sqrt(dispersion[low])
    return growth, standardised


@dataclass
class HestonDynamics(Brownian):
    """The last terminal normal drives V."""

    convexity: Floats
    """What each factor's mean change in a period loses for each unit of V."""
    variance: Variance
    steps: int
    levered: int | None
    correlation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.dimension += 1
        self.axis = np.zeros(self.dimension - 1)
        """The unit vector of normals that drives the levered factor."""
        if self.levered is not None:
            self.axis = self.root[self.levered] / self.deviations[self.levered]
        self.responses = self.root @ self.axis
        self.replaced = 1 - math.sqrt(1 - self.correlation**2)

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        own = normals[:, :-1]
        area, driven = self.variance.integrals(normals[:, -1], horizon * self.steps, rng)
        periods = area / self.steps
        changes = correlate(own, self.root)
        changes *= np.sqrt(periods)[:, None]
        # Along the levered factor, some of its own noise gives way to that of V.
        swapped = self.correlation / math.sqrt(self.steps) * driven
        swapped -= self.replaced * np.dot(own, self.axis) * np.sqrt(periods)
        changes += np.outer(swapped, self.responses)
        if self.convexity.any():
            changes -= np.outer(periods - horizon, self.convexity)
        changes += self.mean * horizon
        return changes

    def loadings(self, horizon: int) -> Floats:
        own = self.root - self.replaced * np.outer(self.responses, self.axis)
        return np.column_stack([own, self.correlation * self.responses]) * math.sqrt(horizon)

    def parameters(self) -> Parameters:
        rows: Parameters = [
            (None, "reversion", self.variance.reversion),
            (None, "vol_of_variance", self.variance.volatility),
            *super().parameters(),
        ]
        if self.levered is not None:
            rows.append((self.names[self.levered], "leverage", self.correlation))
        return rows
