"""A law with the moments of a book's past losses: normal, or Cornish and Fisher's expansion.

With z the standard normal's quantile, s the skewness and k the excess kurtosis, the quantile is

    mean + deviation x (z + (z² - 1) s / 6 + (z³ - 3z) k / 24 - (2z³ - 5z) s² / 36).

That is a sum of Hermite's polynomials, and the mean of Heₙ beyond z is Heₙ₋₁(z) φ(z) / (1 - p),
which gives the ES. Cornish and Fisher, "Moments and cumulants in the specification of
distributions".
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.polynomial import hermite_e

from riskrun import Book, Estimate, Floats, LossDistribution, Moves

_NORMAL = NormalDist()
_UNHEEDED = 1e-3
"""The last part of the tail. Half of all normal samples give a cubic that turns somewhere in it."""
_CHARTED_SCORES = np.linspace(-4.3, 4.3, 87)
_FURTHEST_SCORE = 40.0
_DAYS_AT_ONCE = 256


class MomentLosses(LossDistribution):
    """The sum of `horizon` independent losses like the book's under one period's `past` moves.

    Each cumulant is `horizon` times one period's. Unless `is_expanded`, only two count.
    """

    def __init__(
        self, book: Book, past: Moves, horizon: float, *, has_mean: bool, is_expanded: bool
    ) -> None:
        self._book, self._past, self._horizon = book, past, horizon
        self._has_mean, self._is_expanded = has_mean, is_expanded
        losses = book.revaluation(past.spot, past.years)(past)
        mean, deviation = float(losses.mean()), float(losses.std())
        is_risky = deviation > 1e-12 * abs(mean)
        self._scores = (losses - mean) / deviation if is_risky else np.zeros(len(losses))
        self._mean = horizon * mean if has_mean else 0.0
        self._deviation = math.sqrt(horizon) * deviation if is_risky else 0.0
        self.skewness = self.kurtosis = 0.0
        if is_expanded and is_risky:
            self.skewness = float(np.mean(self._scores**3)) / math.sqrt(horizon)
            self.kurtosis = (float(np.mean(self._scores**4)) - 3) / horizon
        s, k = self.skewness, self.kurtosis
        self._terms = np.array([0, 1 - s * s / 36, s / 6, k / 24 - s * s / 18])
        """The standardised quantile's coefficients of He₀ to He₃."""

    def estimate(self, confidence: float) -> Estimate:
        var, es = self._mean + self._deviation * _hermite_risks(confidence) @ self._terms
        return Estimate(float(var), float(es))

    def rises_beyond(self, confidence: float) -> bool:
        """Whether the expansion is a quantile function over the tail."""
        tail = 1 - confidence
        low, high = -_NORMAL.inv_cdf(tail), -_NORMAL.inv_cdf(tail * _UNHEEDED)
        slope = hermite_e.hermeder(self._terms)
        lowest = np.clip(hermite_e.hermeroots(hermite_e.hermeder(slope)), low, high)
        return bool((hermite_e.hermeval([low, high, *lowest], slope) > 0).all())

    def is_possible(self, confidence: float) -> bool:
        """Whether any law of this mean and deviation has such a VaR, by Cantelli's inequality."""
        score = _hermite_risks(confidence)[0] @ self._terms
        furthest = math.sqrt(confidence / (1 - confidence))
        return bool(-1 / furthest <= score <= furthest)

    def cdf(self, losses: Floats) -> Floats:
        if not self._deviation:
            return (losses >= self._mean).astype(float)
        scores = np.clip((losses - self._mean) / self._deviation, -1e9, 1e9)
        return np.array([self._share_below(score) for score in scores])

    def _share_below(self, score: float) -> float:
        """The cubic need not rise throughout, so each stretch between its roots is judged."""
        gap = self._terms - [score, 0, 0, 0]
        roots = np.clip(hermite_e.hermeroots(gap).real, -_FURTHEST_SCORE, _FURTHEST_SCORE)
        cuts = np.sort([-_FURTHEST_SCORE, *roots, _FURTHEST_SCORE])
        is_below = hermite_e.hermeval((cuts[1:] + cuts[:-1]) / 2, gap) <= 0
        return float(np.diff([_NORMAL.cdf(cut) for cut in cuts]) @ is_below)

    def span(self) -> tuple[float, float]:
        losses = self._mean + self._deviation * hermite_e.hermeval(_CHARTED_SCORES, self._terms)
        return float(losses.min()), float(losses.max())

    def position_contributions(self, confidence: float) -> tuple[Floats, Floats]:
        """By the chain rule, through each day's loss."""
        slopes, past = self._slopes(confidence), self._past
        found = np.zeros((2, len(self._book.positions)))
        for start in range(0, past.paths, _DAYS_AT_ONCE):
            stop = start + _DAYS_AT_ONCE
            found += slopes[:, start:stop] @ self._book.position_losses(past.part(start, stop))
        return found[0], found[1]

    def _slopes(self, confidence: float) -> Floats:
        """The derivatives of the VaR and the ES by each day's loss (2 x days)."""
        risks, u, root = _hermite_risks(confidence), self._scores, math.sqrt(self._horizon)
        slopes = root * np.outer(risks @ self._terms, u)
        if self._has_mean:
            slopes += self._horizon
        if self._is_expanded and self._deviation:
            third, fourth, s = np.mean(u**3), np.mean(u**4), self.skewness
            by_skewness, by_kurtosis = risks @ [0, -s / 18, 1 / 6, -s / 9], risks[:, 3] / 24
            slopes += np.outer(by_skewness, 3 * (u**2 - 1 - third * u))
            slopes += np.outer(by_kurtosis, 4 * (u**3 - third - fourth * u)) / root
        return slopes / len(u)


def _hermite_risks(confidence: float) -> Floats:
    """He₀ to He₃ of a standard normal: at its quantile, and their means beyond (2 x 4)."""
    z = _NORMAL.inv_cdf(confidence)
    at = np.array([1, z, z * z - 1, z**3 - 3 * z])
    return np.array([at, [1, *(at[:3] * _NORMAL.pdf(z) / (1 - confidence))]])
