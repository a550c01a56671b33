"""The number of events over one horizon: by formula where it is steady, and else as a table."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self, TypeAlias

import numpy as np

from riskrun.core.arrays import Floats, Indices

_NEGLIGIBLE = 1e-18
_TERMS = 64
"""How many terms of the generating function are summed at a time."""
_HEAVY_KURTOSIS = 15
"""An exponential tail has 6, and a power tail of index 4 has none."""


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


@dataclass(frozen=True, eq=False)
class CountTable:
    """P(N = `least` + k) for each k. Its methods mean what those of `SteadyCounts` do."""

    least: int
    chances: Floats

    @classmethod
    def trimmed(cls, least: int, chances: Floats) -> Self:
        first, spare = (np.argmax(np.cumsum(c) > _NEGLIGIBLE) for c in (chances, chances[::-1]))
        return cls(least + int(first), chances[first : len(chances) - spare] / chances.sum())

    @property
    def _counts(self) -> Indices:
        return self.least + np.arange(len(self.chances))

    @cached_property
    def mean(self) -> float:
        return float(self._counts @ self.chances)

    @cached_property
    def dispersion(self) -> float:
        variance = float((self._counts - self.mean) ** 2 @ self.chances)
        # Rounded, so that a Poisson count has exactly 1.
        return round(variance / self.mean, 7) if self.mean else 1.0

    @property
    def further_events(self) -> float:
        return self.mean + self.dispersion - 1

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.chances)

    @cached_property
    def _size_biased(self) -> "CountTable":
        return self.trimmed(self.least, self._counts * self.chances / self.mean)

    def draw(self, rng: np.random.Generator, paths: int) -> Indices:
        return self.at(rng.random(paths))

    def at(self, ranks: Floats) -> Indices:
        found: Indices = np.searchsorted(self._cumulative, ranks * self._cumulative[-1])
        return self.least + found

    def log_pgf(self, less_one: np.ndarray) -> np.ndarray:
        from scipy.special import xlog1py

        total = np.zeros_like(less_one)
        live, z, power = np.arange(len(total)), 1 + less_one, np.ones_like(total)
        for first in range(0, len(self.chances), _TERMS):
            terms = self.chances[first : first + _TERMS]
            total[live] += power * np.polynomial.polynomial.polyval(z, terms)
            power *= z**_TERMS
            # Most points lie well inside the unit circle, and need few terms of a long table.
            matters = np.abs(power) > _NEGLIGIBLE
            if not matters.any():
                break
            live, z, power = live[matters], z[matters], power[matters]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(total) + xlog1py(self.least, less_one))

    def beside_one(self, rng: np.random.Generator, drawn: Indices) -> tuple[Indices, float]:
        # Drawn afresh: reweighing `drawn` would miss each count that follows an impossible one.
        return (self._size_biased.draw(rng, len(drawn)) - 1 if self.mean else drawn), self.mean

    def first_share(
        self, rng: np.random.Generator, first: float, later: float, paths: int
    ) -> float:
        return first / (first + later)

    def lower_bound(self) -> SteadyCounts:
        return SteadyCounts(self.least, 1.0, 1.0)

    def is_heavy_beyond(self, confidence: float) -> bool:
        chances = self.chances[self._counts > self.at(np.array([confidence]))]
        excesses = np.arange(1.0, len(chances) + 1)
        second, fourth = (chances @ excesses**power / (1 - confidence) for power in (2, 4))
        # A rare excess of one or two events is lost in the spread of their sizes.
        return bool(second > 4 and fourth > _HEAVY_KURTOSIS * second**2)


Counts: TypeAlias = SteadyCounts | CountTable
