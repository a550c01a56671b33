"""The tail of a total, with its largest gross loss integrated out (after Asmussen and Kroese).

Take a plain path with total S and largest gross loss M, and add one more event X to it. Then

    P(total > x) = E[ Σ over cells of w · P(X > M and S + net(X) > x) ] + P(no event, S > x),

where w is the cell's expected count if that is Poisson (Mecke's formula). For any other count, the
cell's own events in S and M follow its Palm distribution: n of them weigh (n + 1) P(n + 1). The
inner probability is known exactly. S may include anything that is independent of the cells, such as
a market book. Gross losses are ranked, so neither a cap nor a deductible makes a tie. Where gross
losses can tie up to some size, X must exceed that too, and "no event" means none that does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from riskrun import (
    Cell,
    CompoundCell,
    CompoundLoss,
    Floats,
    Outcomes,
    Total,
    Watch,
    paths_for_a_tail,
)


def obstacle(cell: Cell) -> str | None:
    """Why the cell's largest loss cannot be integrated out, if it cannot."""
    if not isinstance(cell, CompoundCell):
        return "its process does not give single losses"
    if cell.insurance and cell.insurance.annual_limit:
        return "its `annual_limit` makes the net losses depend on each other"
    if math.isinf(cell.net.severity.last_atom()):
        return "its losses can tie"
    return None


def least_conditioned_paths(confidences: Sequence[float]) -> int:
    # The estimator's variance comes from rare paths, and its error is true once they appear.
    return max(20_000, paths_for_a_tail(confidences, outcomes=20))


@dataclass(frozen=True, eq=False)
class _AddedEvent:
    """One cell's term on each path: S and M unless they are the block's, w, and X's discount."""

    beside: tuple[Floats, Floats] | None
    weight: float | Floats
    discount: Floats


@dataclass(frozen=True, eq=False)
class ConditionedBlock:
    """One scope's plain outcomes and largest losses, and an added event for each of its cells."""

    outcomes: Outcomes
    peaks: Outcomes
    added: Sequence[_AddedEvent]

    @property
    def largest(self) -> Floats:
        return self.peaks.losses

    @classmethod
    def drawn(
        cls,
        cell: CompoundLoss,
        rng: np.random.Generator,
        paths: int,
        clocks: Floats | None,
        watch: Watch | None,
        kept_as: type[Outcomes],
    ) -> Self:
        """`clocks` say when the added event happens, if any cell is discounted."""
        counts = cell.counts.draw(rng, paths)
        totals, largest = cell.add_up(rng, counts, find_largest=True, watch=watch)
        beside, weight = cell.counts.beside_one(rng, counts)
        others = None if beside is counts else cell.add_up(rng, beside, find_largest=True)
        discount = cell.discounted(np.ones(1), clocks)
        return cls(kept_as(totals), kept_as(largest), [_AddedEvent(others, weight, discount)])

    @classmethod
    def of_total(cls, total: Outcomes, cells: Sequence[Self]) -> Self:
        largest, added = reduce(np.maximum, (cell.largest for cell in cells)), []
        for cell in cells:
            [event] = cell.added
            if event.beside:
                others, top = event.beside
                top = reduce(np.maximum, (c.largest for c in cells if c is not cell), top)
                event = replace(event, beside=(total.losses - cell.outcomes.losses + others, top))
            added.append(event)
        return cls(total, Outcomes(largest), added)


def plain_part(part: Outcomes | ConditionedBlock) -> Outcomes:
    return part.outcomes if isinstance(part, ConditionedBlock) else part


@dataclass(frozen=True, eq=False)
class Estimator:
    """Sums over a block, for the cells of one scope whose largest loss is integrated out."""

    cells: Sequence[CompoundLoss]

    @property
    def last_atom(self) -> float:
        return max(cell.net.severity.last_atom() for cell in self.cells)

    def tail(self, block: ConditionedBlock, level: float) -> Total:
        """The estimate of P(total > level) on each path, summed."""
        return self.sums(block, level, with_excess=False)[0]

    def sums(self, block: ConditionedBlock, level: float, with_excess: bool) -> list[Total]:
        """That, and if asked the same for E[max(total − level, 0)]."""
        last_atom = self.last_atom
        totals, peaks = own = block.outcomes.losses, block.largest
        over_already = (peaks <= last_atom) & (totals > level)
        tail = over_already.astype(np.float64)
        excess = (totals - level) * over_already
        for cell, event in zip(self.cells, block.added, strict=True):
            others, top = event.beside or own
            net, needed = cell.net, (level - others) / event.discount
            gross = net.gross_beyond(needed)
            possible = gross < net.cap
            largest = np.maximum(top, last_atom) if last_atom else top
            chance = net.severity.sf(np.maximum(largest, np.where(possible, gross, 0)))
            tail += event.weight * (chance * possible)
            if with_excess:
                kept = np.maximum(net.of(largest), needed)
                beyond = (kept - needed) * chance + np.maximum(net.mean - net.limited_mean(kept), 0)
                excess += event.weight * event.discount * (beyond * possible)
        return [_summed(values) for values in ([tail, excess] if with_excess else [tail])]


def _summed(values: Floats) -> Total:
    # The values are nearly equal, so their mean goes before they are squared.
    paths, total = len(values), float(values.sum())
    values -= total / paths
    return Total(paths, total, float(values @ values) * paths / max(paths - 1, 1))
