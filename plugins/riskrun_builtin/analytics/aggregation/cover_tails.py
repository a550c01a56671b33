"""Which cells have losses that plain paths meet too seldom for the error bar of a cover's scope.

Those are single losses in a high layer or above it, and years in which several losses add up in a
layer or exhaust it. A coarse grid of each cover's yearly claims shows how likely the latter are.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskrun import Cover, Floats
from riskrun_builtin.analytics.aggregation.fft import Lattice
from riskrun_builtin.analytics.aggregation.layers import payment
from riskrun_builtin.analytics.aggregation.programme import CoverScope, Programme
from riskrun_builtin.analytics.aggregation.rare_losses import OrdinaryTail, lone_loss, rare_events

_NODES = 2**10
_ROUNDING = 1e-12
_MOST_CLAIMS = 6
"""The most losses of one cell that a path is made to have in a layer."""


def cover_skews(
    scope: CoverScope, losses: Floats, confidence: float, paths: Sequence[int]
) -> dict[str, float]:
    """As `rare_skews`. A cover's rare years count against each of its cells in equal parts."""
    programme, tail = scope.programme, OrdinaryTail.of(losses, confidence)
    cells = {name: cell for name, cell in scope.cells.items() if cell.counts.mean}
    rare = []
    for name, cell in cells.items():
        chances, tails = rare_events(cell, confidence)
        rare.append((chances, tail.excess(scope.of_lone(name, lone_loss(cell, tails)))))
    covers = [scope.cover] if scope.cover else programme.covers
    for cover in covers:
        chances, sums = _rare_years(programme, cover, confidence, tail.var if scope.cover else 0)
        if scope.cover:
            sizes = cover.share * payment(cover, sums) - tail.var
        else:
            # A year that exhausts a cover is taken to be at the net VaR already.
            sizes = cover.share * (sums - cover.annual_deductible - cover.yearly_limit)
        rare.append((chances, np.maximum(sizes, 0)))
    found = tail.skews(rare, paths)
    skews = dict(zip(cells, found, strict=False))
    for cover, skew in zip(covers, found[len(cells) :], strict=True):
        names = [name for name in programme.covered[cover.name] if name in cells]
        for name in names:
            skews[name] += skew / len(names)
    return skews


def _rare_years(
    programme: Programme, cover: Cover, confidence: float, var: float
) -> tuple[Floats, Floats]:
    """The chances of a year's sums of claims, where they are far rarer than the VaR."""
    exhausted = cover.annual_deductible + cover.yearly_limit
    if math.isinf(exhausted) and (cover.limit is None or not var):
        return np.zeros(0), np.zeros(0)  # Single losses tell all that there is to know.
    reach = cover.annual_deductible + var / cover.share + (cover.limit or 0)
    claims = programme.rough_claims_a_year(cover)
    grid = Lattice.of(claims, 0, 8 * (exhausted if exhausted < math.inf else reach), _NODES)
    tails = np.where(grid.tails > _ROUNDING, grid.tails, 0) * max(programme.years, 1)
    rare = np.minimum(tails, OrdinaryTail.rare_share(confidence))
    return -np.diff(rare, append=0), grid.losses


def stacked_claims(programme: Programme, cell: str) -> list[tuple[float, int]]:
    """Pairs of a loss and a number: so many losses of about that size make a cover's rare year."""
    found = set()
    for cover in programme.covers_on.get(cell, ()):
        terms = cover.annual_deductible + cover.yearly_limit
        if math.isinf(terms):
            terms = cover.annual_deductible + 2 * (cover.limit or 0)
        full = cover.limit or terms
        needed = math.floor(terms / full) + 2 if full else 0
        for count in range(2, min(needed, _MOST_CLAIMS) + 1):
            found |= {(cover.deductible + part * full, count) for part in (0, 0.45, 0.9)}
    return sorted(found)
