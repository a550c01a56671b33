"""A book that is netted once, at today's levels, for all the other days on which it is measured.

Where values depend on levels alone, the profit from a day's levels to a path's is the profit from
today's levels to the path's, less that from today's to the day's.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from riskrun import Book, Floats, Moves, Pricer, Revaluation, Spot

FEWEST_POSITIONS = 100
"""Netting fewer again costs less than moving each path to the anchor."""


@dataclass(frozen=True, kw_only=True)
class AnchoredBook(Book):
    anchor: Spot
    _pricers: dict[tuple[int, float], Pricer] = field(default_factory=dict, init=False, repr=False)
    """By the batch's number and the years that pass."""

    @classmethod
    def at(cls, book: Book, anchor: Spot) -> Self:
        return cls(book.positions, book.ids, book.batches, book.ages, anchor=anchor)

    def revaluation(self, spot: Spot, years: float) -> Revaluation:
        years, pricers = years if self.ages else 0.0, []
        for number, batch in enumerate(self.batches):
            if batch.holdings.depends_on_levels_alone and len(batch.rows) >= FEWEST_POSITIONS:
                pricers.append((batch.type, self._from_anchor(number, spot, years)))
            else:
                pricers.append((batch.type, batch.holdings.netted(spot, years)))
        return Revaluation(pricers, self.ages)

    def _from_anchor(self, number: int, spot: Spot, years: float) -> Pricer:
        holdings = self.batches[number].holdings
        for age in (0.0, years):
            if (number, age) not in self._pricers:
                self._pricers[number, age] = holdings.netted(self.anchor, age)
        offset, is_log = spot.levels - self.anchor.levels, spot.is_log
        offset[is_log] = np.log(spot.levels[is_log] / self.anchor.levels[is_log])
        (earned,) = self._pricers[number, 0.0](Moves(self.anchor, offset[None], 0.0))
        return partial(_profits, self._pricers[number, years], self.anchor, offset, earned)


def _profits(pricer: Pricer, anchor: Spot, offset: Floats, earned: float, moves: Moves) -> Floats:
    return pricer(Moves(anchor, moves.changes + offset, moves.years)) - earned
