"""Importance sampling of independent cells, whose total is large by one loss or by many.

Each cell is drawn at two uniform ranks: of its count, and of its largest loss. A path is of one of
three kinds, and weighs the inverse of their mixed density (Veach and Guibas's balance heuristic):

- Plain, of density 1.
- One large loss. Cell j is pushed into a corner of its ranks that has the probability p[k, j],
  about the chance of a loss above rung k of a ladder. Rungs are equally likely, and within one a
  cell is picked in proportion to p. The density is the mean of [cells in corner k] / Σⱼ p[k, j].
- Many losses. The normal scores z of all ranks are shifted by m, with density exp(m·z - m·m / 2).

Any p and any m are unbiased.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from riskrun import CompoundLoss, Floats, Layout, OutcomePool, Outcomes, Run, Stream
from riskrun_builtin.analytics.allocation.simulated import BlockLosses, Blocks

_BLOCK, _MOST_FIRST_BLOCKS = 2**13, 8
_MOST_KEPT_LOSSES = 2**22
_PLAIN, _ONE_LOSS, _MANY_LOSSES = 0.2, 0.4, 0.4
_RUNGS = np.array([1 / 8, 1, 4, 16])
"""The chance of a loss above each rung in any cell, over that of a total above the VaR."""
_WIDEST_CORNER = 3
"""Likewise for one cell. Low rungs then serve the lesser cells, on which incremental VaRs rest."""


@dataclass(frozen=True, eq=False)
class WeightedCells:
    """Blocks of weighted paths. Each is a pure function of its index."""

    cells: Sequence[CompoundLoss]
    corners: Floats
    """Rungs x cells."""
    shifts: Floats
    """Cells x their two ranks."""
    stream: Stream

    @classmethod
    def around(
        cls, cells: Sequence[CompoundLoss], var_by_level: dict[float, float], stream: Stream
    ) -> Self | None:
        corners = np.vstack([_corners(cells, 1 - p, var) for p, var in var_by_level.items()])
        if not corners.any():
            return None
        shifts = ndtri(max(var_by_level)) * _correlations(cells, stream.named("pilot"))
        return cls(cells, corners[corners.any(axis=1)], shifts, stream)

    def parts(self, index: int) -> tuple[Floats, Layout]:
        """Each cell's losses (cells x paths), and the paths' weights."""
        rng, reach = self.stream.rng(index), self.corners.sum(axis=1, keepdims=True)
        chances = np.append(_ONE_LOSS / len(reach) * self.corners / reach, [_PLAIN, _MANY_LOSSES])
        picks = rng.choice(len(chances), _BLOCK, p=chances)
        rung, pushed = np.divmod(picks, len(self.cells))
        shifted = np.flatnonzero(picks == len(chances) - 1)
        losses, corners_held = np.empty((len(self.cells), _BLOCK)), np.zeros((len(reach), _BLOCK))
        exponents = np.full(_BLOCK, -np.square(self.shifts).sum() / 2)
        for at, (cell, shift) in enumerate(zip(self.cells, self.shifts, strict=True)):
            # A rare cell needs a high count too, or it would have no loss to make large.
            some = float(np.clip(cell.counts.mean, 1e-300, 1))
            sizes = np.minimum(self.corners[:, at] / some, 1)
            tails, own = _uniform(rng), np.flatnonzero((pushed == at) & (rung < len(reach)))
            tails[0, own] *= some
            tails[1, own] *= sizes[rung[own]]
            scores = -ndtri(tails)
            scores[:, shifted] += shift[:, None]
            tails[:, shifted] = ndtr(-scores[:, shifted])
            corners_held += (tails[0] < some) & (tails[1] < sizes[:, None])
            exponents += shift @ scores
            losses[at] = _drawn_at(cell, rng, np.maximum(1 - tails, 1e-300))
        density = _ONE_LOSS * (corners_held / reach).mean(axis=0) + _MANY_LOSSES * np.exp(exponents)
        return losses, Layout(1 / (_PLAIN + density))

    def matching(self, run: Run, plain_paths: int) -> tuple[OutcomePool, Blocks] | None:
        """The total, with as small an error as so many plain paths. None if that saves little."""
        levels, rule = run.scenario.confidence, run.scenario.quantile
        count = min(math.ceil(plain_paths / 8 / _BLOCK), _MOST_FIRST_BLOCKS)
        drawn = list(run.workers.map(self._drawn, range(count)))
        first = OutcomePool([total for total, _ in drawn], levels, rule)
        errors = [first.probability_se(first.var(p), math.inf) / (1 - p) for p in levels]
        # Every level needs the relative error that the plain paths would give the highest.
        needed = math.ceil(count * max(errors) ** 2 * plain_paths * (1 / max(levels) - 1))
        if needed > max(count, plain_paths / 2 / _BLOCK):
            return None
        drawn += run.workers.map(self._drawn, range(count, needed))

        def block(index: int) -> BlockLosses:
            total, kept = drawn[index]
            return BlockLosses(total, lambda: [self.parts(index)[0] if kept is None else kept])

        whole = OutcomePool([total for total, _ in drawn], levels, rule)
        return whole, [partial(block, index) for index in range(len(drawn))]

    def _drawn(self, index: int) -> tuple[Outcomes, Floats | None]:
        """A block's totals, and its parts while there is room for them."""
        losses, layout = self.parts(index)
        has_room = (index + 1) * losses.size <= _MOST_KEPT_LOSSES
        return Outcomes(losses.sum(axis=0), layout), losses if has_room else None


def _uniform(rng: np.random.Generator) -> Floats:
    """A block's two ranks of one cell. Zero has no normal score."""
    return np.maximum(rng.random((2, _BLOCK)), 2.0**-54)


def _drawn_at(cell: CompoundLoss, rng: np.random.Generator, ranks: Floats) -> Floats:
    return cell.add_up_at(rng, cell.counts.at(ranks[0]), ranks[1:])


def _corners(cells: Sequence[CompoundLoss], tail: float, var: float) -> Floats:
    amounts = var * 2.0 ** np.arange(6, -20, -0.125)
    chances = np.zeros((len(amounts), len(cells)))
    for at, cell in enumerate(cells):
        beyond = cell.counts.mean * cell.net.rough.sf(amounts)
        chances[:, at] = np.minimum(beyond, min(_WIDEST_CORNER * tail, 1))
    rungs = np.searchsorted(chances.sum(axis=1), _RUNGS * tail)
    corners: Floats = chances.take(rungs, axis=0, mode="clip")
    return corners


def _correlations(cells: Sequence[CompoundLoss], stream: Stream) -> Floats:
    """Of each rank's normal score with the total's, on plain paths. Zero within its noise."""
    totals = np.zeros(_BLOCK)
    for at, cell in enumerate(cells):
        rng = stream.rng(at)
        totals += _drawn_at(cell, rng, _uniform(rng))
    scores = ndtri((totals.argsort(kind="stable").argsort() + 0.5) / _BLOCK) / _BLOCK
    found = np.array([ndtri(_uniform(stream.rng(at))) @ scores for at in range(len(cells))])
    return np.where(found > 2 / math.sqrt(_BLOCK), found, 0.0)
