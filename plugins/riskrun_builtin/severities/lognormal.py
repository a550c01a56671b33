"""Losses whose logarithm is normal."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from riskrun import Floats, Plausible
from riskrun_builtin.severities._closed_form import log
from riskrun_builtin.severities._tabulated import Tabulated

if TYPE_CHECKING:
    from riskrun_builtin.kernels.inverse_table import TabulatedInverse

_IN_MONEY = (
    "`mu` and `sigma` are the mean and deviation of the loss's logarithm, and not amounts; for a "
    "median and a quantile in money, use the severity `expert`"
)
Mu = Annotated[float, Plausible(_IN_MONEY, high=30)]
Sigma = Annotated[float, Plausible(_IN_MONEY, high=6)]


class Lognormal(Tabulated):
    """Losses whose natural logarithm is normal, with mean `mu` and deviation `sigma`."""

    type: Literal["lognormal"] = "lognormal"
    mu: Mu = Field(description="The mean of the logarithm; the median loss is exp(mu).")
    sigma: Sigma = Field(gt=0, description="The standard deviation of the logarithm.")

    def score(self, x: Floats) -> Floats:
        """The standard normal value that a loss stands for."""
        return (log(x) - self.mu) / self.sigma

    def sf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(-self.score(x)))

    def isf(self, q: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(np.exp(self.mu - self.sigma * ndtri(q)))

    def logpdf(self, x: Floats) -> Floats:
        return -0.5 * self.score(x) ** 2 - log(x) - math.log(self.sigma * math.sqrt(2 * math.pi))

    def _inverse(self, uniforms: Floats) -> Floats:
        return self.isf(np.maximum(uniforms, 2.0**-54))

    def _tabulate(self) -> "TabulatedInverse":
        from riskrun_builtin.kernels.inverse_table import TabulatedInverse

        return TabulatedInverse.parabolas(self._inverse)

    def limited_mean(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        z = self.score(x)
        return np.asarray(self.expected_size() * ndtr(z - self.sigma) + x * ndtr(-z))

    def expected_size(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        # Without a threshold the first start is the maximum of the likelihood.
        mu, sigma = float(np.log(amounts).mean()), float(np.log(amounts).std())
        shifts = (0, 2) if threshold else (0,)
        return [{"mu": mu - shift * sigma, "sigma": sigma * (1 + shift / 2)} for shift in shifts]

    @classmethod
    def fit_bounds(cls, amounts: Floats, threshold: float) -> dict[str, tuple[float, float]]:
        # Above a threshold, a power tail draws mu down and sigma up without end.
        logs = np.log(amounts)
        return {"mu": (logs.min() - 30, logs.max()), "sigma": (logs.std() / 100, 10)}
