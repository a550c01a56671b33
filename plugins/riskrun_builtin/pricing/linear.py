"""Positions that are linear in one price and in one exchange rate."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Moves, Pricer, Spot
from riskrun_builtin.kernels.linear import LinearProfits
from riskrun_builtin.pricing.columns import NONE, Columns


@dataclass(frozen=True)
class LinearHoldings(Columns, Holdings):
    """A position's profit is value x (fx's relative change) + exposure x (price's) x (fx's growth).

    The fields are those of `Holdings.linear_terms`. `NONE` picks an appended constant.
    """

    quantity: Floats
    price: Indices
    fx: Indices
    beta: Floats
    funded: Floats

    def linear_terms(self) -> tuple[Floats, Indices, Indices, Floats, Floats]:
        return self.quantity, self.price, self.fx, self.beta, self.funded

    def select(self, rows: Indices) -> "LinearHoldings":
        return self.take(rows)

    def values(self, spot: Spot) -> Floats:
        levels = np.append(spot.levels, 1.0)
        values: Floats = self.funded * self.quantity * levels[self.price] * levels[self.fx]
        return values

    def _exposures(self, spot: Spot) -> Floats:
        """The profit per unit of the price's change."""
        per_change = np.append(np.where(spot.is_log, spot.levels, 1.0), 0.0)[self.price]
        rates = np.append(spot.levels, 1.0)[self.fx]
        exposures: Floats = self.quantity * self.beta * per_change * rates
        return exposures

    def profits(self, moves: Moves) -> Floats:
        relative = np.column_stack([moves.relative, np.zeros(moves.paths)])
        fx = relative[:, self.fx]
        from_price = self._exposures(moves.spot) * relative[:, self.price] * (1 + fx)
        profits: Floats = self.values(moves.spot) * fx + from_price
        return profits

    def deltas(self, spot: Spot) -> Deltas:
        rows = np.tile(np.arange(len(self.quantity)), 2)
        factors = np.concatenate([self.price, self.fx])
        values = np.concatenate([self._exposures(spot), self.values(spot)])
        real = factors != NONE
        return Deltas(rows[real], factors[real], values[real])

    def gammas(self, spot: Spot) -> Gammas:
        exposures = self._exposures(spot)
        terms = [
            (self.price, self.price, exposures * np.append(spot.is_log, False)[self.price]),
            (self.price, self.fx, exposures),
            (self.fx, self.price, exposures),
            (self.fx, self.fx, self.values(spot)),
        ]
        parts = []
        for first, second, values in terms:
            rows = np.flatnonzero((first != NONE) & (second != NONE))
            parts.append((rows, first[rows], second[rows], values[rows]))
        return Gammas.joined(parts)

    def netted(self, spot: Spot, years: float) -> LinearProfits:
        """From one exposure per factor, and one per foreign price and its currency."""
        count, deltas = len(spot.levels), self.deltas(spot)
        foreign = (self.price != NONE) & (self.fx != NONE)
        linear = np.bincount(deltas.factors, deltas.values, count).astype(float)
        currencies, columns = np.unique(self.fx[foreign], return_inverse=True)
        crossed = np.zeros((count, len(currencies)))
        np.add.at(crossed, (self.price[foreign], columns), self._exposures(spot)[foreign])
        return LinearProfits(linear, currencies, crossed)

    def netted_by_group(self, spot: Spot, years: float, groups: Indices, count: int) -> Pricer:
        """From each group's exposure to each factor, and to each pair of a price and a currency."""
        deltas, foreign = self.deltas(spot), (self.price != NONE) & (self.fx != NONE)
        factors, factor = np.unique(deltas.factors, return_inverse=True)
        held = np.array([self.price[foreign], self.fx[foreign]])
        pairs, pair = np.unique(held, axis=1, return_inverse=True)
        exposures = np.zeros((count, len(factors) + pairs.shape[1]))
        np.add.at(exposures, (groups[deltas.positions], factor), deltas.values)
        crossed = groups[foreign], len(factors) + pair.ravel()
        np.add.at(exposures, crossed, self._exposures(spot)[foreign])
        return partial(_group_profits, factors, pairs, exposures)


def _group_profits(factors: Indices, pairs: Indices, exposures: Floats, moves: Moves) -> Floats:
    relative, (price, fx) = moves.relative, pairs
    terms = relative.take(factors, axis=1)
    if len(price):
        terms = np.hstack([terms, relative[:, price] * relative[:, fx]])
    profits: Floats = (exposures @ terms.T).T
    return profits
