"""Options' terms, where their formulas' inputs come from, and their values on every path."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskrun import Flags, Floats, Indices, Moves, Spot
from riskrun_builtin.kernels.american import American
from riskrun_builtin.kernels.black_scholes import BlackScholes, Derivatives, log_of
from riskrun_builtin.pricing.chain import Input
from riskrun_builtin.pricing.columns import NONE, Columns
from riskrun_builtin.pricing.curves import Curves

_CELLS = 2**16
"""Options x paths at a time: few enough for the cache, and enough for threads to overlap."""
_TERMS = ("volatility", "rate", "yield")


@dataclass(frozen=True)
class OptionTerms(Columns):
    underlying: Indices
    is_currency: Flags
    is_pair: Flags
    """Whether its price is `underlying` over `fx`. Either is 1 where it is `NONE`."""
    fx: Indices
    is_american: Flags
    sign: Floats
    strike: Floats
    expiry: Floats
    units: Floats
    volatility_factor: Indices
    volatility: Floats
    """With a factor, the multiple of that one's level."""
    rate_curve: Indices
    rate: Floats
    yield_curve: Indices
    carry_yield: Floats


@dataclass(frozen=True)
class AgedOptions:
    """Options at one date. Values are those of one unit."""

    terms: OptionTerms
    expiry: Floats
    inputs: Mapping[str, Input]

    @classmethod
    def of(cls, terms: OptionTerms, curves: Curves, years: float) -> Self:
        expiry = np.maximum(terms.expiry - years, 0)
        volatility = Input.of(terms.volatility_factor, terms.volatility)
        inputs = {
            "price": Input.of(terms.underlying, 1.0),
            "volatility": replace(volatility, weights=volatility.weights * terms.volatility),
            "rate": curves.rates(terms.rate_curve, expiry, terms.rate),
            "yield": curves.rates(terms.yield_curve, expiry, terms.carry_yield),
            "fx": Input.of(terms.fx, 1.0),
        }
        return cls(terms, expiry, inputs)

    def take(self, rows: Indices) -> "AgedOptions":
        inputs = {name: one.take(rows) for name, one in self.inputs.items()}
        return AgedOptions(self.terms.take(rows), self.expiry[rows], inputs)

    def prices(self, spot: Spot) -> Floats:
        """Each underlying, in the strike's currency."""
        price, fx = (self.inputs[name].today(spot) for name in ("price", "fx"))
        return price / np.where(self.terms.is_pair, fx, 1.0)

    def european(self, spot: Spot) -> BlackScholes:
        """Every option's terms at these levels."""
        today = (self.inputs[name].today(spot) for name in _TERMS)
        return BlackScholes(self.terms.sign, self.terms.strike, self.expiry, *today)

    def values(self, spot: Spot) -> Floats:
        """In the strike's currency."""
        european, prices, rows = self.european(spot), self.prices(spot), self.terms.is_american
        values = european.values(prices)
        if rows.any():
            values[rows] = American.among(european, rows).values(prices[rows])
        return values

    def derivatives(self, spot: Spot, by: Collection[str]) -> Derivatives:
        """Those of `values`. An American option's are costly, and hold only `by` these inputs."""
        european, prices, rows = self.european(spot), self.prices(spot), self.terms.is_american
        gradient, hessian = european.derivatives(prices)
        if rows.any():
            first, second = American.among(european, rows).derivatives(prices[rows], by)
            for name, values in first.items():
                gradient[name][rows] = values
            for pair, values in second.items():
                hessian[pair][rows] = values
        return gradient, hessian

    def unit_values(self, levels: Floats) -> Iterator[tuple[Indices, Floats]]:
        """A few options at a time, in the scenario's currency, given paths x factors."""
        terms, by_factor = self.terms, np.ascontiguousarray(levels.T)
        prices, underlying = self._underlyings(by_factor)
        logs, step = log_of(prices), max(1, _CELLS // max(len(levels), 1))
        for formula, is_own in ((BlackScholes, ~terms.is_american), (American, terms.is_american)):
            own = np.flatnonzero(is_own)
            for start in range(0, len(own), step):
                rows = own[start : start + step]
                *moving, fx = (self.inputs[n].on_paths(by_factor, rows) for n in (*_TERMS, "fx"))
                fixed = terms.sign[rows, None], terms.strike[rows, None], self.expiry[rows, None]
                on = underlying[rows]
                yield rows, formula(*fixed, *moving).values_on_paths(prices[on], logs[on], fx)

    def profits(self, today: Floats, moves: Moves) -> Floats:
        """Their sum on each path, given today's value of one unit of each."""
        profits = np.zeros(moves.paths)
        for rows, values in self.unit_values(moves.levels):
            values -= today[rows, None]
            profits += self.terms.units[rows] @ values
        return profits

    def each_profit(self, today: Floats, moves: Moves) -> Floats:
        """Paths x options."""
        later = np.empty((len(today), moves.paths))
        for rows, values in self.unit_values(moves.levels):
            later[rows] = values
        return (later.T - today) * self.terms.units

    def _underlyings(self, levels: Floats) -> tuple[Floats, Indices]:
        """The distinct ones' prices given factors x paths, and which of them each option is on."""
        terms, shape = self.terms, (len(levels) + 1,) * 2
        legs = terms.underlying, np.where(terms.is_pair, terms.fx, NONE)
        distinct, own = np.unique(np.ravel_multi_index(legs, shape, "wrap"), return_inverse=True)
        first, second = np.unravel_index(distinct, shape)
        levels = np.vstack([levels, np.ones(levels.shape[1])])
        return levels[first] / levels[second], own
