"""The short way from normals to losses, for a linear book under normal changes."""

import numpy as np

from riskrun import Run, checked
from riskrun_builtin.analytics.market_risk.historical import LARGEST_LOG_CHANGE
from riskrun_builtin.kernels import native
from riskrun_builtin.kernels.correlate import suits_tiles
from riskrun_builtin.kernels.linear import FusedLosses
from riskrun_builtin.pricing.linear import LinearHoldings


def fused_losses(run: Run, horizon: int) -> FusedLosses | None:
    """If the process and every position declare themselves linear, and there is C to gain from."""
    spot, dynamics, process = run.market.spot, run.dynamics, run.scenario.process
    shape = len(spot.levels), dynamics.dimension
    if not (native.is_compiled() and suits_tiles(*shape)):
        return None
    mean = dynamics.mean_if_linear(horizon)
    declared = [batch.holdings.linear_terms() for batch in run.book.batches]
    if mean is None or not declared or not all(declared):
        return None
    book = LinearHoldings(*map(np.concatenate, zip(*declared, strict=True)))
    loadings = checked(dynamics.loadings(horizon), shape, process, "changes").T.copy()
    mean = checked(mean, shape[:1], process, "changes")
    profits = book.netted(spot, run.market.years(horizon))
    return FusedLosses(profits, spot.is_log, loadings, mean, LARGEST_LOG_CHANGE)
