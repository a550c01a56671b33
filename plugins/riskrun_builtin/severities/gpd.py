"""The generalised Pareto distribution."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import Floats
from riskrun_builtin.severities._closed_form import TINY, ClosedForm, log


class Gpd(ClosedForm):
    """Generalised Pareto losses: P(X > x) = (1 + shape (x − location) / scale)^(−1 / shape).

    The variance is infinite from a shape of 0.5, and the mean from 1. A fit holds `location` at
    the cell's threshold.
    """

    type: Literal["gpd"] = "gpd"
    shape: float = Field(description="One over the tail index. Zero is exponential.")
    scale: float = Field(gt=0, description="The scale, in money.")
    location: float = Field(default=0, ge=0, description="The smallest loss.")

    def _hazard(self, x: Floats) -> Floats:
        """−log P(X > x)."""
        excess = np.maximum(x - self.location, 0) / self.scale
        if self.shape == 0:
            return excess
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.shape * excess, -1)) / self.shape

    def _at_hazard(self, hazard: Floats) -> Floats:
        excess = np.expm1(self.shape * hazard) / self.shape if self.shape else hazard
        return self.location + self.scale * excess

    def sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def isf(self, q: Floats) -> Floats:
        return self._at_hazard(-log(q))

    def logpdf(self, x: Floats) -> Floats:
        hazard = self._hazard(x)
        inside = (x >= self.location) & np.isfinite(hazard)
        density = -(1 + self.shape) * np.minimum(hazard, 1 / TINY) - math.log(self.scale)
        return np.where(inside, density, -np.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._at_hazard(rng.standard_exponential(size))

    def limited_mean(self, x: Floats) -> Floats:
        hazard, power = self._hazard(x), self.shape - 1
        excess = np.expm1(power * hazard) / power if power else hazard
        return np.minimum(x, self.location) + self.scale * excess

    def expected_size(self) -> float:
        return self.location + self.scale / (1 - self.shape) if self.shape < 1 else math.inf

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        typical = float(np.median(amounts[amounts > threshold])) - threshold
        return [
            {"shape": shape, "scale": typical * shape / (2**shape - 1), "location": threshold}
            for shape in (0.1, 1.0)
        ]

    @classmethod
    def fit_bounds(cls, amounts: Floats, threshold: float) -> dict[str, tuple[float, float]]:
        # Below a shape of −1 the likelihood has no maximum.
        return {"shape": (-0.95, 5), "location": (threshold, threshold)}
