"""Which cells have losses that plain paths meet too seldom for a true error bar."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskrun import CompoundLoss, Floats, paths_for_a_tail
from riskrun_builtin.analytics.tails.impacts import Impacts

_RAREST = 1e-12
_RARE_SHARE = 0.1
_NEAR_CAP = (0.6, 4.0)


def lone_loss(cell: CompoundLoss, tails: Floats) -> Floats:
    """What the cell keeps of a year's only claim, at these tail probabilities of one event."""
    net = replace(cell.net.rough, limit=min(cell.net.limit, cell.annual_limit or math.inf))
    return net.of(net.gross_at(tails))


def rare_events(cell: CompoundLoss, confidence: float) -> tuple[Floats, Floats]:
    """The chances of the cell's rare losses, and the tail probability of one event at each."""
    commonest = np.clip(OrdinaryTail.rare_share(confidence) / cell.counts.mean, 10 * _RAREST, 1)
    tails = np.geomspace(_RAREST, commonest, 100)
    return cell.counts.mean * np.diff(tails), np.sqrt(tails[1:] * tails[:-1])


def rare_skews(
    cells: Mapping[str, CompoundLoss], losses: Floats, confidence: float, paths: Sequence[int]
) -> dict[str, float]:
    """How far each cell's rare losses skew the ES of a scope, for the worst of these numbers of
    plain `paths`. The scope's plain `losses` say what is ordinary."""
    tail, rare = OrdinaryTail.of(losses, confidence), {}
    for name, cell in cells.items():
        if cell.counts.mean:
            chances, tails = rare_events(cell, confidence)
            rare[name] = chances, tail.excess(lone_loss(cell, tails))
    skews = tail.skews(list(rare.values()), paths)
    return dict.fromkeys(cells, 0.0) | dict(zip(rare, skews, strict=True))


@dataclass(frozen=True)
class OrdinaryTail:
    """What plain paths show of a scope."""

    confidence: float
    var: float
    typical: float
    variance: float

    @classmethod
    def of(cls, losses: Floats, confidence: float) -> Self:
        ranked = np.sort(losses)
        var, typical = ranked[int(confidence * len(ranked))], ranked[len(ranked) // 2]
        return cls(confidence, var, typical, _ordinary_variance(ranked, confidence))

    @staticmethod
    def rare_share(confidence: float) -> float:
        """The probability from which losses show in the paths themselves."""
        return _RARE_SHARE * (1 - confidence)

    def excess(self, losses: Floats) -> Floats:
        """Over the VaR, of a typical year with one of these losses more."""
        return np.maximum(self.typical + losses - self.var, 0)

    def skews(self, rare: Sequence[tuple[Floats, Floats]], paths: Sequence[int]) -> list[float]:
        """For each source of rare excesses, given by their chances and sizes."""
        skews, share = np.zeros(len(rare)), 1 - self.confidence
        source = np.repeat(np.arange(len(rare)), [len(chances) for chances, _ in rare])
        for count in paths if rare else ():
            # That too few paths are too few is no news about the cells.
            count = max(count, paths_for_a_tail([self.confidence], outcomes=200))
            chances, sizes = map(np.concatenate, zip(*rare, strict=True))
            least_error = 1e-6 * share * abs(self.var) or 1e-100
            impacts = Impacts(count * chances, sizes / count, least_error)
            terms = impacts.skews(math.hypot(impacts.error(), math.sqrt(self.variance / count)))
            skews = np.maximum(skews, np.bincount(source, terms, len(rare)))
        return list(skews.tolist())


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
