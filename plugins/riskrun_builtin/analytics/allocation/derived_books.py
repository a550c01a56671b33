"""Books made from other books: a multiple of one, one factor's effect on one, and a sum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from riskrun import Book, Deltas, Flags, Floats, Gammas, Holdings, Indices, Moves, Pricer, Spot


@dataclass(frozen=True)
class _Part(Holdings):
    inner: Holdings
    times: float
    factor: int | None

    def values(self, spot: Spot) -> Floats:
        return (self.times if self.factor is None else 0.0) * self.inner.values(spot)

    def profits(self, moves: Moves) -> Floats:
        return _profits(self.inner.profits, self.times, self.factor, moves)

    def select(self, rows: Indices) -> Self:
        return replace(self, inner=self.inner.select(rows))

    def netted(self, spot: Spot, years: float) -> Pricer:
        return partial(_profits, self.inner.netted(spot, years), self.times, self.factor)

    def deltas(self, spot: Spot) -> Deltas:
        deltas = self.inner.deltas(spot)
        return replace(deltas, values=self.times * deltas.values * self._moves(deltas.factors))

    def gammas(self, spot: Spot) -> Gammas:
        gammas = self.inner.gammas(spot)
        both_move = self._moves(gammas.first) & self._moves(gammas.second)
        return replace(gammas, values=self.times * gammas.values * both_move)

    def _moves(self, factors: Indices) -> Flags:
        return np.ones(len(factors), bool) if self.factor is None else factors == self.factor


def _profits(pricer: Pricer, times: float, factor: int | None, moves: Moves) -> Floats:
    if factor is None:
        return times * pricer(moves)
    changes = np.zeros((moves.paths + 1, moves.changes.shape[1]))
    changes[1:, factor] = moves.changes[:, factor]
    profits = pricer(Moves(moves.spot, changes, moves.years))
    return times * (profits[1:] - profits[:1])


def part(book: Book, times: float = 1.0, factor: int | None = None) -> Book:
    """A multiple of the book, or of what it earns when one factor moves beyond when none does."""
    batches = [replace(b, holdings=_Part(b.holdings, times, factor)) for b in book.batches]
    return replace(book, batches=batches)


def joined(books: Sequence[Book]) -> Book:
    ids: list[str] = []
    batches = []
    for book in books:
        batches += [replace(batch, rows=batch.rows + len(ids)) for batch in book.batches]
        ids += book.ids
    return Book([position for book in books for position in book.positions], ids, batches)
