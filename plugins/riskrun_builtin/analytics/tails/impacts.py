"""Whether the error bar of an ES can be trusted, judged before the paths are drawn.

A run's E(L − VaR)⁺ is a sum over paths. Say that n of them are expected to move it by a each, and
let x be a over the standard error that a typical run shows. Then Σ n min(x, x³) is Lyapunov's
ratio, cut off for paths so rare that they are a bias. It is 1 / √n if n equal paths make the error,
and the bias in standard errors if hardly any run meets one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from riskrun import Block, Budget, Design, Floats, Outcomes, paths_for_a_tail
from riskrun_builtin.analytics.strata import Strata, strata_count

SUSPECT_SKEW, CLEAR_SKEW = 0.35, 0.5
"""The first takes about two points off the 95% of an error bar. A warning asks for more proof."""
GRID = np.linspace(-8.5, 8.5, 171)
_ROUNDING = 1e-6
_HANDFUL, _MANY, _NEARLY_ALL = 5, 200, 0.97


@dataclass(frozen=True, eq=False)
class Points:
    """Losses with their probabilities, and their normals along the linear loss."""

    along: Floats
    losses: Floats
    chances: Floats
    usual: Floats | None = None
    """The losses that they stand in for. By default, those in the middle of their strata."""


@dataclass(frozen=True, eq=False)
class Impacts:
    counts: Floats
    """How many paths of each kind a run is expected to have."""
    sizes: Floats
    """How far one of them moves the estimate."""
    least_error: float
    """No error below this is of any interest."""

    def error(self, unseen: float = 1.0) -> float:
        """The standard error of a run that lacks this many of the paths that would move it most."""
        order = np.flatnonzero(self.sizes)
        order = order[np.argsort(-self.sizes[order])]
        counts = self.counts[order]
        seen = np.clip(np.cumsum(counts) - unseen, 0, counts)
        return max(float(np.sqrt(seen @ np.square(self.sizes[order]))), self.least_error)

    def skews(self, error: float) -> Floats:
        """Each kind's term of the ratio."""
        scaled = self.sizes / error
        return self.counts * scaled * np.square(np.minimum(scaled, 1))


@dataclass(frozen=True, eq=False)
class Layer:
    """The mean of the loss between the VaR and `top`, as a design's strata would estimate it."""

    confidence: float
    var: float
    top: float
    bounds: Floats
    """Between the strata, in normals against the linear loss."""
    paths: Floats
    """In each stratum, for each unit of probability."""
    usual: Floats
    """The loss in the middle of each stratum. Only a departure from it moves the estimate."""

    @classmethod
    def under(cls, design: Design, paths: int, level: float, var: float, curve: Floats) -> Self:
        """`curve` is the loss at each normal of the `GRID`, along the linear loss."""
        if isinstance(design, Strata):
            paths = max(paths, 2048)
            edges = design.edges(strata_count(Block(0, paths, paths)))
        else:
            # That too few paths are too few is no news about the book.
            paths = max(paths, paths_for_a_tail([level], outcomes=200))
            edges = np.linspace(0, 1, 129 if design.follows_loss else 2)
        widths = np.diff(edges)
        usual = np.interp(-ndtri(edges[:-1] + widths / 2), GRID, curve)
        return cls(level, var, math.inf, ndtri(edges[1:-1]), paths / len(widths) / widths, usual)

    def impacts(self, points: Points) -> Impacts:
        stratum = np.searchsorted(self.bounds, -points.along)
        usual = self.usual[stratum] if points.usual is None else points.usual
        own, usual = (np.clip(losses, self.var, self.top) for losses in (points.losses, usual))
        paths, least = self.paths[stratum], _ROUNDING * (1 - self.confidence) * abs(self.var)
        moved = np.fmax(np.abs(own - usual), 0)
        return Impacts(paths * points.chances, moved / paths, least or 1e-100)


def likely_paths(budget: Budget, least: int) -> list[int]:
    """Where the run may end."""
    if not budget.precision:
        return [budget.paths]
    return sorted({min(max(paths, least), budget.paths) for paths in (0, 2**17, 2**22)})


def rests_on_few_paths(blocks: Sequence[Outcomes], var: float) -> bool:
    """Whether a handful of a run's many paths beyond the VaR make nearly all the ES's variance.

    This shows a tail that no search can steer to, as of a process that draws its jumps by itself.
    """
    squares = []
    for block in blocks:
        at, strata = np.flatnonzero(block.losses > var), block.layout.strata
        excesses, stratum = block.weights[at] * (block.losses[at] - var), at % strata
        means = np.bincount(stratum, excesses, strata) * strata / len(block.losses)
        squares.append(np.square(excesses - means[stratum]))
    ranked = np.sort(np.concatenate(squares))
    is_rounding = ranked.sum() <= (1e-9 * var) ** 2 * len(ranked)
    few_make_most = ranked[-_HANDFUL:].sum() > _NEARLY_ALL * ranked.sum()
    return len(ranked) >= _MANY and not is_rounding and bool(few_make_most)
