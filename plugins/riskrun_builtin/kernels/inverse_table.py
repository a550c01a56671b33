"""Draws from a table of the inverse, which is quicker than a normal and its exponential."""

import numpy as np

from riskrun import Floats, Severity

_SLICES = 2**13
_TOLERANCE = 1e-7
_CHEBYSHEV = (1 - np.cos(np.pi * np.array([1, 3, 5]) / 6)) / 2


class TabulatedInverse:
    """A parabola for each equal slice of probability.

    Where that is not within one part in ten million, as in both tails, the exact inverse is used.
    """

    def __init__(self, severity: Severity) -> None:
        starts = np.arange(_SLICES)

        def exact(share: float) -> Floats:
            return severity.isf((starts + share) / _SLICES)

        a, b, c = _CHEBYSHEV
        at_a, at_b, at_c = exact(a), exact(b), exact(c)
        slope = (at_b - at_a) / (b - a)
        self._square = ((at_c - at_b) / (c - b) - slope) / (c - a)
        self._linear = slope - self._square * (a + b)
        self._constant = at_a - a * (self._linear + a * self._square)
        # A parabola through Chebyshev's points errs most at the ends.
        start = exact(1e-9)
        self._constant[np.abs(self._constant - start) >= _TOLERANCE * start] = np.nan

    def sample(self, severity: Severity, rng: np.random.Generator, size: int) -> Floats:
        share = rng.random(size)
        share *= _SLICES
        index = share.astype(np.intp)
        share -= index
        losses: Floats = self._square.take(index, mode="wrap")
        losses *= share
        losses += self._linear.take(index, mode="wrap")
        losses *= share
        losses += self._constant.take(index, mode="wrap")
        rest = np.flatnonzero(np.isnan(losses))
        tails = (index[rest] + share[rest]) / _SLICES
        losses[rest] = severity.isf(np.maximum(tails, 2.0**-54))
        return losses
