"""Pools blocks whose largest loss is integrated out, beside the same paths unconditioned."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from riskrun import Estimate, OutcomePool, Outcomes, OutsideBand, Total, mean_of
from riskrun_builtin.analytics.aggregation.largest import Draw, Estimator
from riskrun_builtin.analytics.aggregation.pilot_search import (
    LEAST_GAIN,
    Point,
    Scout,
    blocks_to_scout,
    level_between,
)

_CLEAR_GAIN = 1000
"""Below this cut in variance, the first few blocks place the VaR too loosely."""


@dataclass(frozen=True)
class _Nodes:
    """The three levels at which every block is summed. The middle one is nearly the VaR."""

    low: float
    pivot: float
    high: float


@dataclass(frozen=True)
class _Sums:
    low: Total
    high: Total
    pivot: Total
    excess: Total | None


def _sums_at(estimator: Estimator, draw: Draw, nodes: _Nodes, *ends: Total) -> _Sums:
    low, high = ends or (estimator.tail(draw, nodes.low), estimator.tail(draw, nodes.high))
    if any(math.isinf(cell.net.mean) for cell in estimator.cells):
        return _Sums(low, high, estimator.tail(draw, nodes.pivot), None)
    return _Sums(low, high, *estimator.tail_and_excess(draw, nodes.pivot))


def _summarise(
    plain: Callable[[Outcomes], Any], estimator: Estimator, nodes: dict[float, _Nodes], draw: Draw
) -> tuple[Any, dict[float, _Sums]]:
    return plain(draw.outcomes), {p: _sums_at(estimator, draw, at) for p, at in nodes.items()}


class ConditionalPool(OutcomePool):
    """Each VaR and ES is conditional where that gains; the shape is always the plain paths'."""

    def __init__(
        self, estimator: Estimator, kept: Sequence[Draw], confidences: Sequence[float], rule: str
    ) -> None:
        super().__init__([draw.outcomes for draw in kept], confidences, rule)
        self._estimator, self._draws, self._aims = estimator, kept, list(confidences)
        self._nodes: dict[float, _Nodes | None] = {}
        self._sums: dict[float, list[_Sums]] = {}

    def is_conditional(self, confidence: float) -> bool:
        if confidence not in self._nodes:
            self._place_nodes(confidence, 1.0)
        return self._nodes[confidence] is not None

    def estimate(self, confidence: float) -> Estimate:
        if not self.is_conditional(confidence):
            return super().estimate(confidence)
        nodes = self._nodes[confidence]
        assert nodes is not None
        return _estimate(nodes, self._sums[confidence], 1 - confidence)

    def summariser(self, widening: float) -> Callable[[Any], Any]:
        for confidence in self._aims:
            if widening > 1 or confidence not in self._nodes:
                self._place_nodes(confidence, widening)
        nodes = {p: at for p in self._aims if (at := self._nodes[p])}
        return partial(_summarise, super().summariser(widening), self._estimator, nodes)

    def absorb(self, summary: Any) -> None:
        plain, conditional = summary
        super().absorb(plain)
        for confidence, sums in conditional.items():
            self._sums[confidence].append(sums)

    def _scout(self, confidence: float) -> Scout:
        few = blocks_to_scout([len(draw.largest) for draw in self._draws], confidence)
        scout = Scout(self._estimator, self._draws[:few], confidence)
        if LEAST_GAIN / 2 < scout.gain < _CLEAR_GAIN and few < len(self._draws):
            return Scout(self._estimator, self._draws, confidence)
        return scout

    def _place_nodes(self, confidence: float, widening: float) -> None:
        self._nodes[confidence] = None
        scout, tail = self._scout(confidence), 1 - confidence
        if scout.gain < LEAST_GAIN or widening > 8 or not (band := scout.band(widening)):
            return
        ends = [[self._estimator.tail(draw, level) for draw in self._draws] for level in band]
        low, high = (Point(level, *mean_of(end)) for level, end in zip(band, ends, strict=True))
        if not low.tail > tail > high.tail > 0:
            # The later blocks hold rare paths that the scout did not meet.
            self._place_nodes(confidence, 4 * widening)
            return
        pivot = level_between(low, high, tail)
        # Across a wide band a cap may bend the tail, and the scout's own root is nearer.
        if scout.root and scout.gain < _CLEAR_GAIN and low.level < scout.root.level < high.level:
            pivot = scout.root.level
        nodes = self._nodes[confidence] = _Nodes(low.level, pivot, high.level)
        self._sums[confidence] = [
            _sums_at(self._estimator, draw, nodes, *known)
            for draw, *known in zip(self._draws, *ends, strict=True)
        ]
        if not low.tail > mean_of(sums.pivot for sums in self._sums[confidence])[0] > high.tail:
            self._nodes[confidence] = None


def _estimate(nodes: _Nodes, sums: Sequence[_Sums], target: float) -> Estimate:
    low, high = mean_of(s.low for s in sums)[0], mean_of(s.high for s in sums)[0]
    tail, tail_se = mean_of(s.pivot for s in sums)
    if not (low > max(tail, target) and min(tail, target) > high > 0):
        raise OutsideBand
    # The level as a parabola in the logarithm of the tail, through the three nodes.
    to_low, to_high, to_target = (math.log(each / tail) for each in (low, high, target))
    below, above = (nodes.low - nodes.pivot) / to_low, (nodes.high - nodes.pivot) / to_high
    bend = (above - below) / (to_high - to_low)
    var = nodes.pivot + to_target * (below + bend * (to_target - to_low))
    slope = below + bend * (2 * to_target - to_low)
    # Never quite zero: the parabola and the rounding are errors too.
    var_se = max(abs(slope) * tail_se / tail, 1e-9 * abs(var))
    es = es_se = None
    if excesses := [s.excess for s in sums if s.excess]:
        excess, excess_se = mean_of(excesses)
        excess -= (var - nodes.pivot) * (tail + target) / 2
        es, es_se = var + excess / target, excess_se / target
    return Estimate(var, es, var_se, es_se, paths=sum(s.pivot.paths for s in sums))
