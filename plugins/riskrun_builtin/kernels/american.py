"""American options on arrays: the European value, and the premium for early exercise."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.kernels.black_scholes import BlackScholes, Derivatives, log_of
from riskrun_builtin.kernels.exercise_boundary import ExerciseRegion, Puts, Scheme

_SCHEMES = (
    Scheme(nodes=8, iterations=10, boundary_points=8, premium_points=24, stretch=0.5),
    Scheme(nodes=12, iterations=16, boundary_points=16, premium_points=48, stretch=1.5),
    Scheme(nodes=16, iterations=24, boundary_points=32, premium_points=160, stretch=3),
    Scheme(nodes=24, iterations=24, boundary_points=48, premium_points=512, stretch=5),
)
_STIFFEST = (1.13, 4.13, 20.13)
"""That each scheme but the last serves. No round terms fall on a step between two."""
_INPUTS = ("price", "volatility", "rate", "yield")
_LEAST_VOLATILITY = 1e-7
_CELLS = 2**15


@dataclass(frozen=True)
class American(BlackScholes):
    """It errs by less than 0.05% of the value, or a millionth of the strike."""

    def values(self, prices: Floats) -> Floats:
        """The terms may lack the prices' last axis, and then share their boundaries along it."""
        european = super().values(prices)
        terms = np.broadcast_arrays(*vars(self).values())
        paths = european.shape[-1] if terms[0].shape[-1] == 1 else 1
        shape = (*european.shape[:-1], 1) if paths > 1 else european.shape
        flat = American(*(np.broadcast_to(term, shape).ravel() for term in terms))
        premiums = flat._premiums(np.broadcast_to(prices, european.shape).reshape(-1, paths))
        least = np.maximum(self.sign * (prices - self.strike), 0)
        if not self.volatility.all():
            least = np.where(self.volatility == 0, self.still_values(prices), least)
        return np.maximum(european + premiums.reshape(european.shape), least)

    def values_on_paths(self, prices: Floats, log_prices: Floats, fx: Floats) -> Floats:
        return self.values(prices) * fx

    def still_values(self, prices: Floats) -> Floats:
        """With no volatility, the best day is the first, the last, or the one on which the interest
        on the strike equals the yield on the price."""
        rate, carry_yield = self.rate, self.carry_yield
        with np.errstate(all="ignore"):
            balance = np.log(carry_yield * prices / (rate * self.strike)) / (carry_yield - rate)
        days = np.zeros(1), np.nan_to_num(balance).clip(0, self.expiry), self.expiry
        gains = [prices * np.exp(-carry_yield * t) - self.strike * np.exp(-rate * t) for t in days]
        values: Floats = (self.sign * np.array(gains)).max(axis=0, initial=0)
        return values

    def derivatives(self, prices: Floats, by: Collection[str] = _INPUTS) -> Derivatives:
        """Central differences by some of the inputs."""
        sizes = (
            prices * np.clip(self.deviation() / 200, 1e-6, 1e-3),
            np.maximum(self.volatility / 200, _LEAST_VOLATILITY),
            *np.full((2, len(prices)), 1e-4),
        )
        steps = {name: size for name, size in zip(_INPUTS, sizes, strict=True) if name in by}
        moves = [(), *combinations(steps, 1), *combinations(steps, 2)]
        ways = np.array(
            [[way * (name in move) for move in moves for way in (1, -1)] for name in _INPUTS]
        )
        price, volatility, rate, carry_yield = ways[..., None] * np.array(sizes)[:, None]
        # All in one call, in which those that differ only in the price share their boundary.
        values = replace(
            self,
            volatility=np.abs(self.volatility + volatility),
            rate=self.rate + rate,
            carry_yield=self.carry_yield + carry_yield,
        ).values(prices + price)
        up, down = (dict(zip(moves, own, strict=True)) for own in (values[::2], values[1::2]))
        bends = {move: up[move] + down[move] - 2 * values[0] for move in moves}
        gradient = {name: (up[name,] - down[name,]) / (2 * step) for name, step in steps.items()}
        hessian = {(name, name): bends[name,] / step**2 for name, step in steps.items()}
        for one, other in combinations(steps, 2):
            crossed = bends[one, other] - bends[one,] - bends[other,]
            hessian[one, other] = crossed / (2 * steps[one] * steps[other])
        # With no volatility the payoff's kink has no width, and no gamma on either side of it.
        is_smooth = self.volatility > _LEAST_VOLATILITY
        return gradient, {pair: values * is_smooth for pair, values in hessian.items()}

    def _premiums(self, prices: Floats) -> Floats:
        """Options x paths. It is minus infinity where an option is exercised at once.

        A call is a put with the price and the strike exchanged, and the rate and the yield too.
        """
        is_call = self.sign > 0
        rate = np.where(is_call, self.carry_yield, self.rate)
        carry_yield = np.where(is_call, self.rate, self.carry_yield)
        volatility = np.maximum(self.volatility, _LEAST_VOLATILITY)
        early = np.flatnonzero(
            (self.expiry * self.volatility > 0) & ((rate > 0) | (rate > carry_yield))
        )
        terms = np.column_stack([self.expiry, volatility, rate, carry_yield])[early]
        distinct, put_of = np.unique(terms, axis=0, return_inverse=True)
        logs = -self.sign[:, None] * (log_of(prices) - np.log(self.strike)[:, None])
        premiums = np.zeros(prices.shape)
        for solved, region in _regions(Puts(*np.ascontiguousarray(distinct.T))):
            own = np.flatnonzero(np.isin(put_of, solved))
            rows, puts = early[own], np.searchsorted(solved, put_of[own])
            premiums[rows] = _in_pieces(region, puts, logs[rows])
        return premiums * np.where(is_call[:, None], np.exp(-logs), 1) * self.strike[:, None]


def _regions(puts: Puts) -> Iterator[tuple[Indices, ExerciseRegion]]:
    """A few puts at a time. The further the drift outruns the volatility, the finer the scheme."""
    pace = np.abs(puts.rate - puts.carry_yield) / puts.volatility + puts.volatility / 2
    stiffness = np.sqrt((pace**2 + 2 * np.abs(puts.rate)) * puts.expiry)
    kinds = 2 * np.searchsorted(_STIFFEST, stiffness) + (puts.rate < 0)
    for kind in np.unique(kinds):
        scheme, alike = _SCHEMES[kind // 2], np.flatnonzero(kinds == kind)
        solve = (
            ExerciseRegion.between_two_boundaries if kind % 2 else ExerciseRegion.below_one_boundary
        )
        step = _CELLS // (scheme.nodes * scheme.boundary_points)
        for start in range(0, len(alike), step):
            rows = alike[start : start + step]
            yield rows, solve(puts.take(rows), scheme)


def _in_pieces(region: ExerciseRegion, puts: Indices, logs: Floats) -> Floats:
    """The premiums, in pieces that stay in the cache."""
    premiums, cells = np.empty(logs.shape), _CELLS // region.waits.shape[1]
    step = max(1, cells // logs.shape[1])
    for row in range(0, len(puts), step):
        for path in range(0, logs.shape[1], cells):
            piece = np.s_[row : row + step, path : path + cells]
            premiums[piece] = region.premiums(puts[piece[0]], logs[piece])
    return np.where(region.holds(puts, logs), -np.inf, np.maximum(premiums, 0))
