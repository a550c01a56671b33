"""Strata of the first normal, and how a pilot places them.

The strata hold equal numbers of paths, and their edges are the quantiles of a mixture: the normal
itself, and bumps where losses near each VaR come from. Inside a stratum a path is drawn from the
normal exactly, and weighs that stratum's share of the probability.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr, ndtri

from riskrun import Block, Design, Floats, Layout, Pilot

_MOST_STRATA = 1024
_PATHS_A_STRATUM = 64
_TILTS = (0.2, 0.5, 0.8)
_NARROWEST_BUMP = 0.03
_PILOT_TAIL = 60


@dataclass(frozen=True)
class _Bump:
    share: float
    centre: float
    width: float


@dataclass(frozen=True)
class Strata(Design):
    name = "stratified"
    follows_loss = True
    explores = True

    bumps: Sequence[_Bump]
    heaviest: float = 1.0
    """The largest weight among the pilot's paths that decided a VaR."""
    reach: float = 6.5
    """No edge lies farther out."""
    _edges: dict[int, Floats] = field(default_factory=dict, repr=False, compare=False)

    def least_paths(self, confidences: Sequence[float]) -> int:
        """Enough that no single path moves a VaR much: a few heavy ones would skew its error."""
        rarest = min(min(level, 1 - level) for level in confidences)
        beyond = float(
            sum(b.share * ndtr((b.centre + ndtri(rarest)) / b.width) for b in self.bumps)
        )
        return max(
            2048, math.ceil(200 / max(beyond, rarest)), math.ceil(200 * self.heaviest / rarest)
        )

    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        paths, count = block.paths, strata_count(block)
        edges = self.edges(count)
        widths = np.diff(edges)
        sizes = (paths - np.arange(count) + count - 1) // count
        # Rows of `count` paths, one from each stratum. 1 - u is never 0, which has no quantile.
        tails = edges[:-1] + widths * (1 - rng.random((int(sizes[0]), count)))
        first = -ndtri(np.minimum(tails.ravel()[:paths], 1 - 2.0**-53))
        normals = rng.standard_normal((paths, dimension)) if dimension > 1 else np.empty((paths, 1))
        normals[:, 0] = first
        weights = np.tile(widths * paths / sizes, sizes[0])[:paths]
        return normals, Layout(weights, strata=count)

    def edges(self, count: int) -> Floats:
        """The normal's upper-tail probability at each edge, from 0 to 1."""
        if count not in self._edges:
            grid = np.linspace(-self.reach, self.reach, 2601)
            above = sum(b.share * ndtr((b.centre + grid) / b.width) for b in self.bumps)
            inner = np.interp(np.arange(1, count) / count, above, grid)
            self._edges[count] = np.concatenate([[0.0], ndtr(inner), [1.0]])
        return self._edges[count]

    def with_tails(self, centres: Floats, shares: Floats) -> "Strata":
        """These strata, with these shares of their paths moved to far bumps."""
        left = 1 - float(shares.sum())
        bumps = [replace(bump, share=bump.share * left) for bump in self.bumps]
        bumps += [_Bump(share, centre, 1.0) for share, centre in zip(shares, centres, strict=True)]
        return Strata(bumps, self.heaviest / left, reach=12.0)

    def weights_at(self, along: Floats) -> Floats:
        """The normal's density over the mixture's."""
        ratios = sum(
            b.share / b.width * np.exp((along**2 - ((along - b.centre) / b.width) ** 2) / 2)
            for b in self.bumps
        )
        return np.asarray(1 / ratios, float)


EVEN_STRATA = Strata([_Bump(1.0, 0.0, 1.0)])


def strata_count(block: Block) -> int:
    return max(1, min(_MOST_STRATA, block.round_paths // _PATHS_A_STRATUM, block.paths // 4))


def best_strata(pilot: Pilot, confidences: Sequence[float]) -> tuple[Strata, float]:
    """The best of a few tilts, and its variance over plain's at the VaR that it serves worst."""
    order = np.argsort(pilot.along)
    along, losses = pilot.along[order], pilot.losses[order]
    ranked = np.sort(losses)
    correlation = _rank_correlation(losses, ranked)
    crossings = [_crossings(along, losses, ranked, level) for level in confidences]
    scored = []
    for tilt in _TILTS:
        strata = Strata(_bumps(tilt, correlation, confidences))
        weights = [(strata.weights_at(at), plain) for at, plain in crossings]
        heaviest = max(float(each.max(initial=0)) for each, _ in weights)
        ratio = max(float(each.sum()) / plain for each, plain in weights)
        scored.append((replace(strata, heaviest=heaviest), ratio))
    return min(scored, key=lambda score: score[1])


def _rank_correlation(losses: Floats, ranked: Floats) -> float:
    """Of normal scores: a loss that only ever rises with the normal has 1, curved or not."""
    step = max(1, len(losses) // 2048)
    own = np.arange(step // 2, len(losses), step)
    ranks = np.searchsorted(ranked, losses[own])
    first, second = (ndtri((r + 0.5) / len(losses)) for r in (own, ranks))
    if len(own) < 3 or second.min() == second.max():
        return 0.0
    return round(float(np.corrcoef(first, second)[0, 1]), 6)


def _crossings(
    along: Floats, losses: Floats, ranked: Floats, confidence: float
) -> tuple[Floats, float]:
    """Where neighbours along the normal lie on opposite sides of the VaR, and how often plain
    neighbours would: only such pairs add to the variance inside a stratum."""
    paths = len(losses)
    rare = min(max(round(min(confidence, 1 - confidence) * paths), _PILOT_TAIL), paths // 2)
    beyond = losses > ranked[-rare - 1 if confidence > 0.5 else rare - 1]
    share = float(beyond.mean())
    if share in (0, 1):
        return np.zeros(1), 1e-9  # The VaR is in an atom, so there is no variance to cut.
    return along[1:][beyond[1:] != beyond[:-1]], 2 * paths * share * (1 - share)


def _bumps(tilt: float, correlation: float, confidences: Sequence[float]) -> list[_Bump]:
    """For each VaR: Neyman's allocation if loss and normal were jointly normal; a shoulder below
    it, where curvature sends rare paths over the VaR; and a wide bump above it for the ES."""
    noise = 2 * (1 - correlation**2)
    pull = correlation / (correlation**2 + noise)
    width = max(math.sqrt(noise / (correlation**2 + noise)), _NARROWEST_BUMP)
    bumps, share = [_Bump(1 - tilt, 0.0, 1.0)], tilt / len(confidences)
    for level in confidences:
        z = float(ndtri(level))
        bumps.append(_Bump(0.4 * share, pull * z, width))
        bumps.append(
            _Bump(0.35 * share, pull * (z - 3 * min(width, 0.2)), min(4 * width, max(width, 0.8)))
        )
        bumps.append(_Bump(0.25 * share, pull * (z + 0.6), max(width, 0.8)))
    return bumps
