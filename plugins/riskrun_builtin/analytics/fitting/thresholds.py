"""How a tail depends on where it starts: the mean excess, and a generalised Pareto above each of
several thresholds, with the VaR that it gives. Amounts are in ascending order."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from pydantic import InstanceOf

from riskrun import CompoundCell, Floats, Indices, InputError, Severity
from riskrun_builtin.analytics.aggregation.fft import GridLosses

_Z = 1.96
_FEWEST_EVENTS = 50
_FEWEST_FOR_A_MEAN, _FEWEST_FOR_A_FIT = 5, 20
_MEANS, _FITS, _FITS_TO_A_VAR = 60, 29, 3
_SHAPES = (-0.5, 3.0)
"""Below the first, the fit's errors are not normal. Above the second, it is no tail of losses."""


@dataclass(frozen=True)
class Curve:
    """A figure and its 95% interval, at rising thresholds."""

    thresholds: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)

    def add(self, threshold: float, value: float, low: float, high: float) -> None:
        for column, item in zip(vars(self).values(), (threshold, value, low, high), strict=True):
            column.append(float(item))


def mean_excesses(amounts: Floats) -> Curve:
    """E[X − u | X > u]. The interval is normal in its logarithm, as the excesses are skewed."""
    curve = Curve()
    for threshold in _thresholds(amounts, _FEWEST_FOR_A_MEAN, _MEANS):
        excesses = _excesses(amounts, threshold)
        mean = float(excesses.mean())
        factor = math.exp(_Z * float(excesses.std(ddof=1)) / mean / math.sqrt(len(excesses)))
        curve.add(threshold, mean, mean / factor, mean * factor)
    return curve


def tail_curves(cell: CompoundCell, amounts: Floats, confidence: float) -> tuple[Curve, Curve]:
    """The shape, and the cell's one-year VaR under its cap alone."""
    shapes, vars_, loss = Curve(), Curve(), cell.over(1.0)
    if not loss.counts.mean:
        return shapes, vars_

    def var(severity: Severity) -> float:
        net = replace(loss.net, severity=severity, deductible=math.inf, limit=0.0)
        return GridLosses([replace(loss, net=net, annual_limit=None)], InputError).rough_var(
            confidence
        )

    for step, threshold in enumerate(_thresholds(amounts, _FEWEST_FOR_A_FIT, _FITS)):
        excesses = _excesses(amounts, threshold)
        shape, scale = fit_excesses(excesses)
        if not _SHAPES[0] < shape < _SHAPES[1]:
            continue
        error = (1 + shape) / math.sqrt(len(excesses))
        shapes.add(threshold, shape, shape - _Z * error, shape + _Z * error)
        if step % _FITS_TO_A_VAR:
            continue
        tail = _PeaksOver.model_construct(
            amounts=amounts, threshold=threshold, shape=shape, scale=scale
        )
        rarity = loss.counts.mean * len(excesses) / len(amounts) / (1 - confidence)
        with suppress(InputError):  # No grid holds it.
            found = [var(each) for each in (tail, *tail.interval(len(excesses), rarity))]
            if min(found) > 0:
                vars_.add(threshold, found[0], min(found), max(found))
    return shapes, vars_


def fit_excesses(excesses: Floats) -> tuple[float, float]:
    """The shape ξ and scale σ of a generalised Pareto, by maximum likelihood.

    For a given θ = ξ / σ the best ξ is the mean of ln(1 + θ y), so the search is in θ alone.
    """
    from scipy.optimize import minimize_scalar

    largest = excesses[-1]

    def fitted(at: float) -> tuple[float, float]:
        theta = math.expm1(at or 1e-9) / largest
        shape = float(np.log1p(theta * excesses).mean())
        return shape, shape / theta

    def mean_nll(at: float) -> float:
        shape, scale = fitted(at)
        return math.log(scale) + shape

    return fitted(minimize_scalar(mean_nll, bounds=(-5, 40), method="bounded").x)


def _thresholds(amounts: Floats, fewest_above: int, count: int) -> list[float]:
    """Amounts with from nearly all to `fewest_above` above them, evenly in the logarithm."""
    if len(amounts) < _FEWEST_EVENTS:
        return []
    above = np.geomspace(len(amounts) - 1, fewest_above, count).round().astype(np.intp)
    found = np.unique(amounts[-above - 1])
    return [at for at in found.tolist() if 0 < at < amounts[-fewest_above]]


def _excesses(amounts: Floats, threshold: float) -> Floats:
    return amounts[np.searchsorted(amounts, threshold, side="right") :] - threshold


class _PeaksOver(Severity):
    """The past losses up to a threshold, and a generalised Pareto in place of those above it."""

    type: str = "peaks over a threshold"
    amounts: InstanceOf[Floats]
    threshold: float
    shape: float
    scale: float

    @cached_property
    def _sums(self) -> Floats:
        """Of the smallest amounts, from none of them to all that the body holds."""
        return np.append(0.0, np.cumsum(self.amounts[self.amounts <= self.threshold]))

    @property
    def _tail_share(self) -> float:
        return 1 - (len(self._sums) - 1) / len(self.amounts)

    def _in_tail(self, x: Floats) -> Floats:
        """P(X > x | X > threshold)."""
        growth = np.maximum(1 + self.shape * np.maximum(x - self.threshold, 0) / self.scale, 1e-100)
        return np.asarray(growth ** (-1 / self.shape))

    def _below(self, x: Floats) -> Indices:
        return np.searchsorted(self.amounts, np.minimum(x, self.threshold), side="right")

    def sf(self, x: Floats) -> Floats:
        return np.asarray((1 - self._below(x) / len(self.amounts)) * self._in_tail(x))

    def isf(self, q: Floats) -> Floats:
        from scipy.special import boxcox

        tail = self.threshold + self.scale * boxcox(self._tail_share / q, self.shape)
        body = self.amounts[((1 - q) * (len(self.amounts) - 1)).astype(np.intp)]
        return np.where(q < self._tail_share, tail, body)

    def limited_mean(self, x: Floats) -> Floats:
        from scipy.special import boxcox

        count, below = len(self.amounts), self._below(x)
        body = (self._sums[below] + np.minimum(x, self.threshold) * (count - below)) / count
        excess = -self.scale * boxcox(self._in_tail(x), 1 - self.shape)
        return np.asarray(body + self._tail_share * excess)

    def expected_size(self) -> float:
        excess = self.scale / (1 - self.shape) if self.shape < 1 else math.inf
        return float(self.limited_mean(np.array([self.threshold]))[0]) + self._tail_share * excess

    def interval(self, excesses: int, rarity: float) -> list["_PeaksOver"]:
        """The two tails, 1.96 errors away, that most move the excess that one in `rarity` exceeds.

        That is σ (rarity^ξ − 1) / ξ. From n excesses, the fit of (ξ, ln σ) has the covariance
        (1 + ξ) [[1 + ξ, −1], [−1, 2]] / n.
        """
        shape, log_rarity = self.shape, math.log(max(rarity, 2))
        slopes = np.array([log_rarity / -math.expm1(-shape * log_rarity) - 1 / shape, 1])
        covariance = (1 + shape) * np.array([[1 + shape, -1], [-1, 2]]) / excesses
        move = _Z * covariance @ slopes / math.sqrt(slopes @ covariance @ slopes)
        return [
            self.model_copy(update={"shape": shape + up, "scale": self.scale * math.exp(out)})
            for up, out in (-move, move)
        ]
