"""Jumps on top of a diffusion.

Each stream's count and total size come from two terminal normals of their own. Where the jumps
make the tail, a sampler can then look for them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, pdtr, pdtrc

from riskrun import Dynamics, Floats, Indices
from riskrun_builtin.analytics.dynamics.diffusion import Parameters


@dataclass(frozen=True)
class JumpStream:
    number: int
    factors: Indices
    rate: float
    mean: float
    volatility: float

    def total(self, for_count: Floats, for_size: Floats, years: float) -> Floats:
        fewest, thresholds = self._thresholds(years)
        count = fewest + np.searchsorted(thresholds, for_count)
        return count * self.mean + np.sqrt(count) * self.volatility * for_size

    def loadings(self, years: float) -> tuple[float, float]:
        """The total's covariance with each of its two normals."""
        fewest, thresholds = self._thresholds(years)
        chances = np.diff(ndtr(thresholds), prepend=0)
        by_count = np.exp(-(thresholds**2) / 2).sum() / math.sqrt(2 * math.pi)
        by_size = chances @ np.sqrt(fewest + np.arange(len(chances)))
        return float(self.mean * by_count), float(self.volatility * by_size)

    def _thresholds(self, years: float) -> tuple[int, Floats]:
        """The least count that can occur, and the normals at which it rises by one."""
        expected = self.rate * years
        reach = 10 * math.sqrt(expected) + 30
        counts = np.arange(max(0, int(expected - reach)), int(expected + reach))
        below, above = pdtr(counts, expected), pdtrc(counts, expected)
        return int(counts[0]), np.where(below < 0.5, ndtri(below), -ndtri(above))


@dataclass
class WithJumps(Dynamics):
    diffusion: Dynamics
    names: list[str]
    streams: Sequence[JumpStream]
    period: float
    """In years."""

    def __post_init__(self) -> None:
        self.dimension = self.diffusion.dimension + 2 * len(self.streams)

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        first = self.diffusion.dimension
        changes = self.diffusion.changes(normals[:, :first], horizon, rng)
        for at, stream in zip(range(first, self.dimension, 2), self.streams, strict=True):
            total = stream.total(normals[:, at], normals[:, at + 1], horizon * self.period)
            changes[:, stream.factors] += total[:, None]
        return changes

    def loadings(self, horizon: int) -> Floats:
        parts = [self.diffusion.loadings(horizon)]
        for stream in self.streams:
            parts.append(np.zeros((len(parts[0]), 2)))
            parts[-1][stream.factors] = stream.loadings(horizon * self.period)
        return np.hstack(parts)

    def parameters(self) -> Parameters:
        rows = self.diffusion.parameters()
        for stream in self.streams:
            rows += [
                (self.names[at], f"jump_{stream.number}_{key}", getattr(stream, key))
                for at in stream.factors
                for key in ("rate", "mean", "volatility")
            ]
        return rows
