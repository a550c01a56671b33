"""A count whose rate is drawn once from a PERT distribution, and then holds for the whole path.

    P(N = n) = ∫ P(N = n | rate) dB(rate),

where B is the beta distribution on [min, max] with the shapes 1 + 4 (mode − min) / (max − min) and
1 + 4 (max − mode) / (max − min). Gauss and Jacobi's rule has B as its weight.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import roots_jacobi

from riskrun import Floats, Indices, SteadyFrequency


@dataclass(frozen=True, eq=False)
class MixedCount:
    """The `pmf` and `mean` of the count over `years`."""

    least: float
    mode: float
    most: float
    dispersion: float
    """Of the count at a known rate."""
    years: float

    def mean(self) -> float:
        return self.years * (self.least + 4 * self.mode + self.most) / 6

    def pmf(self, counts: Indices) -> Floats:
        return self._chances.take(counts, mode="clip")

    @cached_property
    def _chances(self) -> Floats:
        """From a count of zero on. The last is zero."""
        chances = np.zeros(self._likely(self.most).stop + 1)
        for rate, weight in zip(*self._rates(), strict=True):
            likely = self._likely(rate)
            law = SteadyFrequency(rate=rate, dispersion=self.dispersion).distribution(self.years)
            own = law.pmf(np.arange(likely.start, likely.stop))
            chances[likely] += weight * own / own.sum()
        return chances

    def _rates(self) -> tuple[Floats, Floats]:
        """Nodes and weights, with neighbours well within one deviation of a count at either."""
        span = self.most - self.least
        nodes = 24 + math.ceil(2.5 * span * math.sqrt(self.years / self.most))
        below = 4 * (self.mode - self.least) / span
        points, weights = roots_jacobi(nodes, 4 - below, below)
        return self.least + span * (points + 1) / 2, weights / weights.sum()

    def _likely(self, rate: float) -> slice:
        mean = rate * self.years
        reach = 10 * math.sqrt(mean * self.dispersion)
        return slice(max(0, int(mean - reach)), int(mean + reach + 40 * self.dispersion))
