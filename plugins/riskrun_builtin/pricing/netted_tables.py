"""Contracts that move with the same few inputs, summed into one table for each such group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.kernels.checked_tables import CheckedTables, Grid
from riskrun_builtin.pricing.chain import Input

_PRICED_AT_ONCE = 2**17
_LOOKED_UP_AT_ONCE = 2**19


@dataclass(frozen=True)
class Groups:
    """Rows of contracts, group after group."""

    rows: Indices
    counts: Indices

    @classmethod
    def alike(cls, rows: Indices, inputs: Sequence[Input], *keys: Floats | Indices) -> Self:
        """The rows that have the same inputs, and the same further keys."""
        terms = (term for one in inputs for term in (*one.factors, *one.weights))
        own = (key[rows] for key in (*terms, *keys))
        telling = np.array([np.zeros(len(rows)), *(key for key in own if (key != key[:1]).any())])
        order = np.lexsort(telling)
        starts = np.flatnonzero(np.diff(telling[:, order], prepend=np.nan).any(axis=0))
        return cls(rows[order], np.diff(starts, append=len(rows)))

    @property
    def starts(self) -> Indices:
        starts: Indices = self.counts.cumsum() - self.counts
        return starts

    @property
    def firsts(self) -> Indices:
        return self.rows[self.starts]

    def of_at_least(self, count: int) -> Self:
        is_kept = self.counts >= count
        return type(self)(self.rows[is_kept.repeat(self.counts)], self.counts[is_kept])

    def reduced(self, reduce: np.ufunc, by_row: Floats) -> Floats:
        found: Floats = reduce.reduceat(by_row[self.rows], self.starts)
        return found


@dataclass(frozen=True)
class Axis:
    """An input's change from today. Each group's table has cells of its own width along it."""

    change: Input
    """By row, like `Formula`'s terms."""
    widths: Floats
    start: Floats | float
    """The number of cells below today's level."""


class Formula(Protocol):
    def values(self, rows: Indices, changes: list[Floats]) -> Floats:
        """These contracts' values after their axes' changes (rows x lines x places or 1)."""

    def allowed(self, rows: Indices, values: Floats) -> Floats:
        """The error that each of those values may have."""


@dataclass(frozen=True)
class _Sums:
    """What the tables stand for."""

    formula: Formula
    groups: Groups
    widths: Floats
    starts: Floats
    """Axes x groups, like `widths`."""

    def __call__(self, tables: Indices, points: list[Floats]) -> tuple[Floats, Floats]:
        changes = [
            (own - start[tables, None, None]) * width[tables, None, None]
            for own, start, width in zip(points, self.starts, self.widths, strict=True)
        ]
        values, allowed = np.empty((2, *points[0].shape))
        counts, starts = self.groups.counts[tables], self.groups.starts[tables]
        batches = (counts.cumsum() * points[0][0].size) // _PRICED_AT_ONCE
        for batch in np.split(np.arange(len(tables)), np.flatnonzero(np.diff(batches)) + 1):
            own, firsts = batch.repeat(counts[batch]), counts[batch].cumsum() - counts[batch]
            rows = self.groups.rows[
                (starts[batch] - firsts).repeat(counts[batch]) + np.arange(len(own))
            ]
            each = self.formula.values(rows, [change[own] for change in changes])
            values[batch] = np.add.reduceat(each, firsts)
            allowed[batch] = np.add.reduceat(self.formula.allowed(rows, each), firsts)
        return values, allowed


class NettedTables:
    """A group's profit is its table's value x exp(`growth`), less its value `today`."""

    def __init__(
        self,
        formula: Formula,
        groups: Groups,
        grid: Grid,
        axes: Sequence[Axis],
        growth: Input,
        today: Floats,
    ) -> None:
        self.firsts = groups.firsts
        widths = np.array([axis.widths for axis in axes])
        starts = np.array([np.broadcast_to(axis.start, len(self.firsts)) for axis in axes])
        self._tables = CheckedTables(grid, len(self.firsts), _Sums(formula, groups, widths, starts))
        moving = (a.change.take(self.firsts).times(1 / a.widths) for a in axes)
        self._axes = [
            Input(start, one.factors, one.weights)
            for one, start in zip(moving, starts, strict=True)
        ]
        self._growth, self._today = growth.take(self.firsts), groups.reduced(np.add, today)

    def __call__(self, changes: Floats) -> Floats:
        """The summed profit on each path, given the changes as factors x paths."""
        total = np.zeros(changes.shape[1])
        for _, profits in self.by_group(changes):
            # In the same order however many paths there are.
            profits[0] += total
            total = np.add.accumulate(profits)[-1] if len(total) == 1 else profits.sum(axis=0)
        return total

    def by_group(self, changes: Floats) -> Iterator[tuple[Indices, Floats]]:
        """A few groups at a time, and their profits (groups x paths)."""
        count, paths = len(self._today), changes.shape[1]
        step = max(1, _LOOKED_UP_AT_ONCE // max(paths, 1))
        for start in range(0, count, step):
            tables = np.arange(start, min(start + step, count))
            points = np.empty((len(self._axes), len(tables), paths))
            for own, axis in zip(points, self._axes, strict=True):
                own[:] = axis.on_paths(changes, tables)
            values = self._tables.values(tables, points)
            if self._growth.weights.any():
                values *= np.exp(self._growth.on_paths(changes, tables))
            values -= self._today[tables, None]
            yield tables, values
