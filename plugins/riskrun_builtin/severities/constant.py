"""Losses that are all of one size."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from riskrun import Floats, Severity
from riskrun_builtin.severities._closed_form import Frozen


class Constant(Severity):
    """Every loss is the same `amount`, such as a fixed penalty or a sum insured."""

    added_in_release = "0.2"

    type: Literal["constant"] = "constant"
    amount: float = Field(ge=0, description="The size of every loss.")

    def distribution(self) -> Any:
        return Frozen(self)

    def sf(self, x: Floats) -> Floats:
        return np.where(x < self.amount, 1.0, 0.0)

    def isf(self, q: Floats) -> Floats:
        return np.full(q.shape, self.amount)

    def logpdf(self, x: Floats) -> Floats:
        """The logarithm of each amount's own probability, as there is no density."""
        return np.where(x == self.amount, 0.0, -np.inf)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.full(size, self.amount)

    def limited_mean(self, x: Floats) -> Floats:
        return np.minimum(x, self.amount)

    def expected_size(self) -> float:
        return self.amount

    def has_atoms(self) -> bool:
        return True

    def last_atom(self) -> float:
        return self.amount

    @classmethod
    def fit_obstacle(cls) -> str | None:
        return "it has no density"
