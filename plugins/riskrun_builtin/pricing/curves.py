"""The zero curves that a batch of positions uses.

Pricers see only zero rates. Where a curve's factors are other quotes, its zero rates follow the
market's factors in an extended `Spot` and `Moves`, as if they were factors too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskrun import Floats, Indices, Market, MarketCurve, Moves, Spot
from riskrun_builtin.pricing.chain import Input
from riskrun_builtin.pricing.columns import NONE


@dataclass(frozen=True)
class Nodes:
    """A curve's zero rates: linear between the tenors, and flat outside them."""

    tenors: Floats
    factors: Indices
    currency: str
    fx: int | None
    """The factor of its currency's exchange rate."""

    def neighbours(self, times: Floats) -> tuple[Indices, Floats]:
        """The two factors between which each time lies, and their shares."""
        places = np.interp(times, self.tenors, np.arange(len(self.tenors)))
        left = places.astype(np.intp)
        right, share = np.minimum(left + 1, len(self.tenors) - 1), places - left
        return self.factors[np.array([left, right])], np.array([1 - share, share])


class Curves:
    """Some of the market's curves, numbered in the order of their names."""

    def __init__(self, names: Sequence[str], market: Market) -> None:
        self.names = tuple(names)
        self.found: list[Nodes] = []
        self.derived: list[MarketCurve] = []
        count = len(market.factors)
        for one in (market.curves[name] for name in names):
            factors, times = one.factors, one.curve.times
            if one.curve.is_derived:
                self.derived.append(one)
                factors, count = count + np.arange(len(times)), count + len(times)
            self.found.append(Nodes(times, factors, one.currency, market.fx(one.currency)))
        self.today = self.extended(market.spot)

    def extended(self, spot: Spot) -> Spot:
        if not self.derived:
            return spot
        rates = np.concatenate([curve.zero_rates(spot.levels) for curve in self.derived])
        return Spot(np.append(spot.levels, rates), np.append(spot.is_log, [False] * len(rates)))

    def extended_moves(self, moves: Moves, extended: Spot) -> Moves:
        changes = np.hstack([moves.changes, *(curve.on_paths(moves) for curve in self.derived)])
        count = len(moves.spot.levels)
        changes[:, count:] -= extended.levels[count:]
        return Moves(extended, changes, moves.years)

    def rates(self, numbers: Indices, times: Floats, otherwise: Floats | float = 0.0) -> Input:
        """Each numbered curve's rate for a time, or a constant where the number is `NONE`."""
        factors, weights = np.full((2, len(times)), NONE, np.intp), np.zeros((2, len(times)))
        for number, curve in enumerate(self.found):
            rows = np.flatnonzero(numbers == number)
            factors[:, rows], weights[:, rows] = curve.neighbours(times[rows])
        return Input(np.where(numbers == NONE, otherwise, 0.0), factors, weights)

    def exchange_rate_factors(self, numbers: Indices) -> Indices:
        factors = [NONE if curve.fx is None else curve.fx for curve in self.found]
        return np.array(factors, np.intp)[numbers]

    def exchange_rates(self, numbers: Indices) -> Input:
        return Input.of(self.exchange_rate_factors(numbers), 1.0)
