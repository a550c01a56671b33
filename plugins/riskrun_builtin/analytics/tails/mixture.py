"""Strata of the linear loss, mixed with normals that are centred on far tails.

A path's weight is the normal density over that of the whole mixture, whichever part drew it (Veach
and Guibas's balance heuristic). So every estimate is unbiased wherever the centres lie, and no
weight is above the strata's own, over their share of the paths (Hesterberg's defensive mixture).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from riskrun import Block, Design, Floats, Layout
from riskrun_builtin.analytics.strata import Strata, strata_count

_TAILS_SHARE = 0.3
_LEAST_PATHS = 2**14
_PATHS_A_TAIL = 1024


@dataclass(frozen=True, eq=False)
class Explored(Design):
    name = "explored"
    explores = True

    strata: Strata
    direction: Floats
    """The unit vector of normals that the strata divide."""
    centres: Floats
    """Tails x normals."""
    shares: Floats
    """How the tails divide their paths."""
    far_share: float
    """Their share of all paths."""

    @classmethod
    def of(cls, strata: Strata, direction: Floats, centres: Floats, shares: Floats) -> Self:
        """A tail on the line of the strata gets strata of its own, whose weights add no noise."""
        along = centres @ direction
        is_off = np.linalg.norm(centres - np.outer(along, direction), axis=1) > 1
        off = float(shares[is_off].sum())
        on_line = shares[~is_off] * _TAILS_SHARE / (1 - off * _TAILS_SHARE)
        strata = strata.with_tails(along[~is_off], on_line)
        return cls(strata, direction, centres[is_off], shares[is_off] / off, off * _TAILS_SHARE)

    def least_paths(self, confidences: Sequence[float]) -> int:
        own = max(_LEAST_PATHS, _PATHS_A_TAIL * len(self.shares))
        return max(own, self.strata.least_paths(confidences))

    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        count = strata_count(block)
        far = math.ceil(self.far_share * count)
        near, edges = count - far, self.strata.edges(count - far)
        stratum, inside = np.arange(block.paths) % count, 1 - rng.random(block.paths)
        # The tails lie end to end on a line from 0 to 1, which the far strata cut evenly.
        ends = np.concatenate([edges[:-1], np.arange(far) / far])
        widths = np.concatenate([np.diff(edges), np.ones(far) / far])
        ranks, is_far = ends[stratum] + widths[stratum] * inside, stratum >= near
        starts = np.cumsum(self.shares) - self.shares
        tail = np.searchsorted(starts, ranks[is_far]) - 1
        ranks[is_far] = (ranks[is_far] - starts[tail]) / self.shares[tail]
        along = -ndtri(np.minimum(ranks, 1 - 2.0**-53))

        normals = rng.standard_normal((block.paths, dimension))
        lengths = np.linalg.norm(self.centres, axis=1)
        units = (self.centres / lengths[:, None])[tail]
        normals[is_far] = placed(normals[is_far], units, along[is_far] + lengths[tail])
        normals[~is_far] = placed(normals[~is_far], self.direction, along[~is_far])

        among_near = np.searchsorted(ndtri(edges[1:-1]), -(normals @ self.direction))
        density = 1 / widths[among_near] + far * self.densities(normals).sum(axis=1)
        return normals, Layout(block.paths / np.bincount(stratum)[stratum] / density, strata=count)

    def densities(self, normals: Floats) -> Floats:
        """Paths x tails: each tail's share of the paths, times its density over the normal's."""
        logs = normals @ self.centres.T
        logs += np.log(self.shares) - np.square(self.centres).sum(axis=1) / 2
        return np.exp(logs, out=logs)


def placed(normals: Floats, units: Floats, along: Floats) -> Floats:
    """Each row, moved along its unit vector until it stands at `along` on it."""
    moved: Floats = normals + units * (along - (normals * units).sum(axis=1))[:, None]
    return moved
