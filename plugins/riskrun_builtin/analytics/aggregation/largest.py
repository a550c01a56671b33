"""The tail of a total, with its largest gross loss integrated out (after Asmussen and Kroese).

Take a plain path with total S and largest gross loss M, and add one more event X to it. Then

    P(total > x) = E[ Σ over cells of w · P(X > M and S + net(X) > x) ] + P(no event, S > x),

where w is the cell's expected count if that is Poisson (Mecke's formula). The inner probability is
known exactly. S may include anything that is independent of the cells, such as a market book.
Gross losses are ranked, so neither a cap nor a deductible makes a tie.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskrun import Cell, Floats, Outcomes, Total
from riskrun_builtin.losses._cell import CompoundCell


def obstacle(cell: Cell) -> str | None:
    """Why the cell's largest loss cannot be integrated out, if it cannot."""
    if not isinstance(cell, CompoundCell):
        return "its process does not give single losses"
    if cell.annual_limit is not None:
        return "its `annual_limit` makes the net losses depend on each other"
    if cell.net.severity.has_atoms():
        return "its losses can tie"
    return None


@dataclass(frozen=True, eq=False)
class Draw:
    """One scope's block: plain outcomes, and what it takes to add an event to each."""

    outcomes: Outcomes
    largest: Floats
    weights: Sequence[float | Floats]
    """For each cell of the scope."""
    times: Floats | None
    """When the added event happens, in years, if any cell is discounted."""


def plain_part(part: Outcomes | Draw) -> Outcomes:
    return part.outcomes if isinstance(part, Draw) else part


@dataclass(frozen=True, eq=False)
class Estimator:
    """Sums over a block, for the cells of one scope whose largest loss is integrated out."""

    cells: Sequence[CompoundCell]

    def tail(self, draw: Draw, level: float) -> Total:
        """The estimate of P(total > level) on each path, summed."""
        return self._sums(draw, level, with_excess=False)[0]

    def tail_and_excess(self, draw: Draw, level: float) -> list[Total]:
        """That, and the same for E[max(total − level, 0)]."""
        return self._sums(draw, level, with_excess=True)

    def _sums(self, draw: Draw, level: float, with_excess: bool) -> list[Total]:
        gap = level - draw.outcomes.losses
        over_already = (draw.largest == 0) & (gap < 0)
        tail = over_already.astype(np.float64)
        excess = -gap * over_already
        for cell, weight in zip(self.cells, draw.weights, strict=True):
            net, factor = cell.net, _discount(cell, draw)
            needed = gap / factor
            gross = net.gross_beyond(needed)
            possible = gross < net.cap
            chance = net.severity.sf(np.maximum(draw.largest, np.where(possible, gross, 0)))
            tail += weight * (chance * possible)
            if with_excess:
                kept = np.maximum(net.of(draw.largest), needed)
                beyond = (kept - needed) * chance + np.maximum(net.mean - net.limited_mean(kept), 0)
                excess += weight * factor * (beyond * possible)
        return [_summed(values) for values in ([tail, excess] if with_excess else [tail])]


def _discount(cell: CompoundCell, draw: Draw) -> float | Floats:
    if draw.times is None or not cell.discount_rate:
        return 1.0
    return np.exp(-cell.discount_rate * draw.times)


def _summed(values: Floats) -> Total:
    # The values are nearly equal, so their mean goes before they are squared.
    paths, total = len(values), float(values.sum())
    values -= total / paths
    return Total(paths, total, float(values @ values) * paths / max(paths - 1, 1))
