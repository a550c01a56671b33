"""Which cells have losses that plain paths meet too seldom for a true error bar."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from riskrun import CompoundLoss, Floats, paths_for_a_tail
from riskrun_builtin.analytics.tails.impacts import Impacts

_RAREST = 1e-12
_RARE_SHARE = 0.1
"""Of the tail. Commoner losses show in the paths themselves."""
_NEAR_CAP = (0.6, 4.0)


def lone_loss(cell: CompoundLoss, tails: Floats) -> Floats:
    """What the cell keeps of a year's only claim, at these tail probabilities of one event."""
    net = replace(cell.net, limit=min(cell.net.limit, cell.annual_limit or math.inf))
    return net.of(net.gross_at(tails))


def rare_skews(
    cells: Mapping[str, CompoundLoss], losses: Floats, confidence: float, paths: Sequence[int]
) -> dict[str, float]:
    """How far each cell's rare losses skew the ES of a scope, for the worst of these numbers of
    plain `paths`. The scope's plain `losses` say what is ordinary."""
    ranked, share = np.sort(losses), 1 - confidence
    var, typical = ranked[int(confidence * len(ranked))], ranked[len(ranked) // 2]
    variance = _ordinary_variance(ranked, confidence)
    rare = {}
    for name, cell in cells.items():
        if cell.counts.mean:
            commonest = np.clip(_RARE_SHARE * share / cell.counts.mean, 10 * _RAREST, 1)
            tails = np.geomspace(_RAREST, commonest, 100)
            kept = lone_loss(cell, np.sqrt(tails[1:] * tails[:-1]))
            rare[name] = cell.counts.mean * np.diff(tails), np.maximum(typical + kept - var, 0)
    skews = dict.fromkeys(cells, 0.0)
    for count in paths if rare else ():
        # That too few paths are too few is no news about the cells.
        count = max(count, paths_for_a_tail([confidence], outcomes=200))
        chances, sizes = map(np.concatenate, zip(*rare.values(), strict=True))
        impacts = Impacts(count * chances, sizes / count, 1e-6 * share * abs(var) or 1e-100)
        terms = impacts.skews(math.hypot(impacts.error(), math.sqrt(variance / count)))
        for name, skew in zip(rare, terms.reshape(len(rare), -1).sum(axis=1), strict=True):
            skews[name] = max(skews[name], float(skew))
    return skews


def _ordinary_variance(ranked: Floats, confidence: float) -> float:
    """Of the excess over the VaR: as the paths show it, or as an exponential tail would have it."""
    size, share = len(ranked), 1 - confidence
    edge, wider = int(confidence * size), min(10 * share, 1)
    # The very worst of them may be rare losses, met by chance.
    excesses = ranked[edge : -max(int(_RARE_SHARE * share * size), 2)] - ranked[edge]
    scale = (ranked[edge] - ranked[int((1 - wider) * size)]) / math.log(wider / share)
    return float(max(excesses @ excesses / size, 2 * share * scale**2))


def is_near_cap(cell: CompoundLoss, confidence: float) -> bool:
    """Whether a loss of `max_loss` is about as rare as the VaR. That then lies on or beside it, and
    the ES rests on the few paths that have a second large loss."""
    net = cell.net
    if math.isinf(net.cap) or net.deductible < net.cap <= net.deductible + net.limit:
        return False
    chance = cell.counts.mean * float(net.severity.sf(np.array([net.cap]))[0])
    is_large = lone_loss(cell, np.array([_RAREST]))[0] > (cell.mean or 0)
    return bool(is_large) and _NEAR_CAP[0] < chance / (1 - confidence) < _NEAR_CAP[1]


def is_beyond_reach(cell: CompoundLoss) -> bool:
    """Whether losses rarer than any corner still count in the ES: a tail index below 1.5."""
    near, far = lone_loss(cell, np.array([100 * _RAREST, _RAREST]))
    return bool(far > near * 100 ** (1 / 1.5))
