"""How many events happen: Poisson, or negative binomial where the dispersion is above 1."""

import math
from dataclasses import dataclass

import numpy as np

from riskrun import Floats, Indices


@dataclass(frozen=True)
class Counts:
    """The number of events over one horizon."""

    mean: float
    dispersion: float
    """The variance over the mean."""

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
        logs = np.concatenate([[0.0], np.cumsum(np.log(self.one_more(counts) / (counts + 1)))])
        cumulative = np.cumsum(np.exp(logs - logs.max()))
        return np.asarray(least + np.searchsorted(cumulative, ranks * cumulative[-1]))

    def one_more(self, counts: Indices) -> Floats:
        """(n + 1) P(n + 1) / P(n): the weight of adding one event to a path that has n."""
        return (self.mean + counts * self._extra) / self.dispersion

    def log_pgf(self, less_one: np.ndarray) -> np.ndarray:
        """log E[z^N], given z − 1."""
        if not self._extra:
            return np.asarray(self.mean * less_one)
        from scipy.special import log1p

        return np.asarray(log1p(-self._extra * less_one) * (-self.mean / self._extra))
