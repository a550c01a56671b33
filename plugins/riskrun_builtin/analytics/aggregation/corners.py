"""Paths of event losses, half of which hold rare losses, or a rare count, of one cell.

A cell is drawn at uniform ranks: of its count, and of its two largest losses (more under a cover).
A corner is a part of that cube where they are high. Each path is plain, or draws one cell within
one corner, and weighs 1 / (the plain share + Σ share / volume over the corners that hold it), which
is at most 2. Where cells share a cover, some paths push each cell or not by the toss of a coin.
"""

import copy
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskrun import Block, CompoundLoss, Flags, Floats, Indices, Layout, Outcomes, Stream, Watch

_PLAIN_SHARE = 0.5
_RUNG = 8.0
"""Each corner of the ladder is this many times rarer than the one before."""
_RAREST_CORNER, _RAREST_EVENT = 1e-11, 1e-14
_COMMONEST_STACK = 0.5


def can_push(cell: CompoundLoss) -> bool:
    """An annual limit makes the events' order matter, if it renews or they are discounted."""
    is_orderless = not (cell.renews or cell.discount_rate)
    return (cell.are_events_independent or is_orderless) and cell.counts.mean > 0


@dataclass(frozen=True, eq=False)
class Corners:
    cell: CompoundLoss
    tails: Floats
    """Ranks x corners: the tail probability of the count, then those of a single loss."""
    shares: Floats

    @classmethod
    def of(
        cls,
        cell: CompoundLoss,
        confidences: Sequence[float],
        stacks: Sequence[tuple[float, int]] = (),
    ) -> Self:
        """Half of the paths go around the VaRs, and half down a ladder of ever rarer losses.

        With `stacks`, pairs of a loss and a number, a third go to so many losses above that one.
        """
        chances, rate = 2 * (1 - np.unique(confidences)), cell.counts.mean
        # A rare cell needs a high count too, or it would have no loss to make large.
        some, net = min(rate, 1), cell.net
        near = [(some, chance / rate, 1.0) for chance in chances]
        capped = halfway = 0.0
        if net.cap < math.inf:
            capped, halfway = net.severity.sf(net.cap / np.array([1, 2.5])).tolist()
        # The first rung lies short of the VaRs, for the paths that reach them by several losses.
        ladder = [(some, chances[0] / rate * _RUNG, 1.0)]
        ladder += [(some, tail, 1.0) for tail in _rungs(chances[-1] / rate, capped)]
        if capped > _RAREST_CORNER:
            # Past the cap a rarer loss is no larger, but a second one adds to it, or to most of it.
            ladder += [(some**2, halfway, tail) for tail in _rungs(1, capped)]
        if stacks or cell.counts.is_heavy_beyond(max(confidences)):
            ladder += [(tail, 1.0, 1.0) for tail in _rungs(min(chances[-1] * _RUNG, 1), 0)]
        groups = [group for group in (near, ladder, _stacked(cell, stacks)) if group]
        shares = [1 / len(groups) / len(group) for group in groups for _ in group]
        ranks = itertools.zip_longest(*itertools.chain(*groups), fillvalue=1.0)
        return cls(cell, np.array(list(ranks)), np.array(shares))

    def draw(
        self, rng: np.random.Generator, is_pushed: Flags, watch: Watch | None
    ) -> tuple[Floats, Floats]:
        """The losses, and on each path the density of the corners over that of plain paths."""
        tails = 1 - rng.random((len(self.tails), len(is_pushed)))
        pushed = np.flatnonzero(is_pushed)
        corner = rng.choice(len(self.shares), len(pushed), p=self.shares)
        tails[0, pushed] *= self.tails[0, corner]
        counts = self.cell.counts.at(1 - tails[0])
        # The largest of n losses is about n times as likely to be large.
        among = np.maximum(counts - np.arange(-1, len(tails) - 1)[:, None], 1)
        among[0] = 1
        for own, sides, events in zip(tails[1:], self.tails[1:], among[1:], strict=True):
            own[pushed] *= np.minimum(sides[corner] * events[pushed], 1)
        density = self._density(tails / among, among)
        ranks = np.maximum(1 - np.maximum(tails[1:], _RAREST_EVENT * among[1:]), 1e-16)
        if self.cell.annual_limit is None:
            return self.cell.add_up_at(rng, counts, ranks, watch), density
        # The same events twice: the cell keeps the more of what either limit alone would leave it.
        covered = replace(self.cell, annual_limit=None)
        bare = replace(covered, net=replace(covered.net, deductible=math.inf, limit=0.0))
        beyond = bare.add_up_at(copy.deepcopy(rng), counts, ranks) - self.cell.annual_limit
        return np.maximum(covered.add_up_at(rng, counts, ranks), beyond), density

    def _density(self, single_tails: Floats, among: Indices) -> Floats:
        density = np.zeros(among.shape[1])
        for share, own in zip(self.shares, self.tails.T, strict=True):
            ranks = np.flatnonzero(own < 1)
            is_held = np.ones(len(density), bool)
            for rank in ranks:
                is_held &= single_tails[rank] <= own[rank]
            at = np.flatnonzero(is_held)
            sides = (np.minimum(own[rank] * among[rank].take(at), 1) for rank in ranks)
            density[at] += share / math.prod(sides)
        return density


def pushed_losses(
    cells: Mapping[str, Corners],
    stream: Stream,
    block: Block,
    watches: Mapping[str, Watch],
    together: bool,
    kept_as: type[Outcomes],
) -> dict[str, Outcomes]:
    """Each cell's losses. They share their weights. `together` also pushes several at once."""
    if not cells:
        return {}
    joint_share = (1 - _PLAIN_SHARE) / 2 if together and len(cells) > 1 else 0.0
    share, toss = (1 - _PLAIN_SHARE - joint_share) / len(cells), min(2 / len(cells), 0.75)
    rng = stream.rng(block.index)
    picks = rng.random(block.paths)
    parts, density = {}, np.full(block.paths, _PLAIN_SHARE)
    joint = np.full(block.paths, joint_share)
    for at, (name, corners) in enumerate(cells.items()):
        is_pushed = picks // share == at
        if joint_share:
            is_pushed |= (picks >= 1 - joint_share) & (rng.random(block.paths) < toss)
        own_rng = stream.named(name).rng(block.index)
        losses, own = corners.draw(own_rng, is_pushed, watches.get(name))
        parts[name] = kept_as(losses)
        density += share * own
        joint = np.minimum(joint * (1 - toss + toss * own), 1e150)
    layout = Layout(1 / (density + joint))
    return {name: kept_as(parts.pop(name).losses, layout) for name in cells}


def _stacked(cell: CompoundLoss, stacks: Sequence[tuple[float, int]]) -> list[tuple[float, ...]]:
    """A corner for each stack that can happen, and that plain paths seldom meet."""
    corners: list[tuple[float, ...]] = []
    rarer = np.geomspace(1, _RAREST_EVENT, 100)[1:]
    counts = cell.counts.at(1 - rarer)
    for loss, count in stacks:
        tail = float(cell.net.rough.sf(np.array([loss]))[0])
        enough = float(rarer[counts < count].min(initial=1))
        chance = enough * min(tail * max(cell.counts.mean, count), 1) ** count
        if counts[-1] >= count and _RAREST_CORNER < chance < _COMMONEST_STACK:
            corners.append((enough, *[tail] * count))
    return corners


def _rungs(start: float, end: float) -> list[float]:
    """The tail probabilities after `start`, down to about `end`."""
    count = round(math.log(start / max(end, _RAREST_CORNER), _RUNG))
    return [start / _RUNG**step for step in range(1, count + 1)]
