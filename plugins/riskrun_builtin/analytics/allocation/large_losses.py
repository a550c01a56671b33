"""Importance sampling of independent cells, whose total's tail comes from one large loss.

Each cell is drawn at two uniform ranks: of its count, and of its largest loss. Most paths push one
cell j into a corner of those ranks that has the probability p[k, j], where k is a rung of a ladder
of amounts, and p about the chance of a loss above that. Rungs are equally likely, and within one a
cell is picked in proportion to p. So a path weighs exactly

    1 / (a + (1 - a) x mean over k of [the cells that are in their corner k] / Σⱼ p[k, j]),

where a is the share of plain paths (the balance heuristic of Veach and Guibas). Any p is unbiased.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun import CompoundLoss, Floats, Layout, OutcomePool, Outcomes, Run, Stream

_BLOCK, _MOST_FIRST_BLOCKS = 2**13, 8
_PLAIN_SHARE = 0.25
_RUNGS = np.array([1 / 8, 1, 4, 16])
"""The chance of a loss above each rung in any cell, over that of a total above the VaR."""
_WIDEST_CORNER = 3
"""Likewise for one cell. Low rungs then serve the lesser cells, on which incremental VaRs rest."""


@dataclass(frozen=True, eq=False)
class LargeLosses:
    """Blocks of weighted paths. Each is a pure function of its index."""

    cells: Sequence[CompoundLoss]
    corners: Floats
    """Rungs x cells."""
    stream: Stream

    @classmethod
    def around(
        cls, cells: Sequence[CompoundLoss], var_by_level: dict[float, float], stream: Stream
    ) -> Self:
        corners = np.vstack([_corners(cells, 1 - p, var) for p, var in var_by_level.items()])
        return cls(cells, corners[corners.any(axis=1)], stream)

    def parts(self, index: int) -> tuple[Floats, Layout]:
        """Each cell's losses (cells x paths), and the paths' weights."""
        rng, reach = self.stream.rng(index), self.corners.sum(axis=1, keepdims=True)
        chances = (1 - _PLAIN_SHARE) / len(reach) * self.corners / reach
        picks = rng.choice(chances.size + 1, _BLOCK, p=np.append(chances, _PLAIN_SHARE))
        rung, pushed = np.divmod(picks, len(self.cells))
        losses, corners_held = np.empty((len(self.cells), _BLOCK)), np.zeros((len(reach), _BLOCK))
        for at, cell in enumerate(self.cells):
            # A rare cell needs a high count too, or it would have no loss to make large.
            some = float(np.clip(cell.counts.mean, 1e-300, 1))
            sizes = np.minimum(self.corners[:, at] / some, 1)
            count_tail, size_tail = rng.random((2, _BLOCK))
            own = np.flatnonzero((pushed == at) & (rung < len(reach)))
            count_tail[own] *= some
            size_tail[own] *= sizes[rung[own]]
            corners_held += (count_tail < some) & (size_tail < sizes[:, None])
            losses[at] = cell.draw_at(rng, 1 - count_tail, 1 - size_tail)
        density = _PLAIN_SHARE + (1 - _PLAIN_SHARE) * (corners_held / reach).mean(axis=0)
        return losses, Layout(1 / density)

    def total(self, index: int) -> Outcomes:
        losses, layout = self.parts(index)
        return Outcomes(losses.sum(axis=0), layout)

    def matching(self, run: Run, plain_paths: int) -> OutcomePool | None:
        """The total, with as small an error as so many plain paths. None if that saves little."""
        levels, rule = run.scenario.confidence, run.scenario.quantile
        if not len(self.corners):
            return None
        count = min(math.ceil(plain_paths / 8 / _BLOCK), _MOST_FIRST_BLOCKS)
        blocks = list(run.workers.map(self.total, range(count)))
        first = OutcomePool(blocks, levels, rule)
        errors = {p: first.probability_se(first.var(p), math.inf) for p in levels}
        rarest = max(levels)
        # Every level needs the relative error that the plain paths would give the rarest.
        allowed = rarest / (1 - rarest) / plain_paths
        shortfall = max((error / (1 - p)) ** 2 / allowed for p, error in errors.items())
        if shortfall <= 1:
            return first
        needed = math.ceil(shortfall * count)
        if needed * _BLOCK > plain_paths / 2:
            return None
        blocks += run.workers.map(self.total, range(count, needed))
        return OutcomePool(blocks, levels, rule)


def _corners(cells: Sequence[CompoundLoss], tail: float, var: float) -> Floats:
    amounts = var * 2.0 ** np.arange(6, -20, -0.125)
    chances = np.zeros((len(amounts), len(cells)))
    for at, cell in enumerate(cells):
        gross = cell.net.gross_beyond(amounts)
        beyond = cell.counts.mean * cell.net.severity.sf(gross) * (gross < cell.net.cap)
        chances[:, at] = np.minimum(beyond, min(_WIDEST_CORNER * tail, 1))
    rungs = np.searchsorted(chances.sum(axis=1), _RUNGS * tail)
    corners: Floats = chances.take(rungs, axis=0, mode="clip")
    return corners
