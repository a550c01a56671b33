"""The number of events over one horizon, where it is Poisson or negative binomial."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from riskrun.core.arrays import Floats, Indices


@dataclass(frozen=True)
class SteadyCounts:
    """Poisson with a `rate` a year, or negative binomial where the dispersion is above 1."""

    rate: float
    years: float
    dispersion: float
    """The variance over the mean."""
    further_events: ClassVar[float] = 0
    """How many events `beside_one` adds to the work of a path."""

    @property
    def mean(self) -> float:
        return self.rate * self.years

    @property
    def _extra(self) -> float:
        return self.dispersion - 1

    def draw(self, rng: np.random.Generator, paths: int) -> Indices:
        mean: float | Floats = self.mean
        if self._extra:
            mean = rng.gamma(self.mean / self._extra, self._extra, paths)
        return np.asarray(rng.poisson(mean, paths), dtype=np.intp)

    def at(self, ranks: Floats) -> Indices:
        """The count at each of these cumulative probabilities."""
        reach = 10 * math.sqrt(self.mean * self.dispersion)
        least = max(0, int(self.mean - reach))
        counts = np.arange(least, int(self.mean + reach + 40 * self.dispersion))
        logs = np.concatenate([[0.0], np.cumsum(np.log(self._one_more(counts) / (counts + 1)))])
        cumulative = np.cumsum(np.exp(logs - logs.max()))
        return np.asarray(least + np.searchsorted(cumulative, ranks * cumulative[-1]))

    def log_pgf(self, less_one: np.ndarray) -> np.ndarray:
        """log E[z^N], given z − 1."""
        if not self._extra:
            return np.asarray(self.mean * less_one)
        from scipy.special import log1p

        return np.asarray(log1p(-self._extra * less_one) * (-self.mean / self._extra))

    def beside_one(
        self, rng: np.random.Generator, drawn: Indices
    ) -> tuple[Indices, float | Floats]:
        """The counts of the events beside a given one, and weights that make n of them count
        (n + 1) P(n + 1). Here the counts that were `drawn` serve again."""
        return drawn, self._one_more(drawn) if self._extra else self.mean

    def first_share(
        self, rng: np.random.Generator, first: float, later: float, paths: int
    ) -> float | Floats:
        """The chance that an event falls in the `first` years, and not in the `later` ones."""
        if not self._extra:
            return first / (first + later)
        # Drawn for each path, so that both parts keep the dispersion.
        shape = self.rate / self._extra
        return rng.beta(shape * first, shape * later, paths)

    def lower_bound(self) -> Self:
        """A steady count whose lower tail is no thinner."""
        return self

    def is_heavy_beyond(self, confidence: float) -> bool:
        """Whether the counts past this quantile fall off far more slowly than an exponential."""
        return False

    def _one_more(self, counts: Indices) -> Floats:
        """(n + 1) P(n + 1) / P(n)."""
        return (self.mean + counts * self._extra) / self.dispersion
