"""Historical simulation: past changes, scaled or summed, and the book's losses under them."""

import numpy as np

from riskrun import EmpiricalLosses, Floats, InputError, Layout, Moves, Outcomes, Run, Spot
from riskrun_builtin.kernels.recursion import decayed_sums

LARGEST_LOG_CHANGE = 100


def refuse_runaway(changes: Floats, spot: Spot) -> None:
    if changes[:, spot.is_log].max(initial=0) >= LARGEST_LOG_CHANGE:
        raise InputError(
            f"a factor grows more than e^{LARGEST_LOG_CHANGE}-fold before the horizon; check "
            "that volatilities, drifts and returns are decimals per period",
            key=("factors",),
        )


def revalued(run: Run, changes: Floats, horizon: float) -> EmpiricalLosses:
    """The distribution in which each row of changes is equally likely."""
    moves = Moves(run.market.spot, changes, run.market.years(horizon))
    refuse_runaway(changes, moves.spot)
    losses = run.book.revaluation(moves.spot, moves.years)(moves)
    distribution = EmpiricalLosses([Outcomes(losses)], run.scenario.quantile)
    distribution.moves = [lambda: (moves, Layout())]
    return distribution


def overlapping_sums(changes: Floats, horizon: int) -> Floats:
    path = np.vstack([np.zeros(changes.shape[1]), changes.cumsum(axis=0)])
    sums: Floats = path[horizon:] - path[:-horizon]
    return sums


def ewma_volatilities(changes: Floats, decay: float) -> Floats:
    """The forecast for each period, and last for the one to come."""
    squares = changes**2
    terms = np.vstack([squares.mean(axis=0), (1 - decay) * squares])
    return np.sqrt(np.maximum(decayed_sums(terms, decay), 1e-200))
