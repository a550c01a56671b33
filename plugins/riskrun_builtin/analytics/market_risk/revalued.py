"""Revalues the book under a set of changes, and says so if they are past all sense."""

from riskrun import (
    EmpiricalLosses,
    Floats,
    InputError,
    Layout,
    LossDistribution,
    Moves,
    Outcomes,
    Run,
    Spot,
)

LARGEST_LOG_CHANGE = 100


def refuse_runaway(changes: Floats, spot: Spot) -> None:
    if changes[:, spot.is_log].max(initial=0) >= LARGEST_LOG_CHANGE:
        raise InputError(
            f"a factor grows more than e^{LARGEST_LOG_CHANGE}-fold before the horizon; check "
            "that volatilities, drifts and returns are decimals per period",
            key=("factors",),
        )


def revalued(run: Run, changes: Floats, horizon: float) -> LossDistribution:
    """The distribution in which each row of changes is equally likely."""
    moves = Moves(run.market.spot, changes, run.market.years(horizon))
    refuse_runaway(changes, moves.spot)
    losses = run.book.revaluation(moves.spot, moves.years)(moves)
    distribution = EmpiricalLosses([Outcomes(losses)], run.scenario.quantile)
    distribution.moves = [lambda: (moves, Layout())]
    return distribution
