"""Searches the conditional tail of the first few blocks, on which that is cheap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskrun import mean_of
from riskrun_builtin.analytics.aggregation.largest import (
    ConditionedBlock,
    Estimator,
    least_conditioned_paths,
)

LEAST_GAIN = 10
"""Below this cut in variance a few paths make the estimate, and its error cannot be trusted."""
_BAND_ERRORS = 8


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
        if self.root is None:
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

    def _find_root(self) -> TailPoint | None:
        losses = np.concatenate([block.outcomes.losses for block in self._blocks])
        tail = 1 - self._confidence
        reach = 3 * math.sqrt(tail * self._confidence / self._paths)
        ranks = np.clip([self._confidence - reach, self._confidence + reach], 0, 1)
        low, high = np.quantile(losses, ranks).tolist()
        if low == high and losses.any() and self._at(low).tail < tail:
            return None
        self._at(low)
        self._at(max(high, low + 1e-3 * abs(low)) or self._typical_loss())
        return self._solve(tail, 0.0)

    def _typical_loss(self) -> float:
        return float(self._estimator.cells[0].net.gross_at(np.array([0.5]))[0])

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
                    (low.level + high.level) / 2 if halve else level_between(low, high, target)
                )
        return None


def level_between(low: TailPoint, high: TailPoint, target: float) -> float:
    """Where a power tail through two points has the target."""
    if high.tail <= 0:
        return (low.level + high.level) / 2
    share = math.log(low.tail / target) / math.log(low.tail / high.tail)
    if low.level <= 0:
        return low.level + share * (high.level - low.level)
    return float(low.level * (high.level / low.level) ** share)
