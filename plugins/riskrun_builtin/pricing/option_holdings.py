"""Options as the book holds them: their values, profits and derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Market, Moves, Pricer, Spot
from riskrun_builtin.pricing.chain import Chain
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.options import AgedOptions, OptionTerms
from riskrun_builtin.pricing.schedules import INSTANT
from riskrun_builtin.pricing.tabulated_options import TabulatedOptions

_MANY_PATHS = 1024
_MOST_KEPT = 4


@dataclass(frozen=True)
class OptionHoldings(Holdings):
    terms: OptionTerms
    curves: Curves
    may_tabulate: bool
    _tabulated: dict[object, TabulatedOptions] = field(default_factory=dict, init=False)
    """The latest tables, since a report may ask for a pricer again on every block."""

    def select(self, rows: Indices) -> "OptionHoldings":
        return replace(self, terms=self.terms.take(rows))

    def values(self, spot: Spot) -> Floats:
        aged = self._after(0)
        return self.terms.units * aged.inputs["fx"].today(spot) * aged.values(spot)

    def profits(self, moves: Moves) -> Floats:
        if self.may_tabulate and moves.paths >= _MANY_PATHS and self.terms.is_american.any():
            return self._tables(moves.spot, moves.years).profits(moves)
        return self._after(moves.years).each_profit(self._unit_values(moves.spot), moves)

    def netted(self, spot: Spot, years: float) -> Pricer:
        if self.may_tabulate:
            return self._tables(spot, years).netted()
        # Options with the same kinds of input go together, so constants stay out of the paths.
        terms = self.terms
        kinds = (terms.fx, terms.volatility_factor, terms.rate_curve, terms.yield_curve)
        ordered = self.select(np.lexsort([kind >= 0 for kind in kinds]))
        return partial(ordered._after(years).profits, ordered._unit_values(spot))

    def deltas(self, spot: Spot) -> Deltas:
        return self._chain(spot).deltas()

    def gammas(self, spot: Spot) -> Gammas:
        return self._chain(spot).gammas()

    @property
    def depends_on_levels_alone(self) -> bool:
        return True

    def sensitivities(self, spot: Spot) -> Mapping[str, Floats]:
        gradient = self._chain(spot, by_numbers=True).gradient
        # A dividend yield is no interest rate, but a currency's yield is.
        foreign_rate = np.where(self.terms.is_currency, gradient["yield"], 0)
        return {
            "vega": gradient["volatility"] / 100,
            "dv01": (gradient["rate"] + foreign_rate) / 1e4,
        }

    def carried_forward(
        self, spot: Spot, years: float, market: Market
    ) -> tuple[Holdings, Mapping[int, int]]:
        has_expired = self.terms.expiry <= years + INSTANT
        terms = replace(self.terms, expiry=np.where(has_expired, 0, self.terms.expiry - years))
        expired = {row: int(terms.fx[row]) for row in np.flatnonzero(has_expired).tolist()}
        return replace(self, terms=terms, curves=Curves(self.curves.names, market)), expired

    def _after(self, years: float) -> AgedOptions:
        return AgedOptions.of(self.terms, self.curves, years)

    def _tables(self, spot: Spot, years: float) -> TabulatedOptions:
        key = spot.levels.tobytes(), years
        if (found := self._tabulated.get(key)) is None:
            if len(self._tabulated) >= _MOST_KEPT:
                self._tabulated.clear()
            found = TabulatedOptions(self._after(years), spot, self._unit_values(spot))
            self._tabulated[key] = found
        return found

    def _unit_values(self, spot: Spot) -> Floats:
        """Today's, by the paths' own arithmetic, so that no move gives exactly no profit."""
        today = np.empty(len(self.terms.units))
        for rows, values in self._after(0).unit_values(spot.levels[None]):
            today[rows] = values[:, 0]
        return today

    def _chain(self, spot: Spot, by_numbers: bool = False) -> Chain:
        """The derivatives of each position's value in the scenario's currency, by its inputs.

        Only with `by_numbers` do they hold for an input that no factor moves.
        """
        terms, aged = self.terms, self._after(0)
        by = [
            n for n, one in aged.inputs.items() if by_numbers or one.moves[terms.is_american].any()
        ]
        (first, second), fx = aged.derivatives(spot, {"price", *by}), aged.inputs["fx"].today(spot)
        gradient = {name: terms.units * fx * values for name, values in first.items()}
        gradient["fx"] = terms.units * aged.values(spot)
        hessian = {pair: terms.units * fx * values for pair, values in second.items()}
        hessian |= {(name, "fx"): terms.units * values for name, values in first.items()}
        if terms.is_pair.any():
            # A pair's price is the input `price` over the input `fx`.
            over_fx = np.where(terms.is_pair, 1 / fx, 1.0)
            by_fx = np.where(terms.is_pair, -aged.prices(spot) / fx, 0.0)
            gamma = hessian["price", "price"]
            hessian["price", "price"] = over_fx**2 * gamma
            hessian["price", "fx"] = np.where(
                terms.is_pair, over_fx * by_fx * gamma, hessian["price", "fx"]
            )
            hessian["fx", "fx"] = by_fx**2 * gamma
            for name in ("volatility", "rate", "yield"):
                hessian[name, "fx"] += by_fx * hessian["price", name]
                hessian["price", name] *= over_fx
            gradient["fx"] += by_fx * gradient["price"]
            gradient["price"] *= over_fx
        return Chain(np.arange(len(fx)), aged.inputs, spot, gradient, hessian)
