"""Losses from a three-point estimate."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import Floats, invalid
from riskrun_builtin.severities._closed_form import ClosedForm

_WEIGHT = 4


class Pert(ClosedForm):
    """The PERT distribution: a beta from `min` to `max`, whose mean is (min + 4 mode + max) / 6.

    No loss exceeds `max`. For an estimate with an open tail, use `expert`.
    """

    added_in_release = "0.2"

    type: Literal["pert"] = "pert"
    min: float = Field(ge=0, description="The smallest loss.")
    mode: float = Field(ge=0, description="The most likely loss.")
    max: float = Field(gt=0, description="The largest loss.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.max <= self.min:
            remedy = "raise it, or use `constant` for losses of one size"
            raise invalid(f"`max` is not above `min`, {self.min:,.10g}; {remedy}", "max")
        if not self.min <= self.mode <= self.max:
            ends = f"{self.min:,.10g} to {self.max:,.10g}"
            raise invalid(f"`mode` lies outside `min` and `max`; write a loss from {ends}", "mode")
        return self

    @property
    def _span(self) -> float:
        return self.max - self.min

    @property
    def _shapes(self) -> tuple[float, float]:
        peak = (self.mode - self.min) / self._span
        return 1 + _WEIGHT * peak, 1 + _WEIGHT * (1 - peak)

    def _left(self, x: Floats) -> Floats:
        """The share of the span above x. Counted from `max`, the tail keeps its digits."""
        return np.clip((self.max - x) / self._span, 0, 1)

    def sf(self, x: Floats) -> Floats:
        from scipy.special import betainc

        a, b = self._shapes
        return np.asarray(betainc(b, a, self._left(x)))

    def isf(self, q: Floats) -> Floats:
        from scipy.special import betainccinv

        return np.asarray(self.min + self._span * betainccinv(*self._shapes, q))

    def logpdf(self, x: Floats) -> Floats:
        from scipy.special import betaln, xlog1py, xlogy

        (a, b), left = self._shapes, self._left(x)
        density = xlog1py(a - 1, -left) + xlogy(b - 1, left) - betaln(a, b) - np.log(self._span)
        return np.where((x >= self.min) & (x <= self.max), density, -np.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.min + self._span * rng.beta(*self._shapes, size)

    def limited_mean(self, x: Floats) -> Floats:
        from scipy.special import betainc

        (a, b), left = self._shapes, self._left(x)
        excess = left * betainc(b, a, left) - b / (a + b) * betainc(b + 1, a, left)
        return np.where(x <= self.min, x, self.expected_size() - self._span * excess)

    def expected_size(self) -> float:
        return (self.min + _WEIGHT * self.mode + self.max) / (_WEIGHT + 2)

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        least, most = float(amounts.min()), float(amounts.max())
        return [
            {"min": least / 2, "mode": float(mode), "max": 1.5 * most}
            for mode in np.quantile(amounts, [0.1, 0.5])
        ]
