"""Gamma losses."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import Floats
from riskrun_builtin.severities._closed_form import ClosedForm, log


class Gamma(ClosedForm):
    """Gamma losses, with a light tail and the mean `shape` × `scale`."""

    type: Literal["gamma"] = "gamma"
    shape: float = Field(gt=0, description="The shape. One is exponential.")
    scale: float = Field(gt=0, description="The scale, in money.")

    def sf(self, x: Floats) -> Floats:
        from scipy.special import gammaincc

        return np.asarray(gammaincc(self.shape, np.maximum(x, 0) / self.scale))

    def isf(self, q: Floats) -> Floats:
        from scipy.special import gammainccinv

        return np.asarray(self.scale * gammainccinv(self.shape, q))

    def logpdf(self, x: Floats) -> Floats:
        scaled = x / self.scale
        constant = math.lgamma(self.shape) + math.log(self.scale)
        return np.where(x > 0, (self.shape - 1) * log(scaled) - scaled - constant, -np.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, self.scale, size)

    def limited_mean(self, x: Floats) -> Floats:
        from scipy.special import gammainc

        below = self.expected_size() * gammainc(self.shape + 1, x / self.scale)
        return np.asarray(below + x * self.sf(x))

    def expected_size(self) -> float:
        return self.shape * self.scale

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        mean = float(amounts.mean())
        shapes = (mean**2 / float(amounts.var()), 1.0)
        return [{"shape": shape, "scale": mean / shape} for shape in shapes]

    @classmethod
    def fit_bounds(cls, amounts: Floats, threshold: float) -> dict[str, tuple[float, float]]:
        return {"shape": (1e-3, 1e8)}
