"""The groups among which a book's risk is split.

Each kind has `names`, `multiples` of its `units`, each unit's `book`, the `matrices` of the units'
losses in order, and `deltas` with groups in the place of positions.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from riskrun import Book, Deltas, Flags, Floats, Gammas, Holdings, Indices, Moves, Pricer, Spot
from riskrun_builtin.analytics.allocation import linear
from riskrun_builtin.analytics.allocation.contributions import Multiples

REMAINDER = "(time and cross effects)"
_ROWS = 128

LossMatrix: TypeAlias = Callable[[Moves], Floats]
"""Gives the losses of some unit positions (units x paths)."""


@dataclass(frozen=True)
class _Part(Holdings):
    inner: Holdings
    times: float
    factors: Indices | None

    def values(self, spot: Spot) -> Floats:
        return (self.times if self.factors is None else 0.0) * self.inner.values(spot)

    def profits(self, moves: Moves) -> Floats:
        return _profits(self.inner.profits, self.times, self.factors, moves)

    def select(self, rows: Indices) -> Self:
        return replace(self, inner=self.inner.select(rows))

    def netted(self, spot: Spot, years: float) -> Pricer:
        return partial(_profits, self.inner.netted(spot, years), self.times, self.factors)

    def deltas(self, spot: Spot) -> Deltas:
        deltas = self.inner.deltas(spot)
        return replace(deltas, values=self.times * deltas.values * self._moves(deltas.factors))

    def gammas(self, spot: Spot) -> Gammas:
        gammas = self.inner.gammas(spot)
        both_move = self._moves(gammas.first) & self._moves(gammas.second)
        return replace(gammas, values=self.times * gammas.values * both_move)

    def _moves(self, factors: Indices) -> Flags:
        return (
            np.ones(len(factors), bool) if self.factors is None else np.isin(factors, self.factors)
        )


def _profits(pricer: Pricer, times: float, factors: Indices | None, moves: Moves) -> Floats:
    if factors is None:
        return times * pricer(moves)
    changes = np.zeros((moves.paths + 1, moves.changes.shape[1]))
    changes[1:, factors] = moves.changes[:, factors]
    profits = pricer(Moves(moves.spot, changes, moves.years))
    return times * (profits[1:] - profits[:1])


def part(book: Book, times: float = 1.0, factors: Indices | None = None) -> Book:
    """A multiple of the book, or of what it earns when some factors move beyond when none does."""
    batches = [replace(b, holdings=_Part(b.holdings, times, factors)) for b in book.batches]
    return replace(book, batches=batches)


class PositionGroups:
    """Sets of positions. The units are lone positions first, and then the sets of several."""

    def __init__(self, book: Book, rows: Mapping[str, Indices]) -> None:
        self.names, self._book, self._rows = list(rows), book, list(rows.values())
        counts = np.array([len(own) for own in self._rows], np.intp)
        self._owners = np.zeros(len(book.positions), np.intp)
        if rows:
            self._owners[np.concatenate(self._rows)] = np.repeat(np.arange(len(rows)), counts)
        lone, several = np.flatnonzero(counts == 1), np.flatnonzero(counts > 1)
        found = linear.multiples_among(book, np.array([self._rows[at][0] for at in lone], np.intp))
        self._lone, lone_units = np.unique(found.unit, return_inverse=True)
        self._sets = [self._rows[group] for group in several]
        self.units = len(self._lone) + len(several)
        unit, scale = np.zeros(len(rows), np.intp), np.zeros(len(rows))
        unit[lone], scale[lone] = lone_units, found.scale
        unit[several], scale[several] = np.arange(len(self._lone), self.units), 1
        self.multiples = Multiples(unit, scale)

    def book(self, unit: int) -> Book:
        lone = len(self._lone)
        return self._book.select([self._lone[unit]] if unit < lone else self._sets[unit - lone])

    def matrices(self, spot: Spot, years: float) -> list[LossMatrix]:
        lone = (self._lone[at : at + _ROWS] for at in range(0, len(self._lone), _ROWS))
        sets = [self._book.select(rows).revaluation(spot, years) for rows in self._sets]
        return [
            *(_lone_positions(self._book.select(rows), spot) for rows in lone),
            *(partial(_stacked, sets[at : at + _ROWS]) for at in range(0, len(sets), _ROWS)),
        ]

    def deltas(self, spot: Spot) -> Deltas:
        found = self._book.position_deltas(spot)
        return Deltas(self._owners[found.positions], found.factors, found.values)

    def at_fewer_betas(self) -> tuple["PositionGroups", Floats]:
        """Every group at its first neighbour, then every one at its second; and their blend."""
        near, lone_times, lone_weight = linear.neighbours_among(self._book, self._lone)
        fewer, lone, own = copy.copy(self), len(self._lone), self.multiples
        fewer._lone = np.unique(near)
        fewer.units = len(fewer._lone) + len(self._sets)
        unit = np.tile(np.arange(fewer.units - self.units, fewer.units), (2, 1))
        times, weight = np.ones((2, self.units)), np.zeros(self.units)
        unit[:, :lone] = np.searchsorted(fewer._lone, near)
        times[:, :lone], weight[:lone] = lone_times, lone_weight
        scale = times[:, own.unit] * own.scale
        fewer.multiples = Multiples(unit[:, own.unit].ravel(), scale.ravel())
        return fewer, weight[own.unit]

    def sides(self) -> list[tuple[Book, Book]]:
        """Each group as a book, and the book without it."""
        others = (np.flatnonzero(self._owners != group) for group in range(len(self.names)))
        pairs = zip(self._rows, others, strict=True)
        return [(self._book.select(own), self._book.select(rest)) for own, rest in pairs]

    def summed(self, by_position: Floats) -> Floats:
        return np.bincount(self._owners, by_position, len(self.names)).astype(float)


class FactorGroups:
    """The effect of each set of factors when it moves alone, and a last group for what is left."""

    def __init__(self, book: Book, factors: Mapping[str, Indices], spot: Spot) -> None:
        self._sets = list(factors.values())
        self._owners = np.zeros(len(spot.levels), np.intp)
        for group, own in enumerate(self._sets):
            self._owners[own] = group
        # A linear position with two factors holds their product too, in its set if they share one.
        deltas = linear.exact_deltas(book, spot)
        pairs = np.column_stack([deltas.positions, self._owners[deltas.factors]])
        pairs, counts = np.unique(pairs, axis=0, return_counts=True)
        is_plain = linear.are_linear(book)
        self._leaves_rest = bool((np.bincount(pairs[:, 0]) > 1).any() or not is_plain.all())
        is_plain[pairs[counts > 1, 0]] = False
        self._book, self._curved = book, book.select(np.flatnonzero(~is_plain))
        slopes = deltas.values * is_plain[deltas.positions]
        self._slopes = np.bincount(deltas.factors, slopes, len(spot.levels)).astype(float)
        self.names = [*factors, REMAINDER] if self._leaves_rest else list(factors)
        self.units, self.multiples = len(self.names), Multiples.one_each(len(self.names))

    def book(self, unit: int) -> Book:
        if unit < len(self._sets):
            return part(self._book, factors=self._sets[unit])
        return Book.joined([self._book, *(part(self._book, -1, own) for own in self._sets)])

    def matrices(self, spot: Spot, years: float) -> list[LossMatrix]:
        from scipy.sparse import csr_array

        whole, curved = (book.revaluation(spot, years) for book in (self._book, self._curved))
        entries = -self._slopes, (self._owners, np.arange(len(self._owners)))
        slopes = csr_array(entries, shape=(self.units, len(self._owners)))

        def effects(moves: Moves) -> Floats:
            losses: Floats = slopes @ moves.relative.T
            active = self._owners[_active(curved, moves)] if self._curved.positions else ()
            for group in np.unique(active):
                alone = part(self._curved, 1, self._sets[group])
                losses[group] += alone.revaluation(spot, years)(moves)
            if self._leaves_rest:
                losses[-1] = whole(moves) - losses.sum(axis=0)
            return losses

        return [effects]

    def deltas(self, spot: Spot) -> Deltas:
        return Deltas(self._owners, np.arange(len(self._owners)), self._book.deltas(spot))


Groups: TypeAlias = PositionGroups | FactorGroups


def _active(losses: Callable[[Moves], Floats], moves: Moves) -> Indices:
    """The factors whose furthest moves change the loss. A delta of zero would prove nothing."""
    ends = [np.diag(end) for end in (moves.changes.min(axis=0), moves.changes.max(axis=0))]
    changes = np.vstack([np.zeros(len(ends[0])), *ends, *(end / 3 for end in ends)])
    found = losses(Moves(moves.spot, changes, moves.years))
    return np.flatnonzero((found[1:].reshape(4, -1) != found[0]).any(axis=0))


def _lone_positions(book: Book, spot: Spot) -> LossMatrix:
    if linear.are_linear(book).all():
        deltas = linear.exact_deltas(book, spot)
        order = np.argsort(deltas.positions)
        if np.array_equal(deltas.positions[order], np.arange(len(book.positions))):
            return partial(_one_factor_each, deltas.factors[order], -deltas.values[order])
    return lambda moves: np.ascontiguousarray(book.position_losses(moves).T)


def _one_factor_each(factors: Indices, slopes: Floats, moves: Moves) -> Floats:
    losses = np.ascontiguousarray(moves.relative.take(factors, axis=1).T)
    losses *= slopes[:, None]
    return losses


def _stacked(losses: Sequence[Callable[[Moves], Floats]], moves: Moves) -> Floats:
    return np.array([loss(moves) for loss in losses])
