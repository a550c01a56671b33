"""The distribution of Σ (b y + λ y²) over independent standard normals y.

Its moment generating function M is known, and P(L > x) = 1/2πi ∫ M(s) exp(-sx) ds/s upwards through
the complex plane. The path crosses the real axis at the integrand's saddle, so that a far tail
keeps its digits, and then bends to the side on which the integrand dies out. Along such a hyperbola
the trapezoid rule converges exponentially.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskrun import Floats

Complexes: TypeAlias = NDArray[np.complex128]

_STEP = 0.06
_BEND = 0.4
_BATCH = 96
_BATCHES = 14
_NEGLIGIBLE = -36.0
"""The logarithm of a term's size, against the first, at which the sum ends."""
_UNDERFLOW = -600.0
_ITERATIONS = 100
_FLAT = 1e-16


class QuadraticForm:
    """The coefficients must be scaled to a variance of 1."""

    def __init__(self, linear: Floats, square: Floats) -> None:
        self.linear, self.square, self.mean = linear, square, float(square.sum())
        is_flat = np.abs(square) < _FLAT
        self._terms = (
            np.append(square[~is_flat], 0),
            np.append(linear[~is_flat] ** 2, linear[is_flat] @ linear[is_flat]),
        )
        """Each λ and b². The terms without curvature add up to one normal."""
        self._sides: dict[int, tuple[Floats, Floats]] = {}

    def cdf(self, x: float) -> float:
        points, weights = self._contour(x)
        return min(max((x >= self.mean) - float((weights / points).sum().real), 0.0), 1.0)

    def excess(self, x: float) -> float:
        """E(L - x)⁺."""
        points, weights = self._contour(x)
        return max(float((weights / points**2).sum().real), 0.0) + max(self.mean - x, 0.0)

    def quantile(self, level: float) -> float:
        """By Newton's method on the log odds, inside Cantelli's bounds."""
        odds = level / (1 - level)
        low, high = self.mean - 1 / math.sqrt(odds), self.mean + math.sqrt(odds)
        x = min(max(self.mean + NormalDist().inv_cdf(level), low), high)
        for _ in range(_ITERATIONS):
            points, weights = self._contour(x)
            integral, density = float((weights / points).sum().real), float(weights.sum().real)
            below, above = (x >= self.mean) - integral, (x < self.mean) + integral
            if min(below, above) > 0 and density > 0:
                miss = math.log(odds * above / below)
                newton = x + miss * below * above / density
            else:
                miss = newton = math.inf if below < above else -math.inf
            if abs(miss) < 1e-11 or high - low < 1e-14 * (1 + abs(x)):
                break
            low, high = (x, high) if miss > 0 else (low, x)
            x = newton if low < newton < high else (low + high) / 2
        return x

    def moments(self, x: float, *, beyond: bool) -> tuple[Floats, Floats]:
        """E[y] and E[y yᵀ] given that L = x, or that L > x."""
        points, weights = self._contour(x)
        if beyond:
            residue = float(x < self.mean)
            points, weights = np.append(points, 0), np.append(weights / points, residue)
        weights = weights / weights.sum().real
        variances = 1 / (1 - 2 * np.outer(points, self.square))
        means = points[:, None] * self.linear * variances
        products = (means.T * weights) @ means + np.diag(weights @ variances)
        return (weights @ means).real, products.real

    def _contour(self, x: float) -> tuple[Complexes, Complexes]:
        """Points s and weights w for which Re Σ w g(s) = 1/2πi ∫ M(s) exp(-sx) g(s) ds.

        Below the mean the path passes left of zero, so a pole of g there adds its residue.
        """
        crossings, cumulants = self._crossings(1 if x >= self.mean else -1)
        heights = cumulants - x * crossings
        if heights.min() < _UNDERFLOW:
            return np.ones(1, complex), np.zeros(1, complex)
        crossing = float(crossings[np.argmin(heights - np.log(np.abs(crossings)))])
        gaps = 1 - 2 * self.square * crossing
        curvature = (2 * self.square**2 / gaps**2 + self.linear**2 / gaps**3).sum()
        width = 1 / math.sqrt(curvature + crossing**-2)
        # The side depends on the scale at which each term stops looking normal, so both are
        # walked until one has died out.
        walks = [self._walk(x, crossing, width, bend) for bend in (_BEND, -_BEND)]
        for paths in zip(*walks, strict=True):
            smallest, points, logs = min(paths, key=lambda path: path[0])
            if smallest < _NEGLIGIBLE:
                break
        weights = np.exp(logs) * _STEP / math.pi
        weights[0] /= 2
        return points, weights

    def _crossings(self, side: int) -> tuple[Floats, Floats]:
        """Where on that side of zero the path may cross the real axis, and log M there."""
        if side not in self._sides:
            gaps = np.exp(-np.arange(-8, 32, 0.1))
            at = side / (2 * max((side * self.square).max(), 0) + gaps)
            self._sides[side] = at, self._log_mgf(at.astype(complex)).real
        return self._sides[side]

    def _walk(
        self, x: float, crossing: float, width: float, bend: float
    ) -> Iterator[tuple[float, Complexes, Complexes]]:
        """Ever longer paths, cut at their smallest term: its log size, the points, log weights."""
        points, logs = np.zeros(0, complex), np.zeros(0, complex)
        for batch in range(_BATCHES):
            u = _STEP * np.arange(batch * _BATCH, (batch + 1) * _BATCH)
            new = crossing + width * (bend * (np.cosh(u) - 1) + 1j * np.sinh(u))
            speed = width * (np.cosh(u) - 1j * bend * np.sinh(u))
            points = np.concatenate([points, new])
            logs = np.concatenate([logs, self._log_mgf(new) - x * new + np.log(speed)])
            sizes = logs.real - np.log(np.abs(points))
            sizes -= sizes[0]
            # Terms that first grow large would cancel, and take the digits with them.
            sizes[np.maximum.accumulate(sizes) > 4] = np.inf
            end = int(np.argmin(sizes))
            yield float(sizes[end]), points[: end + 1], logs[: end + 1]

    def _log_mgf(self, points: Complexes) -> Complexes:
        """Σ (s² b² / g - log g) / 2 for g = 1 - 2 s λ, in real arithmetic, which is far quicker."""
        squares, variances = self._terms
        real = 1 - 2 * np.outer(points.real, squares)
        imaginary = -2 * np.outer(points.imag, squares)
        norms = real * real + imaginary * imaginary
        over_gaps = (real / norms) @ variances - 1j * ((imaginary / norms) @ variances)
        of_gaps = np.log(norms).sum(axis=1) / 2 + 1j * np.arctan2(imaginary, real).sum(axis=1)
        logs: Complexes = (points**2 * over_gaps - of_gaps) / 2
        return logs
