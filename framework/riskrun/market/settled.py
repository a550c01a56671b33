"""Contracts that end today, held as the cash that they pay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.market.market import Market
from riskrun.market.moves import Moves, Spot
from riskrun.market.position import Holdings


@dataclass(frozen=True)
class SettledHoldings(Holdings):
    at_home: Floats
    """Each position's cash in the scenario's currency."""
    abroad: Floats
    """Its cash in the others (positions x currencies)."""
    fx: Indices

    @classmethod
    def of(cls, payments: Sequence[Mapping[str, float]], market: Market) -> Self:
        codes = sorted({code for paid in payments for code in paid} - {market.currency})
        amounts = np.array(
            [[paid.get(c, 0.0) for c in (market.currency, *codes)] for paid in payments]
        )
        return cls(amounts[:, 0], amounts[:, 1:], np.array(list(map(market.index, codes)), np.intp))

    def values(self, spot: Spot) -> Floats:
        return self.at_home + self.abroad @ spot.levels[self.fx]

    def profits(self, moves: Moves) -> Floats:
        profits: Floats = (moves.relative[:, self.fx] * moves.spot.levels[self.fx]) @ self.abroad.T
        return profits

    def select(self, rows: Indices) -> Holdings:
        return SettledHoldings(self.at_home[rows], self.abroad[rows], self.fx)
