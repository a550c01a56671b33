"""Linear positions that need no losses of their own, as they follow from other positions'.

Some are multiples of another. Foreign holdings that differ in beta are not, but many of those can
be measured at a few betas and interpolated. The loss is a straight line in beta, so Euler's figures
stay exact, and between betas this close a quantile's curvature is below a simulation's error.
"""

from collections.abc import Iterator

import numpy as np

from riskrun import Book, Deltas, Flags, Floats, Indices, Spot
from riskrun_builtin.analytics.allocation.contributions import Contributions, Figure, Multiples
from riskrun_builtin.pricing.linear import LinearHoldings

_WIDEST_RATIO = 1.1


def linear_batches(book: Book) -> Iterator[tuple[Indices, LinearHoldings]]:
    """The rows and the terms of each batch that declares itself linear."""
    for batch in book.batches:
        if terms := batch.holdings.linear_terms():
            yield batch.rows, LinearHoldings(*terms)


def exact_deltas(book: Book, spot: Spot) -> Deltas:
    """Of the linear positions, from their terms: one for each factor held, even where it is 0."""
    found = [(rows, held.deltas(spot)) for rows, held in linear_batches(book)]
    return Deltas.joined([(rows[own.positions], own.factors, own.values) for rows, own in found])


def are_linear(book: Book) -> Flags:
    linear = np.zeros(len(book.positions), bool)
    for rows, _ in linear_batches(book):
        linear[rows] = True
    return linear


def multiples_among(book: Book, asked: Indices) -> Multiples:
    """For each of these positions, the one of which it is a multiple, and how many times."""
    found = Multiples.one_each(len(book.positions))
    for rows, held in linear_batches(book):
        # Only a foreign price mixes two risks, in a ratio that `beta` and `funded` set.
        is_mixed = (held.price >= 0) & (held.fx >= 0)
        sizes = held.quantity * np.where(is_mixed | (held.price < 0), 1, held.beta)
        keys = np.column_stack([held.price, held.fx, held.beta * is_mixed, held.funded])
        own = np.flatnonzero(np.isin(rows, asked) & (sizes != 0))
        _, first, kind = np.unique(keys[own], axis=0, return_index=True, return_inverse=True)
        unit = own[first][kind.ravel()]
        found.unit[rows[own]], found.scale[rows[own]] = rows[unit], sizes[own] / sizes[unit]
    return Multiples(found.unit[asked], found.scale[asked])


def neighbours_among(book: Book, asked: Indices) -> tuple[Indices, Floats, Floats]:
    """For each of these positions, two between whose betas it lies, or else itself twice.

    It gives their rows and its size over theirs (each 2 x positions), and the second one's weight.
    """
    count = len(book.positions)
    near, times, weight = np.tile(np.arange(count), (2, 1)), np.ones((2, count)), np.zeros(count)
    for rows, held in linear_batches(book):
        own, sides = _bracketed(held, np.isin(rows, asked))
        at, (below, above) = rows[own], held.beta[sides]
        near[:, at], times[:, at] = rows[sides], held.quantity[own] / held.quantity[sides]
        weight[at] = (held.beta[own] - below) / (above - below)
    return near[:, asked], times[:, asked], weight[asked]


def _bracketed(held: LinearHoldings, asked: Flags) -> tuple[Indices, Indices]:
    """The positions that lie between two others, and those two (2 x positions)."""
    is_mixed = (held.price >= 0) & (held.fx >= 0) & (held.quantity != 0) & (held.beta > 0)
    rows = np.flatnonzero(asked & is_mixed)
    kinds = np.column_stack([held.price, held.fx, held.funded])[rows]
    order = np.lexsort([held.beta[rows], *kinds.T])
    rows, kinds = rows[order], kinds[order]
    found: list[tuple[int, int, int]] = []
    for alike in np.split(rows, 1 + np.flatnonzero(np.diff(kinds, axis=0).any(axis=1))):
        betas, low = held.beta[alike], 0
        while low < len(alike) - 1:
            within = int(np.searchsorted(betas, betas[low] * _WIDEST_RATIO, "right"))
            high = max(within - 1, low + 1)
            found += [(own, alike[low], alike[high]) for own in alike[low + 1 : high]]
            low = high
    own, *sides = np.array(found, np.intp).reshape(-1, 3).T
    return own, np.array(sides)


def blended(both: Contributions, weight: Floats) -> Contributions:
    """From the figures at every group's first neighbour, followed by those at its second."""

    def blend(values: Floats) -> Floats:
        first, second = values.reshape(2, -1)
        return first + weight * (second - first)

    def figure(own: Figure) -> Figure:
        return Figure(blend(own.values), None if own.errors is None else blend(own.errors))

    others = (both.es, both.standalone_var, both.incremental_var)
    return Contributions(figure(both.var), *(own and figure(own) for own in others))
