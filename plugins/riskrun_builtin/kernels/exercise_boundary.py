"""Where an American put with a strike of 1 is exercised, and what that right adds to its value.

The method is that of Andersen, Lake and Offengenden, "High-performance American option pricing":
Kim's integral equation for the boundary, solved by iteration at Chebyshev nodes. With a yield below
a negative rate, the put is exercised between two boundaries, which may meet. Each of them solves an
equation of its own (Andersen and Lake, "Fast American option pricing: the double-boundary case").

Every sum is taken within one put, so that no digit of it depends on the others.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.special import ndtr

from riskrun import Flags, Floats, Indices

_UPPER, _LOWER = 1, -1
_FAR_BELOW = -50.0
_SEARCHES = 5
"""For the time at which two boundaries meet."""


@dataclass(frozen=True)
class Scheme:
    """Nodes and quadrature rules, with times as shares of the whole."""

    nodes: int
    iterations: int
    boundary_points: int
    premium_points: int
    stretch: float
    """Crowds the nodes toward expiry, for a boundary that soon levels off."""

    @cached_property
    def times(self) -> Floats:
        """The time left at each node, but for expiry itself."""
        return self._stretched((1 + chebyshev.chebpts2(self.nodes + 1)[1:]) / 2)

    @cached_property
    def boundary_rule(self) -> tuple[Floats, Floats, Floats]:
        """For each node: waits, their weights, and the interpolation of the boundary after them."""
        waits, weights = self._rule(self.boundary_points)
        left = self.times[:, None]
        return left * waits, left * weights, self._interpolation(left * (1 - waits))

    @cached_property
    def premium_rule(self) -> tuple[Floats, Floats, Floats]:
        waits, weights = self._rule(self.premium_points)
        return waits, weights, self._interpolation(1 - waits)

    def _stretched(self, places: Floats) -> Floats:
        times: Floats = (np.sinh(self.stretch * places) / np.sinh(self.stretch)) ** 2
        return times

    def _rule(self, points: int) -> tuple[Floats, Floats]:
        """Gauss and Legendre's in an angle, which takes away the square roots at both ends."""
        places, weights = legendre.leggauss(points)
        angles, stretch = np.pi / 4 * (1 + places), self.stretch
        slopes = stretch * np.sinh(2 * stretch * np.sin(angles)) / np.sinh(stretch) ** 2
        return self._stretched(np.sin(angles)), np.pi / 4 * weights * slopes * np.cos(angles)

    def _interpolation(self, times: Floats) -> Floats:
        """Each node's weight in each time (nodes x times)."""
        places = 2 * np.arcsinh(np.sqrt(times) * np.sinh(self.stretch)) / self.stretch - 1
        at_nodes = chebyshev.chebvander(chebyshev.chebpts2(self.nodes + 1), self.nodes)
        weights = chebyshev.chebvander(places, self.nodes) @ np.linalg.inv(at_nodes)
        return np.ascontiguousarray(np.moveaxis(weights, -1, 0)[1:])


@dataclass(frozen=True)
class Puts:
    """Puts that may be worth exercising early: the rate is above zero, or above the yield."""

    expiry: Floats
    volatility: Floats
    rate: Floats
    carry_yield: Floats

    def take(self, rows: Indices | Flags | slice | tuple[slice | Indices | None, ...]) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def scores(self, log_moneyness: Floats, waits: Floats) -> tuple[Floats, Floats]:
        """d1 and d2."""
        deviation = self.volatility * np.sqrt(waits)
        drift = (self.rate - self.carry_yield) * waits
        d1 = log_moneyness / deviation + (drift / deviation + deviation / 2)
        return d1, d1 - deviation

    def limits(self, side: int) -> tuple[Floats, Floats]:
        """A boundary's log at expiry, and the furthest that it gets: a perpetual put's, if any."""
        rate, carry_yield, variance = self.rate, self.carry_yield, self.volatility**2
        drift = rate - carry_yield - variance / 2
        with np.errstate(all="ignore"):
            balance = np.log(rate / carry_yield)
            root = np.sqrt(drift**2 + 2 * rate * variance)
            # The perpetual value is a power of the price. These forms of it lose no digits.
            if side == _LOWER:
                start, power, furthest = balance, 2 * rate / (drift + root), np.zeros_like(rate)
            else:
                start = np.where(carry_yield > rate, balance, 0.0)
                power = np.where(drift > 0, -(drift + root) / variance, 2 * rate / (drift - root))
                furthest = np.where(rate < 0, balance, _FAR_BELOW)
            return start, np.where(power < 0, -np.log1p(-1 / power), furthest)


