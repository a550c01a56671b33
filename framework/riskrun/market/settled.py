"""Contracts that end today, held as the cash that they pay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.market.market import Market
from riskrun.market.moves import Moves, Spot
from riskrun.market.position import Carried, Holdings, Payments


@dataclass(frozen=True)
class SettledHoldings(Holdings):
    at_home: Floats
    """Each position's cash in the scenario's currency."""
    abroad: Floats
    """Its cash in the others (positions x currencies)."""
    fx: Indices
    currencies: Sequence[str]
    """The scenario's, and then the others."""

    @classmethod
    def of(cls, payments: Sequence[Mapping[str, float]], market: Market) -> Self:
        codes = sorted({code for paid in payments for code in paid} - {market.currency})
        amounts = np.array(
            [[paid.get(c, 0.0) for c in (market.currency, *codes)] for paid in payments]
        )
        fx = np.array(list(map(market.fx, codes)), np.intp)
        return cls(amounts[:, 0], amounts[:, 1:], fx, [market.currency, *codes])

    def values(self, spot: Spot) -> Floats:
        return self.at_home + self.abroad @ spot.levels[self.fx]

    def profits(self, moves: Moves) -> Floats:
        profits: Floats = (moves.relative[:, self.fx] * moves.spot.levels[self.fx]) @ self.abroad.T
        return profits

    def projected_payments(self, spot: Spot) -> Payments:
        amounts = np.column_stack([self.at_home, self.abroad])
        rows, columns = np.nonzero(amounts)
        currencies = np.array(self.currencies)[columns]
        return Payments(rows, np.zeros(len(rows)), currencies, amounts[rows, columns])

    def carried_forward(self, spot: Spot, years: float, market: Market) -> Carried:
        return self, {}

    def select(self, rows: Indices) -> Holdings:
        return SettledHoldings(self.at_home[rows], self.abroad[rows], self.fx, self.currencies)
