"""Options, each repriced on every path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskrun import Deltas, Flags, Floats, Gammas, Holdings, Indices, Market, Moves, Pricer, Spot
from riskrun_builtin.kernels.black_scholes import BlackScholes, log_of
from riskrun_builtin.pricing.chain import Chain, Input
from riskrun_builtin.pricing.columns import Columns
from riskrun_builtin.pricing.curves import Curves

_CELLS = 2**16
"""Options x paths at a time: few enough for the cache, and enough for threads to overlap."""


@dataclass(frozen=True)
class OptionTerms(Columns):
    underlying: Indices
    is_currency: Flags
    fx: Indices
    sign: Floats
    strike: Floats
    expiry: Floats
    units: Floats
    volatility_factor: Indices
    volatility: Floats
    rate_curve: Indices
    rate: Floats
    yield_curve: Indices
    carry_yield: Floats

    def held(self, currencies: Sequence[str], market: Market) -> "OptionHoldings":
        return OptionHoldings(self, Curves(currencies, market))


@dataclass(frozen=True)
class _Aged:
    """Options at one date, and where each input of their formula comes from."""

    terms: OptionTerms
    expiry: Floats
    inputs: Mapping[str, Input]

    def today(self, spot: Spot) -> tuple[BlackScholes, Floats, Floats]:
        """The formula at these levels, with each option's underlying price and exchange rate."""
        price, *rest, fx = (one.today(spot) for one in self.inputs.values())
        return BlackScholes(self.terms.sign, self.terms.strike, self.expiry, *rest), price, fx

    def unit_values(self, levels: Floats) -> Iterator[tuple[slice, Floats]]:
        """A few options at a time, in the scenario's currency, given paths x factors."""
        terms, by_factor = self.terms, np.ascontiguousarray(levels.T)
        used, underlying = np.unique(terms.underlying, return_inverse=True)
        logs = log_of(by_factor[used])
        step = max(1, _CELLS // max(len(levels), 1))
        for start in range(0, len(self.expiry), step):
            rows = slice(start, start + step)
            volatility, rate, carry_yield, fx = (
                self.inputs[name].on_paths(by_factor, rows)
                for name in ("volatility", "rate", "yield", "fx")
            )
            fixed = terms.sign[rows, None], terms.strike[rows, None], self.expiry[rows, None]
            formula = BlackScholes(*fixed, volatility, rate, carry_yield)
            prices = by_factor[terms.underlying[rows]]
            yield rows, formula.values_on_paths(prices, logs[underlying[rows]], fx)

    def profits(self, today: Floats, moves: Moves) -> Floats:
        """Their sum on each path, given today's value of one unit of each."""
        profits = np.zeros(moves.paths)
        for rows, values in self.unit_values(moves.levels):
            values -= today[rows, None]
            profits += self.terms.units[rows] @ values
        return profits


@dataclass(frozen=True)
class OptionHoldings(Holdings):
    terms: OptionTerms
    curves: Curves

    def select(self, rows: Indices) -> "OptionHoldings":
        return OptionHoldings(self.terms.take(rows), self.curves)

    def values(self, spot: Spot) -> Floats:
        formula, price, fx = self._after(0).today(spot)
        return self.terms.units * fx * formula.values(price)

    def profits(self, moves: Moves) -> Floats:
        later = np.empty((len(self.terms.units), moves.paths))
        for rows, values in self._after(moves.years).unit_values(moves.levels):
            later[rows] = values
        return (later.T - self._unit_values(moves.spot)) * self.terms.units

    def netted(self, spot: Spot, years: float) -> Pricer:
        # Options with the same kinds of input go together, so constants stay out of the paths.
        terms = self.terms
        kinds = (terms.fx, terms.volatility_factor, terms.rate_curve, terms.yield_curve)
        ordered = self.select(np.lexsort([kind >= 0 for kind in kinds]))
        return partial(ordered._after(years).profits, ordered._unit_values(spot))

    def deltas(self, spot: Spot) -> Deltas:
        return self._chain(spot).deltas()

    def gammas(self, spot: Spot) -> Gammas:
        return self._chain(spot).gammas()

    def sensitivities(self, spot: Spot) -> Mapping[str, Floats]:
        gradient = self._chain(spot).gradient
        # A dividend yield is no interest rate, but a currency's yield is.
        foreign_rate = np.where(self.terms.is_currency, gradient["yield"], 0)
        return {
            "vega": gradient["volatility"] / 100,
            "dv01": (gradient["rate"] + foreign_rate) / 1e4,
        }

    def _after(self, years: float) -> _Aged:
        terms, expiry = self.terms, np.maximum(self.terms.expiry - years, 0)
        inputs = {
            "price": Input.of(terms.underlying, 0.0),
            "volatility": Input.of(terms.volatility_factor, terms.volatility),
            "rate": self.curves.rates(terms.rate_curve, expiry, terms.rate),
            "yield": self.curves.rates(terms.yield_curve, expiry, terms.carry_yield),
            "fx": Input.of(terms.fx, 1.0),
        }
        return _Aged(terms, expiry, inputs)

    def _unit_values(self, spot: Spot) -> Floats:
        """Today's, by the paths' own arithmetic, so that no move gives exactly no profit."""
        parts = [values[:, 0] for _, values in self._after(0).unit_values(spot.levels[None])]
        return np.concatenate([np.zeros(0), *parts])

    def _chain(self, spot: Spot) -> Chain:
        """The derivatives of each position's value in the scenario's currency, by its inputs."""
        terms, aged = self.terms, self._after(0)
        formula, price, fx = aged.today(spot)
        first, second = formula.derivatives(price)
        gradient = {name: terms.units * fx * values for name, values in first.items()}
        gradient["fx"] = terms.units * formula.values(price)
        hessian = {pair: terms.units * fx * values for pair, values in second.items()}
        hessian |= {(name, "fx"): terms.units * values for name, values in first.items()}
        return Chain(np.arange(len(price)), aged.inputs, spot, gradient, hessian)
