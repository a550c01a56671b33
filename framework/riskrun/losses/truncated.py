"""A severity, given that the loss reaches a threshold."""

import math
from functools import cached_property

import numpy as np
from pydantic import InstanceOf

from riskrun.core.arrays import Floats
from riskrun.losses.severity import Severity


class Truncated(Severity):
    """The losses of `whole` at or above `threshold`.

    Its integrals come from the table: the whole's formulas lose their digits far out in the tail.
    """

    type: str = "truncated"
    whole: InstanceOf[Severity]
    threshold: float

    @cached_property
    def _share(self) -> float:
        return self.whole.share_reaching(self.threshold)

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
