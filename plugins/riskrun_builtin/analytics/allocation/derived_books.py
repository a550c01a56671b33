"""Books made from other books: a multiple of one, a sum of two, and one factor's effect on one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from riskrun import Book, Deltas, Floats, Gammas, Holdings, Indices, Moves, Position, Pricer, Spot


@dataclass(frozen=True)
class _Multiple(Holdings):
    inner: Holdings
    times: float

    def values(self, spot: Spot) -> Floats:
        return self.times * self.inner.values(spot)

    def profits(self, moves: Moves) -> Floats:
        return self.times * self.inner.profits(moves)

    def select(self, rows: Indices) -> Self:
        return replace(self, inner=self.inner.select(rows))

    def netted(self, spot: Spot, years: float) -> Pricer:
        return partial(_multiplied, self.inner.netted(spot, years), self.times)

    def deltas(self, spot: Spot) -> Deltas:
        deltas = self.inner.deltas(spot)
        return replace(deltas, values=self.times * deltas.values)

    def gammas(self, spot: Spot) -> Gammas:
        gammas = self.inner.gammas(spot)
        return replace(gammas, values=self.times * gammas.values)


def _multiplied(pricer: Pricer, times: float, moves: Moves) -> Floats:
    return times * pricer(moves)


@dataclass(frozen=True)
class _OneFactor(Holdings):
    """What holdings earn when one factor moves, beyond what they earn when none does."""

    inner: Holdings
    factor: int

    def values(self, spot: Spot) -> Floats:
        return np.zeros_like(self.inner.values(spot))

    def profits(self, moves: Moves) -> Floats:
        return _effect(self.inner.profits, self.factor, moves)

    def select(self, rows: Indices) -> Self:
        return replace(self, inner=self.inner.select(rows))

    def netted(self, spot: Spot, years: float) -> Pricer:
        return partial(_effect, self.inner.netted(spot, years), self.factor)

    def deltas(self, spot: Spot) -> Deltas:
        deltas = self.inner.deltas(spot)
        own = deltas.factors == self.factor
        return Deltas(deltas.positions[own], deltas.factors[own], deltas.values[own])

    def gammas(self, spot: Spot) -> Gammas:
        gammas = self.inner.gammas(spot)
        own = (gammas.first == self.factor) & (gammas.second == self.factor)
        return replace(gammas, values=gammas.values * own)


def _effect(pricer: Pricer, factor: int, moves: Moves) -> Floats:
    changes = np.zeros((moves.paths + 1, moves.changes.shape[1]))
    changes[1:, factor] = moves.changes[:, factor]
    profits = pricer(Moves(moves.spot, changes, moves.years))
    effect: Floats = profits[1:] - profits[0]
    return effect


def multiple(book: Book, times: float) -> Book:
    batches = [replace(b, holdings=_Multiple(b.holdings, times)) for b in book.batches]
    return replace(book, batches=batches)


def one_factor(book: Book, factor: int) -> Book:
    batches = [replace(b, holdings=_OneFactor(b.holdings, factor)) for b in book.batches]
    return replace(book, batches=batches)


def joined(books: Sequence[Book]) -> Book:
    positions: list[Position] = []
    batches = []
    for book in books:
        batches += [replace(batch, rows=batch.rows + len(positions)) for batch in book.batches]
        positions += book.positions
    return Book(positions, [name for book in books for name in book.ids], batches)
