"""Many foreign holdings that differ only in beta, measured at a few betas and interpolated.

The loss is a straight line in beta, so Euler's shares stay exact. Between betas this close, the
bend of a quantile is below a simulation's error.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun import Book, Flags, Floats, Indices
from riskrun_builtin.analytics.allocation.figures import Figure, Shares
from riskrun_builtin.pricing.linear import LinearHoldings

_WIDEST_RATIO = 1.1


@dataclass(frozen=True)
class Neighbours:
    """Two positions that stand for each one: `weight` of the second, and the rest of the first."""

    rows: Indices
    """2 x positions."""
    times: Floats
    """The position's size over each neighbour's."""
    weight: Floats

    @classmethod
    def among(cls, book: Book, rows: Indices) -> Self:
        count = len(book.positions)
        found = cls(np.tile(np.arange(count), (2, 1)), np.ones((2, count)), np.zeros(count))
        for batch in book.batches:
            held = batch.holdings
            if type(held) is LinearHoldings:
                own, sides = _bracketed(held, np.isin(batch.rows, rows))
                at, (below, above) = batch.rows[own], held.beta[sides]
                found.rows[:, at] = batch.rows[sides]
                found.times[:, at] = held.quantity[own] / held.quantity[sides]
                found.weight[at] = (held.beta[own] - below) / (above - below)
        return found


def _bracketed(held: LinearHoldings, asked: Flags) -> tuple[Indices, Indices]:
    """The positions that lie between two others, and those two (2 x positions)."""
    is_mixed = (held.price >= 0) & (held.fx >= 0) & (held.quantity != 0) & (held.beta > 0)
    rows = np.flatnonzero(asked & is_mixed)
    kinds = np.column_stack([held.price, held.fx, held.funded])[rows]
    order = np.lexsort([held.beta[rows], *kinds.T])
    rows, kinds = rows[order], kinds[order]
    found: list[tuple[int, int, int]] = []
    for kin in np.split(rows, 1 + np.flatnonzero(np.diff(kinds, axis=0).any(axis=1))):
        betas, low = held.beta[kin], 0
        while low < len(kin) - 1:
            high = max(
                int(np.searchsorted(betas, betas[low] * _WIDEST_RATIO, "right")) - 1, low + 1
            )
            found += [(own, kin[low], kin[high]) for own in kin[low + 1 : high]]
            low = high
    own, *sides = np.array(found, np.intp).reshape(-1, 3).T
    return own, np.array(sides)


def blended(both: Shares, weight: Floats) -> Shares:
    """From the figures at every group's first neighbour, followed by those at its second."""

    def blend(values: Floats) -> Floats:
        first, second = values.reshape(2, -1)
        mixed: Floats = first + weight * (second - first)
        return mixed

    def figure(own: Figure) -> Figure:
        return Figure(blend(own.values), None if own.errors is None else blend(own.errors))

    others = (both.es, both.standalone_var, both.incremental_var)
    return Shares(figure(both.var), *(own and figure(own) for own in others))
