"""Pools blocks whose largest loss is integrated out, beside the same paths unconditioned.

A search of the first few blocks, on which that is cheap, says where each VaR lies.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from riskrun import Estimate, OutcomePool, Outcomes, OutsideBand, Total, mean_of
from riskrun_builtin.analytics.aggregation.largest import (
    ConditionedBlock,
    Estimator,
    least_conditioned_paths,
)

LEAST_GAIN = 10
"""Below this cut in variance a few paths make the estimate, and its error cannot be trusted."""
_BAND_ERRORS = 8
_FEWEST_ATOMS = 5
_CLEAR_GAIN = 1000
"""Below this cut in variance, the first few blocks place the VaR too loosely."""


def pilot_blocks(sizes: Sequence[int], confidence: float) -> int:
    """How many of the first blocks show the estimator's variance."""
    enough = np.cumsum(sizes) >= 0.8 * least_conditioned_paths([confidence])
    return int(np.argmax(enough)) + 1 if enough.any() else len(sizes)


@dataclass(frozen=True)
class TailPoint:
    level: float
    tail: float
    error: float


class PilotSearch:
    """Finds where one VaR lies, and what conditioning gains there."""

    def __init__(
        self, estimator: Estimator, blocks: Sequence[ConditionedBlock], confidence: float
    ) -> None:
        self._estimator, self._blocks, self._confidence = estimator, blocks, confidence
        self._paths = sum(len(block.largest) for block in self._blocks)
        self._points: list[TailPoint] = []
        self.root = self._find_root()
        """Near the VaR; None if that is on an atom, where plain paths give it exactly."""

    @property
    def gain(self) -> float:
        """How many times the variance at the VaR is below that of plain paths."""
        if self.root is None or self._rests_on_atoms(self.root.level):
            return 0.0
        plain = self.root.tail * (1 - self.root.tail) / self._paths
        return plain / max(self.root.error**2, plain * 1e-30)

    def band(self, widening: float) -> tuple[float, float] | None:
        """Two levels that lie well to either side of the VaR, with no atom in sight."""
        assert self.root is not None
        tail = 1 - self._confidence
        reach = min(widening * max(_BAND_ERRORS * self.root.error / tail, 1e-6), widening / 2)
        targets = min(tail * math.exp(reach), (1 + tail) / 2), tail * math.exp(-reach)
        low, high = (self._solve(target, reach / 5) for target in targets)
        return (low.level, high.level) if low and high and low.level < high.level else None

    def _rests_on_atoms(self, level: float) -> bool:
        """Whether a few losses that can tie reach the level. They are drawn, and not integrated, so
        rare ones would be missing from the error."""
        if not (last_atom := self._estimator.last_atom):
            return False
        typical = float(np.median(self._blocks[0].outcomes.losses))
        return level - typical < _FEWEST_ATOMS * last_atom

    def _find_root(self) -> TailPoint | None:
        losses = np.concatenate([block.outcomes.losses for block in self._blocks])
        tail = 1 - self._confidence
        reach = 3 * math.sqrt(tail * self._confidence / self._paths)
        ranks = np.clip([self._confidence - reach, self._confidence + reach], 0, 1)
        low, high = np.quantile(losses, ranks).tolist()
        if low == high and losses.any() and self._at(low).tail < tail:
            return None
        self._at(low)
        net = self._estimator.cells[0].net
        self._at(max(high, low + 1e-3 * abs(low)) or float(net.gross_at(np.array([0.5]))[0]))
        return self._solve(tail, 0.0)

    def _at(self, level: float) -> TailPoint:
        sums = [self._estimator.tail(block, level) for block in self._blocks]
        self._points.append(TailPoint(level, *mean_of(sums)))
        return self._points[-1]

    def _solve(self, target: float, tolerance: float) -> TailPoint | None:
        """A level with this tail, to within its own error or a relative `tolerance`."""
        for step in range(80):
            for point in self._points:
                allowed = tolerance * target if tolerance else point.error + 1e-7 * target
                if abs(point.tail - target) <= min(allowed, target / 10):
                    return point
            self._points.sort(key=lambda point: point.level)
            first, last = self._points[0], self._points[-1]
            span = max(last.level - first.level, 1e-3 * abs(last.level))
            if first.tail < target:
                if first.level == 0 and all(
                    block.outcomes.losses.min() >= 0 for block in self._blocks
                ):
                    return None
                self._at(max(first.level - span, 0) if first.level > 0 else first.level - span)
            elif last.tail > target:
                self._at(last.level + 2 * span)
            else:
                beyond = next(i for i, point in enumerate(self._points) if point.tail < target)
                low, high = self._points[beyond - 1 : beyond + 1]
                if high.level - low.level <= 1e-9 * abs(high.level):
                    return None
                # Every third step halves the bracket, so that a jump is found too.
                halve = step % 3 == 2
                self._at(
                    (low.level + high.level) / 2 if halve else _level_between(low, high, target)
                )
        return None


def _level_between(low: TailPoint, high: TailPoint, target: float) -> float:
    """Where a power tail through two points has the target."""
    if high.tail <= 0:
        return (low.level + high.level) / 2
    share = math.log(low.tail / target) / math.log(low.tail / high.tail)
    if low.level <= 0:
        return low.level + share * (high.level - low.level)
    return float(low.level * (high.level / low.level) ** share)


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
    excess: Total | None = None


