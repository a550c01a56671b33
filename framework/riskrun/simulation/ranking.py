"""Quantiles of ranked outcomes, by the scenario's rule, and the error of such a quantile.

A quantile needs only the outcomes in a band around it, and the weight of those above. The first
outcomes of a run fix that band, and a wider one is tried if the quantile leaves it.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.simulation.outcomes import Outcomes

Value = TypeVar("Value")

_DENSITY_OUTCOMES = 200
_JUMP = 1.6
"""How far the outcomes near the VaR must outrun the density to count as a jump."""
_WIDEST_WINDOW = 0.5
"""In log odds. Wider, and the curve of a heavy tail would bias the density by more than 4%."""


class OutsideBand(Exception):
    """A VaR has left the range that the summaries cover, so the run must be done again."""

    @staticmethod
    def widened(attempt: Callable[[float], Value], step: float) -> Value:
        """`attempt(widening)`, from 1 and then `step` times wider for as long as it raises this."""
        widening = 1.0
        while widening * step <= 1e9:
            with suppress(OutsideBand):
                return attempt(widening)
            widening *= step
        return attempt(widening)


@lru_cache(maxsize=64)
def _tail_share(confidence: float) -> Fraction:
    """1 - p, with p as it was typed: in floating point 0.55 x 100 is not 55."""
    return 1 - Fraction(repr(float(confidence)))


@dataclass(frozen=True)
class Slice:
    """The outcomes between two losses, and the sums of those above."""

    losses: Floats
    weights: Floats
    counts: Floats
    """How many tied outcomes each entry stands for."""
    weight_above: float
    loss_above: float
    count_above: int

    @classmethod
    def of(cls, block: Outcomes, low: float = -math.inf, high: float = math.inf) -> "Slice":
        at = np.flatnonzero(block.losses >= low)
        losses = block.losses[at]
        is_even = block.layout.weights is None
        weights = np.ones(len(at)) if block.layout.weights is None else block.layout.weights[at]
        above = np.flatnonzero(losses > high)
        sums = (
            float(weights[above].sum()),
            float((weights[above] * losses[above]).sum()),
            len(above),
        )
        if len(above):
            losses, weights = np.delete(losses, above), np.delete(weights, above)
        # An atom, such as all the years without a loss, would otherwise fill the memory.
        if len(losses) > 256 and len(np.unique(losses[:64])) < 48:
            distinct, counts = np.unique(losses, return_counts=True)
            tied = counts if is_even else np.bincount(np.searchsorted(distinct, losses), weights)
            return cls(distinct, tied.astype(float), counts.astype(float), *sums)
        return cls(losses, weights, np.ones(len(losses)), *sums)


class Ranking:
    """Slices of `paths` outcomes in all, joined and ranked from the worst loss down."""

    def __init__(self, slices: Sequence[Slice], paths: int) -> None:
        losses = np.concatenate([part.losses for part in slices])
        self.paths, self.order, self._slices = paths, np.argsort(losses)[::-1], slices
        self.losses = losses[self.order]
        self.weights = np.concatenate([part.weights for part in slices])[self.order]
        self.weight_above = sum(part.weight_above for part in slices)
        self.reached = self.weight_above + np.cumsum(self.weights)
        """The weight of each outcome and all worse ones."""

    @cached_property
    def counted(self) -> Floats:
        """The number of each outcome and all worse ones."""
        counts = np.concatenate([part.counts for part in self._slices])[self.order]
        return sum(part.count_above for part in self._slices) + np.cumsum(counts)

    def tail_weight(self, confidence: float) -> float:
        share = _tail_share(confidence)
        return share.numerator * self.paths / share.denominator

    def holds(self, confidence: float) -> bool:
        """Whether the VaR is among the ranked outcomes."""
        tail = self.tail_weight(confidence)
        return len(self.losses) > 0 and bool(self.weight_above < tail < self.reached[-1])

    def index(self, weight: float, beyond: bool = False) -> int:
        """The first outcome at which the tail has this weight, or more than it."""
        found = int(np.searchsorted(self.reached, weight, "right" if beyond else "left"))
        return min(found, len(self.losses) - 1)

    def edge(self, confidence: float, rule: str) -> int:
        """The outcome at which the tail ends."""
        return self.index(self.tail_weight(confidence), rule == "lower")

    def band(
        self, tail: float, less: float, more: float, outcomes: int, *, holds_high: bool = True
    ) -> tuple[float, float]:
        """The low and the high loss between which the tail weighs from `less` to `more`.

        They lie at least `outcomes` from where it weighs `tail`, or at infinity past the last.
        """
        step = 0 if holds_high else 1
        near = self.counted[self.index(tail)] + np.array([step - outcomes, outcomes])
        worse, better = np.searchsorted(self.counted, near)
        worse, better = min(worse, self.index(less)), max(better, self.index(more))
        low = -math.inf if better >= len(self.losses) - 1 else float(self.losses[better])
        return low, math.inf if worse == 0 else float(self.losses[worse - step])

    def loss_at(self, weight: float) -> float:
        return float(self.losses[self.index(weight)])

    def var(self, confidence: float, rule: str) -> float:
        if rule != "linear":
            return float(self.losses[self.edge(confidence, rule)])
        rank = _tail_share(confidence) * (self.paths - 1) + 1
        # Unequal weights have no ranks to lie between, so they interpolate between midpoints.
        if not np.array_equal(self.weights, np.round(self.weights)):
            midpoints = self.reached - self.weights / 2
            return float(np.interp(self.tail_weight(confidence), midpoints, self.losses))
        worse, better = self.loss_at(math.floor(rank)), self.loss_at(math.ceil(rank))
        return worse + float(rank % 1) * (better - worse)

    def es(self, confidence: float) -> float:
        """The mean of the worst 1 - p of probability, the boundary outcome weighted in part."""
        tail = self.tail_weight(confidence)
        edge = self.index(tail)
        var = float(self.losses[edge])
        excess = float((self.weights[:edge] * (self.losses[:edge] - var)).sum())
        excess += sum(part.loss_above for part in self._slices) - var * self.weight_above
        return var + excess / tail

    def beyond(self, confidence: float) -> int:
        """How many outcomes the worst 1 - p of probability holds."""
        tail = self.tail_weight(confidence)
        edge = self.index(tail)
        outside = (self.reached[edge] - tail) / self.weights[edge] * self._ties(edge)
        return max(0, math.floor(self.counted[edge] - outside + 1e-6))

    def var_se(self, confidence: float, probability_se: float) -> float:
        """The error of the VaR: that of P(L > VaR) over the density, and the gap to a neighbour."""
        tail, error = self.tail_weight(confidence), probability_se * self.paths
        edge = self.index(tail)
        typical = float(self.weights[edge]) / self._ties(edge)
        reach = max(3 * error, 2 * typical)
        if self.loss_at(tail - reach) == self.loss_at(tail + reach):
            return 0.0  # The VaR is well inside an atom.
        # Most tails are nearly straight in log odds, so a wide window there has little bias.
        odds_per_weight = 1 / (tail * confidence)
        width = min(max(3 * error, _DENSITY_OUTCOMES * typical) * odds_per_weight, _WIDEST_WINDOW)
        centre = math.log((1 - confidence) / confidence)
        first, last = (self.index(self.paths / (1 + math.exp(w - centre))) for w in (width, -width))
        first, last = max(0, min(first, edge - 1)), min(len(self.losses) - 1, max(last, edge + 1))
        rise = float(self.losses[first] - self.losses[last])
        if rise == 0:
            return 0.0
        run = self._log_odds(last, tail) - self._log_odds(first, tail)
        gap = rise / float(self.counted[last] - self.counted[first])
        smooth = math.hypot(rise / run * odds_per_weight * error, gap)
        # Beside a jump between atoms the VaR lands on one side or the other, never in between.
        var = float(self.losses[edge])
        jump = max(self.loss_at(tail - 2 * error) - var, var - self.loss_at(tail + 2 * error)) / 1.9
        return jump if jump > _JUMP * smooth else smooth

    def _ties(self, index: int) -> float:
        before = self.counted[index - 1] if index else sum(s.count_above for s in self._slices)
        return float(self.counted[index] - before)

    def _log_odds(self, index: int, tail: float) -> float:
        """Of the tail at an outcome: at its middle, or at the nearer end of a run of ties."""
        end, weight = float(self.reached[index]), float(self.weights[index])
        half = weight / self._ties(index) / 2
        at = end - half if end <= tail else end - weight + half
        if at >= self.paths:  # Importance weights add up to the paths only on average.
            at = (tail + self.paths) / 2
        return math.log(at / (self.paths - at))
