"""The error that a VaR owes to a short history, from resampling that history."""

import math
from collections.abc import Callable

import numpy as np

from riskrun import Estimate, Floats, Indices, Method, Run
from riskrun_builtin.analytics.backtests.past import Model

_TAIL = 0.05


class VarRange:
    """The 90% range of a VaR, and its two standard errors as shares of it."""

    def __init__(self, found: Estimate, draws: Floats, is_ordered: bool) -> None:
        self.var, self.var_se = var, error = found.var, found.var_se
        if is_ordered:
            # Shuffled days have the window's average volatility, and not today's.
            middle = float(np.median(draws))
            draws = draws * var / middle if middle * var > 0 else draws + var - middle
        self.low, self.low_se = _quantile(draws, _TAIL, error or 0)
        self.high, self.high_se = _quantile(draws, 1 - _TAIL, error or 0)
        self.history_error = draws.std(ddof=1) / abs(var) if var else None
        self.simulation_error = error / abs(var) if var and error is not None else None
        self.centred = is_ordered


def _quantile(draws: Floats, level: float, shared_error: float) -> tuple[float, float]:
    # A quantile of the draws is off by about this much probability.
    reach = math.sqrt(_TAIL * (1 - _TAIL) / len(draws))
    below, at, above = np.quantile(draws, [level - reach, level, level + reach])
    return at, math.hypot((above - below) / 2, shared_error)


def var_ranges(run: Run, method: Method, resamples: int) -> dict[tuple[float, float], VarRange]:
    """By horizon and confidence."""
    targets = [(h, p) for h in run.scenario.horizon_periods for p in run.scenario.confidence]
    model, stream = Model(run, method), run.stream.named("bootstrap")

    def figures(pick: Callable[[int], Indices]) -> Floats:
        # On the same random numbers, lest the simulation's error widen the range.
        other = model.on(run.market.resampled(pick), "estimation")
        return np.array([model.losses(other, h).var(p) for h, p in targets])

    def resampled(index: int) -> Floats:
        return figures(lambda count: stream.rng(index).integers(count, size=count))

    in_order = figures(np.arange)
    shuffled = figures(lambda count: stream.named("order").rng().permutation(count))
    draws = np.array(list(model.each("estimation", resampled, range(resamples))))
    ranges = {}
    for at, (horizon, level) in enumerate(targets):
        found = model.losses(run, horizon).estimate(level)
        noise = 1e-6 * abs(found.var) + (found.var_se or 0) / 10
        is_ordered = bool(abs(shuffled[at] - in_order[at]) > noise)
        # The simulation's error that all the draws share is not that of today's VaR.
        own = draws[:, at] * (found.var / in_order[at] if found.var * in_order[at] > 0 else 1)
        ranges[horizon, level] = VarRange(found, own, is_ordered)
    return ranges
