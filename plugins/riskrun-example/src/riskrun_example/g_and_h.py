"""A severity that SciPy lacks, so that it writes its own `isf`, `sf` and `logpdf`."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

import riskrun
from riskrun import Floats

_REACH = 38.0
"""A normal's tail beyond this is below the least number that a float holds."""
_MOST_STEPS = 50


class GAndH(riskrun.Severity):
    """Tukey's g-and-h: a normal Z becomes the loss median × (1 + (exp(gZ) − 1) exp(hZ²/2)).

    With h = 0 that is the lognormal with sigma = g, and a larger h gives a power tail of index
    1/h. That would also stretch the least losses below zero, so h acts only above the median.
    """

    type: Literal["g_and_h"] = "g_and_h"
    median: float = Field(gt=0, description="Half of the losses are larger than this.")
    g: float = Field(gt=0, le=10, description="The skew.")
    h: float = Field(ge=0, lt=1, description="The weight of the tail.")

    def isf(self, q: Floats) -> Floats:
        from scipy.special import ndtri

        return self._loss(-ndtri(q))

    def sf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(-self._score(x)))

    def logpdf(self, x: Floats) -> Floats:
        z, g = self._score(x), self.g
        above = np.maximum(z, 0)
        log_slope = (
            self.h * above**2 / 2 + g * z + np.log(g - self.h * above * np.expm1(-g * above))
        )
        log_normal = -(z**2) / 2 - math.log(2 * math.pi) / 2
        return np.where(x > 0, log_normal - log_slope - math.log(self.median), -np.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Optional, and faster than going through `isf`."""
        return self._loss(rng.standard_normal(size))

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        """Optional: where `fitted` sets out from."""
        skew = min(float(np.log(amounts).std()), 5)
        return [{"median": float(np.median(amounts)), "g": skew, "h": 0.05}]

    def _loss(self, z: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            upper = 1 + np.expm1(self.g * z) * np.exp(self.h * z**2 / 2 if self.h else 0)
            return self.median * np.where(z > 0, upper, np.exp(self.g * z))

    def _score(self, x: Floats) -> Floats:
        """The Z of each loss. Above the median there is no formula for it."""
        with np.errstate(divide="ignore"):
            z = np.clip(np.log(np.maximum(x, 0) / self.median) / self.g, -_REACH, _REACH)
        unknown = (z > 1e-9) & (x < self._loss(np.array(_REACH)))
        z[unknown] = self._solved(np.log(x[unknown] / self.median - 1), z[unknown])
        return np.asarray(z)

    def _solved(self, target: Floats, z: Floats) -> Floats:
        """Newton's method in log z, where the curve is convex, from the lognormal's larger z."""
        for _ in range(_MOST_STEPS):
            skewed, tail = self.g * z, self.h * z**2
            share = -np.expm1(-skewed)
            step = (skewed + np.log(share) + tail / 2 - target) / (skewed / share + tail)
            z = z * np.exp(-step)
            if (np.abs(step) < 1e-8).all():
                break
        return z
