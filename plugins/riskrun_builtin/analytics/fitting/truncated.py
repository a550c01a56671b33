"""A severity, given that the loss reaches a threshold."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import InstanceOf

from riskrun import Floats, Severity
from riskrun_builtin.severities._formulas import Frozen


def share_reaching(severity: Severity, threshold: float) -> float:
    """P(X ≥ threshold)."""
    return float(severity.sf(np.nextafter([threshold], -np.inf))[0]) if threshold else 1.0


class Truncated(Severity):
    """The losses of `whole` at or above `threshold`.

    Its integrals come from the table: the whole's formulas lose their digits far out in the tail.
    """

    type: str = "truncated"
    whole: InstanceOf[Severity]
    threshold: float

    @cached_property
    def _share(self) -> float:
        return share_reaching(self.whole, self.threshold)

    def distribution(self) -> Any:
        return Frozen(self)

    def sf(self, x: Floats) -> Floats:
        return np.minimum(self.whole.sf(x) / self._share, 1)

    def isf(self, q: Floats) -> Floats:
        return np.maximum(self.whole.isf(q * self._share), self.threshold)

    def logpdf(self, x: Floats) -> Floats:
        return np.where(x >= self.threshold, self.whole.logpdf(x) - np.log(self._share), -np.inf)

    def expected_size(self) -> float:
        return math.inf if math.isinf(self.whole.expected_size()) else super().expected_size()

    def has_atoms(self) -> bool:
        return self.whole.has_atoms()

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self._share < 0.5:
            return super().sample(rng, size)
        losses = self.whole.sample(rng, size)
        small = np.flatnonzero(losses < self.threshold)
        losses[small] = super().sample(rng, len(small))
        return losses


def at_or_above(severity: Severity, threshold: float) -> Severity:
    """The severity of the losses that reach the threshold."""
    if share_reaching(severity, threshold) >= 1:
        return severity
    return Truncated(whole=severity, threshold=threshold)
