"""Books that are measured many times over, or in many overlapping parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from riskrun import Book, Deltas, Floats, Gammas, Holdings, Indices, Moves, Pricer, Spot

Value = TypeVar("Value")
SetLosses: TypeAlias = Callable[[Moves], list[Floats]]


def losses_of_sets(book: Book, sets: Sequence[Indices], spot: Spot, years: float) -> SetLosses:
    """The function from moves to the losses of each set of rows. No position is priced twice."""
    # Positions that are in just the same sets get one label, and those in none keep 0.
    labels = np.zeros(len(book.positions), np.intp)
    for rows in sets:
        labels[rows] = labels.max(initial=0) + 1 + np.unique(labels[rows], return_inverse=True)[1]
    used = np.flatnonzero(labels)
    known, groups = np.unique(labels[used], return_inverse=True)
    by_group = book.select(used).revaluation_by_group(spot, years, groups, len(known))
    members = [np.searchsorted(known, np.unique(labels[rows])) for rows in sets]

    def losses(moves: Moves) -> list[Floats]:
        found = by_group(moves)
        return [found[own[0]] if len(own) == 1 else found[own].sum(axis=0) for own in members]

    return losses


def deltas_of_sets(book: Book, sets: Sequence[Indices], spot: Spot) -> Floats:
    """Sets x factors."""
    deltas, found = book.position_deltas(spot), np.zeros((len(sets), len(spot.levels)))
    for sums, rows in zip(found, sets, strict=True):
        is_in = np.zeros(len(book.positions), bool)
        is_in[rows] = True
        own = is_in[deltas.positions]
        sums[:] = np.bincount(deltas.factors[own], deltas.values[own], len(sums))
    return found


def netted_once(book: Book, spot: Spot) -> Book:
    """The same book, which keeps its pricers and its derivatives at `spot` from run to run."""
    batches = [replace(batch, holdings=_Kept(batch.holdings, spot)) for batch in book.batches]
    return replace(book, batches=batches)


def lumped(book: Book, spot: Spot) -> Book:
    """As `netted_once`, but each type's derivatives are added up in its first position."""
    batches = [replace(batch, holdings=_Lumped(batch.holdings, spot)) for batch in book.batches]
    return replace(book, batches=batches)


@dataclass(frozen=True)
class _Kept(Holdings):
    inner: Holdings
    spot: Spot
    made: dict[object, Any] = field(default_factory=dict)

    def values(self, spot: Spot) -> Floats:
        return self._once("values", self.inner.values, spot)

    def profits(self, moves: Moves) -> Floats:
        return self.inner.profits(moves)

    def select(self, rows: Indices) -> Holdings:
        return self.inner.select(rows)

    def netted(self, spot: Spot, years: float) -> Pricer:
        return self._once(years, lambda spot: self.inner.netted(spot, years), spot)

    def deltas(self, spot: Spot) -> Deltas:
        return self._once("deltas", self.inner.deltas, spot)

    def gammas(self, spot: Spot) -> Gammas:
        return self._once("gammas", self.inner.gammas, spot)

    def linear_terms(self) -> tuple[Floats, Indices, Indices, Floats, Floats] | None:
        return self.inner.linear_terms()

    def _once(self, key: object, make: Callable[[Spot], Value], spot: Spot) -> Value:
        if spot is not self.spot:
            return make(spot)
        if key not in self.made:
            self.made[key] = make(spot)
        value: Value = self.made[key]
        return value


class _Lumped(_Kept):
    def deltas(self, spot: Spot) -> Deltas:
        return self._once("deltas", self._summed_deltas, spot)

    def gammas(self, spot: Spot) -> Gammas:
        return self._once("gammas", self._summed_gammas, spot)

    def _summed_deltas(self, spot: Spot) -> Deltas:
        found = self.inner.deltas(spot)
        factors, own = np.unique(found.factors, return_inverse=True)
        return Deltas(np.zeros_like(factors), factors, np.bincount(own, found.values).astype(float))

    def _summed_gammas(self, spot: Spot) -> Gammas:
        found, count = self.inner.gammas(spot), len(spot.levels)
        pairs, own = np.unique(found.first * count + found.second, return_inverse=True)
        (first, second), sums = np.divmod(pairs, count), np.bincount(own, found.values)
        return Gammas(np.zeros_like(pairs), first, second, sums.astype(float))
