"""Tables of costly functions, each cell of which is built and checked when a point falls in it.

A cell holds the polynomial through its function's values at Chebyshev's extreme points, and is
checked midway between them. One that fails is halved, and after a few halvings left to the function
itself. So a value depends on its own point alone, and not on which others were asked for, or when.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from riskrun import Floats, Indices
from riskrun_builtin.kernels.piecewise import FIRST_TERMS, Piecewise

Exact: TypeAlias = Callable[[Indices, list[Floats]], tuple[Floats, Floats]]
"""Gives some tables' true values and the errors allowed in them. Its points' first coordinates are
tables x lines x places along a line, and the others are the same all along a line."""

_UNBUILT, _FAILED = 0, 1
"""Two cells whose coefficients are NaN."""
_SCOUTED = 16


@dataclass(frozen=True)
class Grid:
    terms: tuple[int, ...]
    cells: tuple[int, ...]
    checked_lines: int
    halvings: int

    @cached_property
    def nodes(self) -> list[Floats]:
        return [(1 + chebyshev.chebpts2(count)) / 2 for count in self.terms]

    @cached_property
    def samples(self) -> list[Floats]:
        """Each coordinate's places in a cell: the lines of nodes, and then those of the checks."""
        (first, *others), lines = self.nodes, np.arange(self.checked_lines)
        at_nodes = np.array(list(product(*others)))
        between = [(nodes[1:] + nodes[:-1]) / 2 for nodes in self.nodes]
        # A smooth function errs most in the middle gaps. The axes go through theirs out of step.
        gaps = [own[np.argsort(np.abs(own - 0.5).round(9), kind="stable")] for own in between[1:]]
        across = [
            np.append(at_nodes[:, axis], own[(lines + axis * (lines // len(own))) % len(own)])[
                :, None
            ]
            for axis, own in enumerate(gaps)
        ]
        checks = np.append(between[0], first[1] / 4)
        return [np.array([first] * len(at_nodes) + [checks] * len(lines)), *across]

    def fitted(self, values: Floats) -> Floats:
        """Cells' coefficients, from their values on the lines of nodes."""
        fitted = values.reshape(len(values), *self.terms[1:], FIRST_TERMS)
        for nodes in (*self.nodes[1:], self.nodes[0]):
            inverse = np.linalg.inv(polynomial.polyvander(nodes - 0.5, len(nodes) - 1))
            # Term by term, since the digits of a product of matrices depend on its size.
            fitted = sum(map(np.multiply.outer, fitted.swapaxes(0, 1), inverse.T), np.zeros(()))
        return fitted.reshape(values.shape)


class CheckedTables:
    """Threads share its cells. A copy that is sent to a worker builds its own."""

    def __init__(self, grid: Grid, count: int, exact: Exact) -> None:
        self._grid, self._count, self._exact, self._lock = grid, count, exact, threading.Lock()
        self._entries, self._built = count * math.prod(grid.cells), _FAILED + 1
        empty = np.full((self._built, math.prod(grid.terms[1:]), FIRST_TERMS), np.nan)
        self._known = Piecewise(grid.terms, grid.cells, np.zeros(self._entries, np.intp), empty)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._grid, self._count, self._exact)

    def values(self, tables: Indices, points: Floats) -> Floats:
        """At points that are axes x tables x paths, and measured in cells."""
        paths = points.shape[2]
        if paths > _SCOUTED and not self._is_begun(tables):
            scouts = _scouts(points)
            self._build_for(tables.repeat(scouts.shape[2]), _flat(scouts))
        values = self._known.values(tables, points)
        missing = np.flatnonzero(np.isnan(values))
        if len(missing):
            own, at = tables[missing // paths], _flat(points)[:, missing]
            self._build_for(own, at)
            found = self._known.values(own, at[..., None])[:, 0]
            if len(rest := np.flatnonzero(np.isnan(found))):
                found[rest] = self._exact(own[rest], list(at[:, rest, None, None]))[0].ravel()
            values.ravel()[missing] = found
        return values

    def _is_begun(self, tables: Indices) -> bool:
        cells = math.prod(self._grid.cells)
        return bool(self._known.directory[tables[0] * cells :][:cells].any())

    def _build_for(self, tables: Indices, points: Floats) -> None:
        wanting = self._known.spans(points)
        with self._lock:
            while len(wanting):
                at, places, sizes = self._known.locate(tables[wanting], points[:, wanting])
                is_new = self._known.directory[at] == _UNBUILT
                entries, first = np.unique(at[is_new], return_index=True)
                if len(first := np.flatnonzero(is_new)[first]):
                    corners = points[:, wanting[first]] - places[:, first] * sizes[first]
                    self._build(entries, tables[wanting[first]], corners, sizes[first])
                wanting = wanting[self._known.directory[at] < 0]

    def _build(self, entries: Indices, tables: Indices, corners: Floats, sizes: Floats) -> None:
        grid, lines = self._grid, math.prod(self._grid.terms[1:])
        points = [
            corner[:, None, None] + np.multiply.outer(sizes, places)
            for corner, places in zip(corners, grid.samples, strict=True)
        ]
        values, allowed = self._exact(tables, points)
        coefficients = grid.fitted(values[:, :lines])
        errors = np.abs(self._at_checks(coefficients) - values[:, lines:])
        holds = (errors <= allowed[:, lines:]).all(axis=(1, 2))
        is_halved = ~holds & (sizes > 0.5**grid.halvings)
        found, parts = np.full(len(entries), _FAILED), 2 ** len(corners)
        found[holds] = self._built + np.arange(holds.sum())
        found[is_halved] = -(self._entries + parts * np.arange(is_halved.sum()))
        self._built += int(holds.sum())
        self._entries += parts * int(is_halved.sum())
        known = self._with_room()
        known.coefficients[found[holds]] = coefficients[holds]
        known.directory[entries] = found
        self._known = known

    def _at_checks(self, coefficients: Floats) -> Floats:
        grid, count = self._grid, len(coefficients)
        first, *others = (places[-grid.checked_lines :] for places in grid.samples)
        cells = Piecewise(grid.terms, (1,) * len(grid.terms), np.arange(count), coefficients)
        places = np.reshape(np.broadcast_arrays(first, *others), (len(grid.terms), 1, -1))
        found = cells.values(np.arange(count), places.repeat(count, axis=1))
        return found.reshape(count, *first.shape)

    def _with_room(self) -> Piecewise:
        """Other threads go on reading the old directory, and it reaches none of the new cells."""
        directory, coefficients = self._known.directory, self._known.coefficients
        directory = np.append(directory, np.zeros(self._entries - len(directory), np.intp))
        if self._built > len(coefficients):
            more = np.full((2 * self._built - len(coefficients), *coefficients.shape[1:]), np.nan)
            coefficients = np.concatenate([coefficients, more])
        return replace(self._known, directory=directory, coefficients=coefficients)


def _scouts(points: Floats) -> Floats:
    """A few of each table's points, the furthest among them, which find most of its cells."""
    furthest = np.vstack([points.argmin(axis=2), points.argmax(axis=2)]).T[None]
    return np.dstack([points[..., ::_SCOUTED], np.take_along_axis(points, furthest, axis=2)])


def _flat(points: Floats) -> Floats:
    return points.reshape(len(points), -1)
