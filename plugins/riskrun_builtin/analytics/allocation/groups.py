"""The groups among which a book's risk is split."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from riskrun import Book, Deltas, Floats, Indices, Moves, Spot
from riskrun_builtin.analytics.allocation.betas import Neighbours
from riskrun_builtin.analytics.allocation.holdings import joined, multiple, one_factor
from riskrun_builtin.pricing.linear import LinearHoldings

REMAINDER = "(time and cross effects)"
_PANEL = 128

Item = TypeVar("Item")
Panel: TypeAlias = Callable[[Moves], Floats]
"""Gives the losses of some shapes (shapes x paths)."""


class Groups(ABC):
    """Each group's loss is `scale` times that of its `shape`, which many may share."""

    names: list[str]
    shape: Indices
    scale: Floats
    shapes: int

    @abstractmethod
    def book(self, shape: int) -> Book:
        """A book whose loss is the shape's."""

    @abstractmethod
    def panels(self, spot: Spot, years: float) -> list[Panel]:
        """The shapes in order, a few at a time."""

    @abstractmethod
    def deltas(self, spot: Spot) -> Deltas:
        """The sensitivities, with groups in the place of positions."""


class PositionGroups(Groups):
    """Sets of positions. Lone linear positions that are multiples of each other share a shape."""

    def __init__(self, book: Book, rows: Mapping[str, Indices]) -> None:
        self.names, self._book, self._rows = list(rows), book, list(rows.values())
        counts = np.array([len(own) for own in self._rows], np.intp)
        self._owners = np.zeros(len(book.positions), np.intp)
        if rows:
            self._owners[np.concatenate(self._rows)] = np.repeat(np.arange(len(rows)), counts)
        lone, several = np.flatnonzero(counts == 1), np.flatnonzero(counts > 1)
        lone_rows = np.array([self._rows[group][0] for group in lone], np.intp)
        models, scales = _multiples(book, lone_rows)
        self._models, shapes = np.unique(models, return_inverse=True)
        self._sets = [self._rows[group] for group in several]
        self.shapes = len(self._models) + len(several)
        self.shape, self.scale = np.zeros(len(rows), np.intp), np.zeros(len(rows))
        self.shape[lone], self.scale[lone] = shapes, scales
        self.shape[several], self.scale[several] = np.arange(len(self._models), self.shapes), 1

    def book(self, shape: int) -> Book:
        lone = len(self._models)
        return self._book.select(
            [self._models[shape]] if shape < lone else self._sets[shape - lone]
        )

    def panels(self, spot: Spot, years: float) -> list[Panel]:
        lone = [self._book.select(rows) for rows in _cut(self._models.tolist())]
        sets = [self._book.select(rows).revaluation(spot, years) for rows in self._sets]
        return [
            *(_lone_positions(book, spot) for book in lone),
            *(partial(_stacked, some) for some in _cut(sets)),
        ]

    def deltas(self, spot: Spot) -> Deltas:
        found = self._book.position_deltas(spot)
        return Deltas(self._owners[found.positions], found.factors, found.values)

    def at_fewer_betas(self) -> tuple["PositionGroups", Floats]:
        """Every group at its first neighbour, then every one at its second; and their blend."""
        near, lone = Neighbours.among(self._book, self._models), len(self._models)
        fewer, sets = copy.copy(self), len(self._sets)
        fewer._models = np.unique(near.rows[:, self._models])
        fewer.shapes = len(fewer._models) + sets
        shape = np.tile(np.arange(fewer.shapes - self.shapes, fewer.shapes), (2, 1))
        times, weight = np.ones((2, self.shapes)), np.zeros(self.shapes)
        shape[:, :lone] = np.searchsorted(fewer._models, near.rows[:, self._models])
        times[:, :lone], weight[:lone] = near.times[:, self._models], near.weight[self._models]
        fewer.shape = shape[:, self.shape].ravel()
        fewer.scale = (times[:, self.shape] * self.scale).ravel()
        return fewer, weight[self.shape]

    def sides(self) -> list[tuple[Book, Book]]:
        """Each group as a book, and the book without it."""
        others = (np.flatnonzero(self._owners != group) for group in range(len(self.names)))
        pairs = zip(self._rows, others, strict=True)
        return [(self._book.select(own), self._book.select(rest)) for own, rest in pairs]

    def summed(self, by_position: Floats) -> Floats:
        return np.bincount(self._owners, by_position, len(self.names)).astype(float)


