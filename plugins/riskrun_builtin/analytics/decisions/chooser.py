"""What each way to the best multiples provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskrun import Book, Floats, Indices
from riskrun_builtin.analytics.decisions.baseline import Baseline

NO_VARIANCE = 1e-200
"""Below it, a candidate's products with others would underflow."""


class Bounds(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    @property
    def nearest_to_zero(self) -> float:
        return min(max(0.0, self.low), self.high)


class Choice(NamedTuple):
    multiple: float
    """±inf if the ES falls for ever that way."""
    error: float | None = None


class Chooser(ABC):
    """Finds the multiples of `candidates` that make the ES of the compared book least."""

    rests_on_paths = False

    def __init__(self, book: Baseline, candidates: Book, bounds: Bounds) -> None:
        self._book, self._candidates, self._bounds = book, candidates, bounds
        self._spot, self._years = book.run.market.spot, book.run.market.years(book.horizon)

    @abstractmethod
    def alone(self, rows: Indices) -> Iterator[Choice | None]:
        """For each of these candidates by itself. None for one without risk."""

    @abstractmethod
    def products(self, rows: Indices) -> Floats:
        """The mean product of each two candidates' losses, which shows those that are alike."""

    @abstractmethod
    def together(self, rows: Indices) -> list[Choice] | None:
        """For candidates that all have risk. None if the ES falls for ever."""

    def _without_rounding(self, losses: Floats, rows: Indices) -> Floats:
        """Candidates x outcomes, with zeros for any whose losses are only rounding."""
        largest = np.maximum(losses.max(axis=1), -losses.min(axis=1))
        losses[largest <= self._rounding(self._candidates.values(self._spot)[rows])] = 0
        return losses

    def _rounding(self, values: Floats) -> Floats:
        return 1e-13 * np.abs(values) + math.sqrt(NO_VARIANCE)