def _sums_at(estimator: Estimator, block: ConditionedBlock, nodes: _Nodes, *ends: Total) -> _Sums:
    low, high = ends or (estimator.tail(block, nodes.low), estimator.tail(block, nodes.high))
    has_mean = all(math.isfinite(cell.net.mean) for cell in estimator.cells)
    return _Sums(low, high, *estimator.sums(block, nodes.pivot, with_excess=has_mean))


def _summarise(
    plain: Callable[[Outcomes], Any],
    estimator: Estimator,
    nodes: dict[float, _Nodes],
    block: ConditionedBlock,
) -> tuple[Any, dict[float, _Sums]]:
    return plain(block.outcomes), {p: _sums_at(estimator, block, at) for p, at in nodes.items()}


class ConditionalPool(OutcomePool):
    """Each VaR and ES is conditional where that gains; the shape is always the plain paths'."""

    def __init__(
        self,
        estimator: Estimator,
        kept: Sequence[ConditionedBlock],
        confidences: Sequence[float],
        rule: str,
    ) -> None:
        super().__init__([block.outcomes for block in kept], confidences, rule)
        self._estimator, self._conditioned, self._asked = estimator, kept, list(confidences)
        self._nodes: dict[float, _Nodes | None] = {}
        self._sums: dict[float, list[_Sums]] = {}

    def nodes_at(self, confidence: float) -> _Nodes | None:
        """None where the figures come from the plain paths."""
        if confidence not in self._nodes:
            self._place_nodes(confidence, 1.0)
        return self._nodes[confidence]

    def estimate(self, confidence: float) -> Estimate:
        if nodes := self.nodes_at(confidence):
            return _estimate(nodes, self._sums[confidence], 1 - confidence)
        return super().estimate(confidence)

    def summariser(self, widening: float) -> Callable[[Any], Any]:
        for confidence in self._asked:
            if widening > 1 or confidence not in self._nodes:
                self._place_nodes(confidence, widening)
        nodes = {p: at for p in self._asked if (at := self._nodes[p])}
        return partial(_summarise, super().summariser(widening), self._estimator, nodes)

    def absorb(self, summary: Any) -> None:
        plain, conditional = summary
        super().absorb(plain)
        for confidence, sums in conditional.items():
            self._sums[confidence].append(sums)

    def _search(self, confidence: float) -> PilotSearch:
        few = pilot_blocks([len(block.largest) for block in self._conditioned], confidence)
        search = PilotSearch(self._estimator, self._conditioned[:few], confidence)
        if LEAST_GAIN / 2 < search.gain < _CLEAR_GAIN and few < len(self._conditioned):
            return PilotSearch(self._estimator, self._conditioned, confidence)
        return search

    def _place_nodes(self, confidence: float, widening: float) -> None:
        self._nodes[confidence] = None
        search, tail = self._search(confidence), 1 - confidence
        if search.gain < LEAST_GAIN or widening > 8 or not (band := search.band(widening)):
            return
        ends = [
            [self._estimator.tail(block, level) for block in self._conditioned] for level in band
        ]
        low, high = (TailPoint(level, *mean_of(end)) for level, end in zip(band, ends, strict=True))
        if not low.tail > tail > high.tail > 0:
            # The later blocks hold rare paths that the pilot did not meet.
            self._place_nodes(confidence, 4 * widening)
            return
        pivot = _level_between(low, high, tail)
        # Across a wide band a cap may bend the tail, and the pilot's own root is nearer.
        if search.root and search.gain < _CLEAR_GAIN and low.level < search.root.level < high.level:
            pivot = search.root.level
        nodes = self._nodes[confidence] = _Nodes(low.level, pivot, high.level)
        self._sums[confidence] = [
            _sums_at(self._estimator, block, nodes, *known)
            for block, *known in zip(self._conditioned, *ends, strict=True)
        ]
        if not low.tail > mean_of(sums.pivot for sums in self._sums[confidence])[0] > high.tail:
            self._nodes[confidence] = None


def is_conditional(pool: OutcomePool, confidence: float) -> bool:
    return isinstance(pool, ConditionalPool) and pool.nodes_at(confidence) is not None


def _estimate(nodes: _Nodes, sums: Sequence[_Sums], target: float) -> Estimate:
    low, high = mean_of(s.low for s in sums)[0], mean_of(s.high for s in sums)[0]
    tail, tail_se = mean_of(s.pivot for s in sums)
    if not (low > max(tail, target) and min(tail, target) > high > 0):
        raise OutsideBand
    # The level as a parabola in the logarithm of the tail, through the three nodes.
    to_low, to_high, to_target = (math.log(each / tail) for each in (low, high, target))
    below, above = (nodes.low - nodes.pivot) / to_low, (nodes.high - nodes.pivot) / to_high
    curvature = (above - below) / (to_high - to_low)
    var = nodes.pivot + to_target * (below + curvature * (to_target - to_low))
    slope = below + curvature * (2 * to_target - to_low)
    # Never quite zero: the parabola and the rounding are errors too.
    var_se = max(abs(slope) * tail_se / tail, 1e-9 * abs(var))
    es = es_se = None
    if excesses := [s.excess for s in sums if s.excess]:
        excess, excess_se = mean_of(excesses)
        excess -= (var - nodes.pivot) * (tail + target) / 2
        es, es_se = var + excess / target, excess_se / target
    return Estimate(var, es, var_se, es_se, paths=sum(s.pivot.paths for s in sums))
