"""Carries a book to a later day: the same quantities, older, with what they paid held as cash."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riskrun.core.arrays import Flags, Floats, Indices
from riskrun.core.checks import checked
from riskrun.market.book import Batch, Book
from riskrun.market.market import Market
from riskrun.market.moves import Moves, Spot
from riskrun.market.position import Holdings, Pricer
from riskrun.market.settled import SettledHoldings
from riskrun.market.snapshot import FX_SUFFIX


def carried_book(book: Book, passage: Moves, market: Market) -> tuple[Book, Floats]:
    """The book in `market`, to which one path of moves has led, and each position's profit.

    That time has really passed, so `ageing` has no say in it.
    """
    batches, profits = list[Batch](), np.zeros(len(book.positions))
    for batch in book.batches:
        held, expired = batch.holdings, dict[int, int]()
        if found := held.carried_forward(passage.spot, passage.years, market):
            later, expired = found[0], dict(found[1])
            gains = later.values(market.spot) - held.values(passage.spot)
        else:
            later = held if held.linear_terms() else _Older.of(held, passage, market)
            gains = held.profits(passage)[0]
        profits[batch.rows] = checked(gains, batch.rows.shape, batch.type, "profits")
        batches += _settled(replace(batch, holdings=later), expired, market)
    return Book(book.positions, book.ids, batches, book.ages), profits


def _settled(batch: Batch, expired: Mapping[int, int], market: Market) -> Iterator[Batch]:
    """The batch, with those that have expired as the cash that they are worth."""
    if not expired:
        yield batch
        return
    ended = np.array(sorted(expired))
    if len(live := np.setdiff1d(np.arange(len(batch.rows)), ended)):
        yield Batch(batch.type, batch.holdings.select(live), batch.rows[live])
    names = [*(name.removesuffix(FX_SUFFIX) for name in market.names), market.currency]
    currencies = [names[expired[row]] for row in ended]
    values = batch.holdings.select(ended).values(market.spot).tolist()
    cash = [{c: value / market.fx_rate(c)} for c, value in zip(currencies, values, strict=True)]
    yield Batch(batch.type, SettledHoldings.of(cash, market), batch.rows[ended])


@dataclass(frozen=True)
class _Older(Holdings):
    """Any holdings on a later day: each move from then is one longer move from their own day."""

    held: Holdings
    passage: Moves
    has_ended: Flags
    is_fx: Flags

    @classmethod
    def of(cls, held: Holdings, passage: Moves, market: Market) -> "_Older":
        # One whose value used to change with time, and no longer does, has expired or matured.
        probes = np.vstack([passage.changes, 0 * passage.changes])
        ages = 0, passage.years, passage.years + 1
        before, now, after = (held.profits(Moves(passage.spot, probes, age)) for age in ages)
        has_ended = (before != now).any(axis=0) & (now == after).all(axis=0)
        return cls(held, passage, has_ended, np.array([f.role == "fx" for f in market.factors]))

    def select(self, rows: Indices) -> Holdings:
        return replace(self, held=self.held.select(rows), has_ended=self.has_ended[rows])

    def values(self, spot: Spot) -> Floats:
        start = self.passage.spot
        changes = np.where(spot.is_log, 0, spot.levels - start.levels)
        changes[spot.is_log] = np.log(spot.levels[spot.is_log] / start.levels[spot.is_log])
        gains: Floats = self.held.profits(Moves(start, changes[None], self.passage.years))[0]
        return self.held.values(start) + gains

    def profits(self, moves: Moves) -> Floats:
        later = self.held.profits(_continued(self.passage, moves))
        if self.has_ended.any():
            # What it paid is cash, which only the exchange rates move.
            fx_alone = Moves(moves.spot, moves.changes * self.is_fx, 0.0)
            cash = self.held.profits(_continued(self.passage, fx_alone))
            later = np.where(self.has_ended, cash, later)
        profits: Floats = later - self.held.profits(self.passage)
        return profits

    def netted(self, spot: Spot, years: float) -> Pricer:
        if self.has_ended.any():
            return super().netted(spot, years)
        pricer = self.held.netted(self.passage.spot, self.passage.years + years)
        return partial(_since, pricer, self.passage, self.held.profits(self.passage).sum())


def _continued(passage: Moves, moves: Moves) -> Moves:
    return Moves(passage.spot, passage.changes + moves.changes, passage.years + moves.years)


def _since(pricer: Pricer, passage: Moves, earned: float, moves: Moves) -> Floats:
    return pricer(_continued(passage, moves)) - earned