@dataclass(frozen=True)
class ExerciseRegion:
    """The logs of each put's boundaries today, and at the points of the premium's integral."""

    puts: Puts
    waits: Floats
    weights: Floats
    upper: Floats
    """Puts x (1 + points). The first is today's."""
    lower: Floats | None = None

    @classmethod
    def below_one_boundary(cls, puts: Puts, scheme: Scheme) -> Self:
        waits, weights, _ = scheme.premium_rule
        expiry = puts.expiry[:, None]
        return cls(puts, expiry * waits, expiry * weights, _boundary(puts, scheme, _UPPER))

    @classmethod
    def between_two_boundaries(cls, puts: Puts, scheme: Scheme) -> Self:
        """They are solved only a little beyond where they meet, as they soon break down there."""
        waits, weights, _ = scheme.premium_rule
        left, rows = np.append(1, 1 - waits), np.arange(len(puts.expiry))
        upper, lower = np.empty((2, len(rows), len(left)))
        reach, wanted = puts.expiry.copy(), puts.expiry
        for _ in range(_SEARCHES):
            reach[rows] = wanted
            near = replace(puts.take(rows), expiry=wanted)
            upper[rows], lower[rows] = (_boundary(near, scheme, s) for s in (_UPPER, _LOWER))
            meeting = _meeting(left[::-1], (upper[rows] - lower[rows])[:, ::-1])
            wanted = np.minimum(1.02 * meeting * wanted, puts.expiry[rows])
            is_moved = wanted != reach[rows]
            rows, wanted = rows[is_moved], wanted[is_moved]
        upper[reach < puts.expiry, 0] = -np.inf
        waits = (puts.expiry - reach)[:, None] + reach[:, None] * waits
        return cls(puts, waits, reach[:, None] * weights, upper, np.minimum(lower, upper))

    def holds(self, rows: Indices, log_prices: Floats) -> Flags:
        """Whether these puts are exercised today, at prices that are rows x paths."""
        is_below = log_prices <= self.upper[rows, :1]
        return is_below if self.lower is None else is_below & (log_prices > self.lower[rows, :1])

    def premiums(self, rows: Indices, log_prices: Floats) -> Floats:
        """The interest on the strike less the yield on the price, while it is in the region."""
        puts, waits = self.puts.take((rows, None, None)), self.waits[rows, None]
        logs, weights = log_prices[..., None], self.weights[rows, None]
        share, chance = (ndtr(-d) for d in puts.scores(logs - self.upper[rows, None, 1:], waits))
        if self.lower is not None:
            d1, d2 = puts.scores(logs - self.lower[rows, None, 1:], waits)
            share -= ndtr(-d1)
            chance -= ndtr(-d2)
        chance *= weights * puts.rate * np.exp(-puts.rate * waits)
        share *= weights * puts.carry_yield * np.exp(-puts.carry_yield * waits)
        premiums: Floats = chance.sum(axis=-1) - np.exp(log_prices) * share.sum(axis=-1)
        return premiums


def _boundary(puts: Puts, scheme: Scheme, side: int) -> Floats:
    """Its log today and at the premium's points. On it, the put is worth its intrinsic value."""
    at_nodes, at_points = puts.take(np.s_[:, None]), puts.take(np.s_[:, None, None])
    waits, weights, interpolation = scheme.boundary_rule
    waits, weights = at_points.expiry * waits, at_points.expiry * weights
    interest = weights * at_points.rate * np.exp(-at_points.rate * waits)
    income = weights * at_points.carry_yield * np.exp(-at_points.carry_yield * waits)
    left = at_nodes.expiry * scheme.times
    start, furthest = at_nodes.limits(side)
    # The unknown is the boundary's distance from its start, whose square is smooth.
    most = np.maximum(side * (start - furthest), 1e-300)
    distance = -most * np.expm1(-np.minimum(2 * at_nodes.volatility * np.sqrt(left) / most, 50))
    for _ in range(scheme.iterations):
        ahead = side * (_interpolated(distance, interpolation) - distance[..., None])
        d1, d2 = at_points.scores(ahead, waits)
        cash = (interest * ndtr(side * d2)).sum(axis=-1)
        shares = (income * ndtr(side * d1)).sum(axis=-1)
        if side == _UPPER:
            d1, d2 = at_nodes.scores(start - distance, left)
            cash += np.exp(-at_nodes.rate * left) * ndtr(d2)
            shares += np.exp(-at_nodes.carry_yield * left) * ndtr(d1)
        with np.errstate(all="ignore"):
            found = side * (start - np.log(cash / shares))
        distance = np.where(np.isnan(found), most, found).clip(0, most)
    later = _interpolated(distance, scheme.premium_rule[2])
    logs: Floats = start - side * np.column_stack([distance[:, -1], later])
    return logs


def _interpolated(distances: Floats, weights: Floats) -> Floats:
    squares = np.zeros((len(distances), *weights.shape[1:]))
    for at_node, own in zip(distances.T**2, weights, strict=True):
        squares += np.multiply.outer(at_node, own)
    return np.sqrt(np.maximum(squares, 0))


def _meeting(times: Floats, gaps: Floats) -> Floats:
    """The first of the ascending times at which each gap closes, or a later one if it is open."""
    is_closed, rows = gaps <= 0, np.arange(len(gaps))
    after = np.maximum(is_closed.argmax(axis=1), 1)
    wide, narrow = gaps[rows, after - 1], gaps[rows, after]
    share = np.where(wide > 0, wide / np.maximum(wide - narrow, 1e-300), 0.0).clip(0, 1)
    crossing: Floats = times[after - 1] + share * (times[after] - times[after - 1])
    crossing[~is_closed.any(axis=1)] = 1.5
    return crossing
