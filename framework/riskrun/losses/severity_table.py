"""The integrals of a severity that has no formula for them."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from riskrun.core.arrays import Flags, Floats
from riskrun.core.checks import checked

# Log-odds of the tail probabilities at which the table has its nodes. Some distributions lose
# their accuracy in the far part, and the table then stops where they do.
_NEAR = np.arange(20, -20, -1 / 32)
_FAR = np.concatenate([np.arange(-20, -60, -1 / 16), np.arange(-60, -140, -1 / 4)])
_FAR_PIECES = 16
_LARGEST = 1e150
_ONE = 1 + 1e-6
"""The tail index up to which the mean is infinite, with room for rounding."""
_NEAR_ONE = 1.5
"""Below this tail index, a logarithmic factor can decide the mean."""


class Tails(Protocol):
    """What the table reads of a severity."""

    def sf(self, x: Floats) -> Floats: ...

    def isf(self, q: Floats) -> Floats: ...


class SeverityTable:
    """E[min(X, x)] as a cubic between quantiles, with a power tail beyond the last of them."""

    def __init__(self, severity: Tails) -> None:
        tails = 1 / (1 + np.exp(-_NEAR))
        near = checked(severity.isf(tails), tails.shape, severity, "quantiles")
        self.has_atoms = bool(np.any((severity.sf(near) < tails * 0.999) & _repeats(near, tails)))
        nodes = np.unique(np.concatenate([[0.0], near, _far_quantiles(severity)]))
        self._nodes = nodes = nodes[(nodes >= 0) & (nodes < _LARGEST)]
        self._above = severity.sf(nodes)
        self._just_below = severity.sf(np.nextafter(nodes[1:], 0))
        self._areas = _areas(severity, nodes)
        self._totals = np.concatenate([[0.0], np.cumsum(self._areas)])
        self._index = self._tail_index()
        self.mean = self._mean()

    def _mean(self) -> float:
        """The tail beyond the last node is a power, unless it clearly has a logarithmic factor.

        A log-gamma's has: P(X > x) ~ (ln x)^β / x^α falls with the local index α − β / ln x, which
        may lie above 1 as far as numbers reach, though α does not.
        """
        inside, rest = float(self._totals[-1]), float(self._nodes[-1] * self._above[-1])
        power = inside + rest / (self._index - 1) if self._index > _ONE else math.inf
        far = self._above**2 < self._above[-1]
        if self._index >= _NEAR_ONE or far.sum() < 100:
            return power
        sizes = np.log(self._nodes[far] / self._nodes[np.argmax(self._above < 0.5)])
        logs = np.log(self._above[far])
        rough, fine = (_LogPower.fitted(sizes, logs, terms) for terms in (1, 2))
        error = 3 * abs(fine.index - rough.index)
        may_be_one = fine.index - error - abs(fine.index - self._index) / 20 <= _ONE
        is_slowing = (logs[0] - logs[-1]) / (sizes[-1] - sizes[0]) > self._index
        if may_be_one and is_slowing and error < 0.1:
            return math.inf
        if may_be_one or error > (fine.index - 1) / 2:
            return power
        other, mean = (inside + rest * law.area() for law in (rough, fine))
        return mean if abs(mean - power) > max(3 * abs(mean - other), 1e-6 * mean) else power

    def _tail_index(self) -> float:
        """The power at which the tail falls over its last stretch."""
        if self._above[-1] <= 0:
            return math.inf
        earlier = max(int(np.searchsorted(-self._above, -100 * self._above[-1])) - 1, 1)
        fall = math.log(self._above[earlier] / self._above[-1])
        stretch = math.log(self._nodes[-1] / self._nodes[earlier])
        return fall / stretch if stretch > 0 else math.inf

    def limited_mean(self, x: Floats) -> Floats:
        nodes, last = self._nodes, self._nodes[-1]
        if len(nodes) == 1:
            return np.zeros_like(x)
        i = np.clip(np.searchsorted(nodes, x, side="right") - 1, 0, len(nodes) - 2)
        width = nodes[i + 1] - nodes[i]
        t = (np.minimum(x, last) - nodes[i]) / width
        bend = width * t * (1 - t) * ((1 - t) * self._above[i] - t * self._just_below[i])
        inside: Floats = self._totals[i] + self._areas[i] * t * t * (3 - 2 * t) + bend
        if math.isinf(self._index) or not np.any(x > last):
            return inside
        stretch, power = np.log(np.maximum(x, last) / last), 1 - self._index
        beyond: Floats = np.expm1(power * stretch) / power if power else stretch
        return inside + float(last * self._above[-1]) * beyond


@dataclass(frozen=True)
class _LogPower:
    """ln P(X > x) = c − α u + β ln u + γ / u + …, where u = ln(x / median) runs up to `end`."""

    end: float
    weights: Floats

    @classmethod
    def fitted(cls, sizes: Floats, log_tails: Floats, terms: int) -> "_LogPower":
        weights = np.linalg.lstsq(cls._terms(sizes / sizes[-1], terms), log_tails, rcond=None)[0]
        return cls(float(sizes[-1]), np.asarray(weights, dtype=np.float64))

    @staticmethod
    def _terms(v: Floats, terms: int) -> Floats:
        return np.column_stack([v, np.log(v), *(v**-power for power in range(terms + 1))])

    @property
    def index(self) -> float:
        return -float(self.weights[0]) / self.end

    def area(self) -> float:
        """The integral of P(X > x) beyond the end, as a multiple of x P(X > x) there."""
        steps = np.geomspace(1e-9, 200, 400) / (self.index - 1)
        logs = self._terms(1 + steps / self.end, len(self.weights) - 3) @ self.weights
        return float(np.trapezoid(steps * np.exp(logs - logs[0] + steps), np.log(steps)))


def _repeats(quantiles: Floats, tails: Floats) -> Flags:
    """Where a quantile equals the next, away from the ends, at which rounding does that too."""
    repeated: Flags = np.append(np.diff(quantiles) == 0, False)
    return repeated & (tails > 1e-7) & (tails < 0.99)


def _far_quantiles(severity: Tails) -> Floats:
    found = []
    for tails in np.array_split(np.exp(_FAR), _FAR_PIECES):
        quantiles = severity.isf(tails)
        if not np.all(quantiles < _LARGEST):
            break
        if not np.allclose(severity.sf(quantiles), tails, rtol=1e-5, atol=0):
            break
        found.append(quantiles)
    return np.concatenate([np.empty(0), *found])


def _areas(severity: Tails, nodes: Floats) -> Floats:
    """The integral of P(X > x) between each node and the next."""
    points, weights = np.polynomial.legendre.leggauss(5)
    widths = np.diff(nodes)
    at = nodes[:-1, None] + widths[:, None] * (points + 1) / 2
    areas: Floats = severity.sf(at.ravel()).reshape(at.shape) @ weights * widths / 2
    return areas
