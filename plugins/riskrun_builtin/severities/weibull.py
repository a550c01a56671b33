"""Weibull losses."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import Floats
from riskrun_builtin.severities._closed_form import ClosedForm, log


class Weibull(ClosedForm):
    """Weibull losses: P(X > x) = exp(−(x / scale)^shape). A shape below 1 gives a heavy tail."""

    type: Literal["weibull"] = "weibull"
    shape: float = Field(gt=0, description="The shape. One is exponential.")
    scale: float = Field(gt=0, description="The scale, in money.")

    def _hazard(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (np.maximum(x, 0) / self.scale) ** self.shape

    def sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def isf(self, q: Floats) -> Floats:
        return self.scale * np.abs(log(q)) ** (1 / self.shape)

    def logpdf(self, x: Floats) -> Floats:
        rise = (self.shape - 1) * log(x / self.scale) + math.log(self.shape / self.scale)
        return np.where(x > 0, rise - self._hazard(x), -np.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * rng.standard_exponential(size) ** (1 / self.shape)

    def limited_mean(self, x: Floats) -> Floats:
        from scipy.special import gammainc

        hazard = self._hazard(x)
        below = self.expected_size() * gammainc(1 + 1 / self.shape, hazard)
        return np.asarray(below + x * np.exp(-hazard))

    def expected_size(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        # The logarithm is Gumbel, with a deviation of 1.28 / shape.
        logs = np.log(amounts)
        shape, scale = 1.28 / float(logs.std()), math.exp(logs.mean())
        return [{"shape": shape, "scale": scale}, {"shape": shape / 4, "scale": scale / 10}]

    @classmethod
    def fit_bounds(cls, amounts: Floats, threshold: float) -> dict[str, tuple[float, float]]:
        return {"shape": (0.05, 1e4), "scale": (amounts.min() * 1e-30, amounts.max() * 1e3)}
