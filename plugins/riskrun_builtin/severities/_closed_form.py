"""What the severities with formulas of their own have in common."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskrun import Floats, Severity

TINY = 1e-300
"""Stands in for zero under a logarithm."""


def log(x: Floats) -> Floats:
    return np.log(np.maximum(x, TINY))


class ClosedForm(Severity):
    """A continuous severity that overrides every method, and so needs no table."""

    def distribution(self) -> Any:
        return Frozen(self)

    def has_atoms(self) -> bool:
        return False


@dataclass(frozen=True)
class Frozen:
    """A severity's own methods, under the names of a frozen SciPy distribution."""

    severity: Severity

    def _at(self, method: str, values: ArrayLike) -> Any:
        array = np.asarray(values, dtype=np.float64)
        with np.errstate(divide="ignore", over="ignore"):
            return getattr(self.severity, method)(array.ravel()).reshape(array.shape)[()]

    def sf(self, x: ArrayLike) -> Any:
        return self._at("sf", x)

    def cdf(self, x: ArrayLike) -> Any:
        return 1 - self.sf(x)

    def isf(self, q: ArrayLike) -> Any:
        return self._at("isf", q)

    def ppf(self, p: ArrayLike) -> Any:
        return self.isf(1 - np.asarray(p, dtype=np.float64))

    def logpdf(self, x: ArrayLike) -> Any:
        return self._at("logpdf", x)

    def pdf(self, x: ArrayLike) -> Any:
        return np.exp(self.logpdf(x))

    def mean(self) -> float:
        return self.severity.expected_size()

    def support(self) -> tuple[float, float]:
        return float(self.isf(1.0)), float(self.isf(0.0))

    def rvs(self, size: int = 1, random_state: int | np.random.Generator | None = None) -> Floats:
        return self.severity.sample(np.random.default_rng(random_state), size)
