"""What covers take or leave of one loss: a function of it that is straight between their terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import InstanceOf

from riskrun import CompoundLoss, Cover, Floats, Indices, Severity


def claims(cover: Cover, losses: Floats) -> Floats:
    """What each loss adds to the cover's yearly sum."""
    return np.clip(losses - cover.deductible, 0, cover.limit)


def payment(cover: Cover, sums: Floats) -> Floats:
    """What the cover pays of each year's sum of claims, before its `share`."""
    return np.clip(sums - cover.annual_deductible, 0, cover.yearly_limit)


def unpaid(cover: Cover, sums: Floats) -> Floats:
    """The rest of each sum. Not a difference, in which a vast claim would round the rest away."""
    beyond = np.maximum(sums - cover.annual_deductible - cover.yearly_limit, 0)
    return np.minimum(sums, cover.annual_deductible) + beyond


@dataclass(frozen=True, eq=False)
class Layers:
    """g(x) = Σ slope × min(max(x − start, 0), end − start), over layers that do not overlap."""

    starts: Floats
    ends: Floats
    slopes: Floats

    @classmethod
    def claimed(cls, cover: Cover, share: float = 1.0) -> Self:
        top = cover.deductible + (cover.limit or math.inf)
        return cls(np.array([cover.deductible]), np.array([top]), np.array([share]))

    @classmethod
    def retained(cls, covers: Sequence[Cover]) -> Self:
        """What is left of a loss if no annual term stops a cover from paying."""
        taken = [cls.claimed(cover, cover.share) for cover in covers]
        knots = np.unique([0, math.inf, *(x for t in taken for x in (*t.starts, *t.ends))])
        starts, slopes = knots[:-1], np.ones(len(knots) - 1)
        for layer in taken:
            slopes -= layer.slopes * ((layer.starts <= starts) & (starts < layer.ends))
        # Shares of 0.7, 0.2 and 0.1 leave nothing, and layers that meet neither gap nor overlap.
        matters = (np.abs(slopes) > 1e-12) & (np.diff(knots) > 1e-12 * starts)
        return cls(starts[matters], knots[1:][matters], slopes[matters])

    @property
    def never_falls(self) -> bool:
        return bool((self.slopes > 0).all())

    @property
    def is_unlimited(self) -> bool:
        return bool(np.isinf(self.ends).any())

    def of(self, losses: Floats) -> Floats:
        found = np.zeros(len(losses))
        for start, end, slope in zip(self.starts, self.ends, self.slopes, strict=True):
            found += slope * np.clip(losses - start, 0, end - start)
        return found

    def means(self, cell: CompoundLoss) -> Floats:
        """Each layer's part of E[g(X)], where X is what the cell keeps of one event."""
        tops = np.full(len(self.ends), cell.net.mean)
        limited = np.isfinite(self.ends)
        tops[limited] = cell.net.limited_mean(self.ends[limited])
        within: Floats = np.maximum(tops - cell.net.limited_mean(self.starts), 0)
        return self.slopes * within

    def applied_to(self, cells: Sequence[CompoundLoss]) -> list[CompoundLoss]:
        """The cells with g(X) in the place of each loss X, if g never falls. No cell if g is 0."""
        return [
            replace(cell, net=type(cell.net)(_Layered(cell=cell, layers=self)))
            for cell in (cells if len(self.slopes) else ())
        ]


class _Layered(Severity):
    type: str = "layered"
    cell: InstanceOf[CompoundLoss]
    layers: InstanceOf[Layers]

    @cached_property
    def _feet(self) -> Floats:
        """g at the start of each layer."""
        return self.layers.of(self.layers.starts)

    @cached_property
    def _means(self) -> Floats:
        return self.layers.means(self.cell)

    def sf(self, x: Floats) -> Floats:
        layers, (_, loss) = self.layers, self._inverse(x)
        return np.where(loss < layers.ends[-1], self.cell.net.sf(loss), 0)

    def isf(self, q: Floats) -> Floats:
        return self.layers.of(self.cell.net.of(self.cell.net.gross_at(q)))

    def limited_mean(self, x: Floats) -> Floats:
        layers, net, (at, loss) = self.layers, self.cell.net, self._inverse(x)
        lower = np.append(0, np.cumsum(self._means[:-1]))
        within = net.limited_mean(loss) - net.limited_mean(layers.starts)[at]
        return np.asarray(lower[at] + layers.slopes[at] * within)

    def expected_size(self) -> float:
        return float(self._means.sum())

    def _inverse(self, x: Floats) -> tuple[Indices, Floats]:
        """The layer in which g passes each x, and the loss at which it does."""
        layers, at = self.layers, np.searchsorted(self._feet, x, side="right") - 1
        loss = layers.starts[at] + (x - self._feet[at]) / layers.slopes[at]
        return at, np.minimum(loss, layers.ends[at])
