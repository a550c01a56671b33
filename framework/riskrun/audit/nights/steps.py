"""One step of an explanation: a VaR, and the standard error of its change from the step before."""

import math
from dataclasses import dataclass

import numpy as np

from riskrun.engine.run import Run
from riskrun.scenario.method import MARKET, Method
from riskrun.simulation.distribution import EmpiricalLosses, Estimate, LossDistribution
from riskrun.simulation.outcomes import Layout, Outcomes, mean_of

_NEIGHBOURS = 20


@dataclass(frozen=True)
class Step:
    """A book in a market, under a model."""

    run: Run
    method: Method
    horizon: float
    confidence: float
    losses: LossDistribution
    estimate: Estimate

    @classmethod
    def measured(cls, run: Run, method: Method, horizon: float, confidence: float) -> "Step":
        losses: LossDistribution = EmpiricalLosses([Outcomes(np.zeros(1))])
        if run.book.positions:
            losses = run.losses(method, horizon)[MARKET]
        return cls(run, method, horizon, confidence, losses, losses.estimate(confidence))

    @property
    def blocks(self) -> list[Outcomes]:
        """Its first paths' losses, if its distribution keeps them."""
        return list(self.losses.blocks) if isinstance(self.losses, EmpiricalLosses) else []


def change_se(before: Step, after: Step) -> float | None:
    """The standard error of the difference of two VaRs, however many random numbers they share.

    A VaR errs by the share of paths beyond it, over the density (Bahadur, "A Note on Quantiles in
    Large Samples"). So two errors are as correlated as their paths' being beyond is, path by path.
    """
    first, second = before.estimate, after.estimate
    if first.var_se is None and second.var_se is None:
        return None
    one, other = first.var_se or 0.0, second.var_se or 0.0
    if before is after:
        return 0.0
    pairs = [
        (a, b)
        for a, b in zip(before.blocks, after.blocks, strict=False)
        if len(a.losses) == len(b.losses) and _pattern(a.layout) == _pattern(b.layout)
    ]
    if not (pairs and one and other and first.paths and second.paths):
        return math.hypot(one, other)
    beyond = [
        (
            _pattern(a.layout),
            a.weights * (a.losses > first.var),
            b.weights * (b.losses > second.var),
        )
        for a, b in pairs
    ]

    def error(of_first: float, of_second: float) -> float:
        return mean_of(how.total(len(x), of_first * x + of_second * y) for how, x, y in beyond)[1]

    spreads = error(1, 0), error(0, 1)
    if not all(spreads):
        return math.hypot(one, other)
    correlation = 1 - error(1 / spreads[0], -1 / spreads[1]) ** 2 / 2
    # Runs to a precision may stop at different lengths, and share only their first paths.
    paired = len(pairs) / min(len(before.blocks), len(after.blocks))
    correlation *= paired * math.sqrt(
        min(first.paths, second.paths) / max(first.paths, second.paths)
    )
    variance = max((one - other) ** 2 + 2 * (1 - correlation) * one * other, 0)
    return math.sqrt(variance + _granularity(pairs, first) ** 2)


def _pattern(layout: Layout) -> Layout:
    return Layout(None, layout.strata, layout.paired, layout.joint)


def _granularity(pairs: list[tuple[Outcomes, Outcomes]], first: Estimate) -> float:
    """Where a change is so small that no path crosses the VaR, it is one path's own change.

    Its error is then the scatter of the paths' changes there, up to the gap between two paths.
    """
    before, after = (np.concatenate([pair[side].losses for pair in pairs]) for side in (0, 1))
    count = min(_NEIGHBOURS, len(before))
    near = np.argpartition(np.abs(before - first.var), count - 1)[:count]
    gap = float(np.ptp(before[near])) / count * len(before) / (first.paths or len(before))
    return min(float(np.std(after[near] - before[near])), gap)
