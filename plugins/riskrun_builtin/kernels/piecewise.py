"""Many piecewise polynomials in up to four coordinates, in cells that may be halved."""

from dataclasses import dataclass

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.kernels import native

FIRST_TERMS = 8
"""Of the first coordinate: they fill a processor's vector."""
_CACHED_NUMBERS = 2**16


@dataclass(frozen=True)
class Piecewise:
    """Along each axis, a table spans the points from 0 up to its number of cells."""

    terms: tuple[int, ...]
    cells: tuple[int, ...]
    directory: Indices
    """For each cell of each table, with the first axis running fastest, its place in
    `coefficients`. If it is halved along every axis, minus the place of its parts in here."""
    coefficients: Floats
    """Cells x powers of the other coordinates x powers of the first, about a cell's middle."""

    def values(self, tables: Indices, points: Floats) -> Floats:
        """At points that are axes x tables x paths. Outside a table's span, it is NaN."""
        values = np.empty(points.shape[1:])
        layout = np.array(self.terms), np.array(self.cells), self.directory, self.coefficients
        if native.is_compiled() and native.call(
            "piecewise_values", *layout, tables, points, values
        ):
            return values
        flat, own = points.reshape(len(points), -1), np.repeat(tables, points.shape[2])
        step = _CACHED_NUMBERS // (FIRST_TERMS * int(np.sqrt(self.coefficients.shape[1])))
        for start in range(0, len(own), step):
            part = slice(start, start + step)
            values.ravel()[part] = self._in_numpy(own[part], flat[:, part])
        return values

    def spans(self, points: Floats) -> Indices:
        """Which of the points (axes x points) lie within a table."""
        return np.flatnonzero(
            ((points >= 0) & (points < np.array(self.cells)[:, None])).all(axis=0)
        )

    def locate(self, tables: Indices, points: Floats) -> tuple[Indices, Floats, Floats]:
        """Each point's entry in the directory, its place in that cell, and the cell's size."""
        whole = points.astype(np.intp)
        at, places, sizes = tables, points - whole, np.ones(len(tables))
        for cells, cell in zip(self.cells[::-1], whole[::-1], strict=True):
            at = at * cells + cell
        halved = np.flatnonzero(self.directory[at] < 0)
        while len(halved):
            halves = places[:, halved] >= 0.5
            places[:, halved] = 2 * places[:, halved] - halves
            at[halved] = (1 << np.arange(len(points))) @ halves - self.directory[at[halved]]
            sizes[halved] /= 2
            halved = halved[self.directory[at[halved]] < 0]
        return at, places, sizes

    def _in_numpy(self, tables: Indices, points: Floats) -> Floats:
        if not (points.min() >= 0 and (points.max(axis=1) < self.cells).all()):
            values, inside = np.full(len(tables), np.nan), self.spans(points)
            if len(inside):
                values[inside] = self._in_numpy(tables[inside], points[:, inside])
            return values
        at, places, _ = self.locate(tables, points)
        return _polynomials(self.terms, self.coefficients.take(self.directory[at], axis=0), places)


def _polynomials(terms: tuple[int, ...], coefficients: Floats, places: Floats) -> Floats:
    """Each cell's at one place in it (axes x cells)."""
    first, *others = places - 0.5
    for count, place in zip(terms[1:], others, strict=True):
        powers = np.ones((count, len(place)))
        for power in range(1, count):
            np.multiply(powers[power - 1], place, out=powers[power])
        by_power = coefficients.reshape(len(place), count, -1)
        coefficients = np.einsum("kc,ckp->cp", powers, by_power)[:, None]
    values = coefficients[:, 0, -1].copy()
    for term in range(FIRST_TERMS - 2, -1, -1):
        values *= first
        values += coefficients[:, 0, term]
    return values