def _multiples(book: Book, rows: Indices) -> tuple[Indices, Floats]:
    """For each of these positions, the one of which it is a multiple, and how many times."""
    models, scales = np.arange(len(book.positions)), np.ones(len(book.positions))
    for batch in book.batches:
        held = batch.holdings
        if type(held) is not LinearHoldings:
            continue
        # Only a foreign price mixes two risks, in a ratio that `beta` and `funded` set.
        is_mixed = (held.price >= 0) & (held.fx >= 0)
        sizes = held.quantity * np.where(is_mixed | (held.price < 0), 1, held.beta)
        keys = np.column_stack([held.price, held.fx, held.beta * is_mixed, held.funded])
        asked = np.flatnonzero(np.isin(batch.rows, rows) & (sizes != 0))
        _, first, kind = np.unique(keys[asked], axis=0, return_index=True, return_inverse=True)
        model = asked[first][kind.ravel()]
        models[batch.rows[asked]] = batch.rows[model]
        scales[batch.rows[asked]] = sizes[asked] / sizes[model]
    return models[rows], scales[rows]


class FactorGroups(Groups):
    """Each factor's effect when it moves alone, and a last group for what those leave over."""

    def __init__(self, book: Book, names: Sequence[str], spot: Spot) -> None:
        linear = [b for b in book.batches if type(b.holdings) is LinearHoldings]
        is_linear = np.zeros(len(book.positions), bool)
        for batch in linear:
            is_linear[batch.rows] = True
        self._book, self._curved = book, book.select(np.flatnonzero(~is_linear))
        self._slopes = book.select(np.flatnonzero(is_linear)).deltas(spot)
        # A linear position with two factors holds their product too.
        deltas = book.position_deltas(spot)
        has_product = (np.bincount(deltas.positions) > 1).any()
        self._leaves_rest = bool(has_product or not is_linear.all())
        self._factors = len(names)
        self.names = [*names, *[REMAINDER] * self._leaves_rest]
        self.shapes = len(self.names)
        self.shape, self.scale = np.arange(self.shapes), np.ones(self.shapes)

    def book(self, shape: int) -> Book:
        if shape < self._factors:
            return one_factor(self._book, shape)
        return joined([self._book, *(multiple(self.book(f), -1) for f in range(self._factors))])

    def panels(self, spot: Spot, years: float) -> list[Panel]:
        whole, curved = (book.revaluation(spot, years) for book in (self._book, self._curved))

        def effects(moves: Moves) -> Floats:
            losses = np.zeros((self.shapes, moves.paths))
            losses[: self._factors] = (moves.relative * -self._slopes).T
            for factor in _felt(curved, moves) if self._curved.positions else ():
                losses[factor] += one_factor(self._curved, factor).revaluation(spot, years)(moves)
            if self._leaves_rest:
                losses[-1] = whole(moves) - losses.sum(axis=0)
            return losses

        return [effects]

    def deltas(self, spot: Spot) -> Deltas:
        factors = np.arange(self._factors)
        return Deltas(factors, factors, self._book.deltas(spot))


def _felt(losses: Callable[[Moves], Floats], moves: Moves) -> list[int]:
    """The factors whose furthest moves change the loss. A delta of zero would prove nothing."""
    ends = [np.diag(end) for end in (moves.changes.min(axis=0), moves.changes.max(axis=0))]
    changes = np.vstack([np.zeros(len(ends[0])), *ends, *(end / 3 for end in ends)])
    found = losses(Moves(moves.spot, changes, moves.years))
    felt: list[int] = np.flatnonzero((found[1:].reshape(4, -1) != found[0]).any(axis=0)).tolist()
    return felt


def _cut(items: list[Item]) -> list[list[Item]]:
    return [items[start : start + _PANEL] for start in range(0, len(items), _PANEL)]


def _lone_positions(book: Book, spot: Spot) -> Panel:
    if all(type(batch.holdings) is LinearHoldings for batch in book.batches):
        deltas = book.position_deltas(spot)
        order = np.argsort(deltas.positions)
        if np.array_equal(deltas.positions[order], np.arange(len(book.positions))):
            return partial(_one_factor_each, deltas.factors[order], -deltas.values[order])
    return partial(_each_position, book)


def _one_factor_each(factors: Indices, slopes: Floats, moves: Moves) -> Floats:
    losses = np.ascontiguousarray(moves.relative.take(factors, axis=1).T)
    losses *= slopes[:, None]
    return losses


def _each_position(book: Book, moves: Moves) -> Floats:
    return np.ascontiguousarray(book.position_losses(moves).T)


def _stacked(losses: Sequence[Callable[[Moves], Floats]], moves: Moves) -> Floats:
    return np.array([loss(moves) for loss in losses])
