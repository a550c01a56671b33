"""Revalues the book under a set of changes, and says so if they are past all sense."""

from riskrun import (
    EmpiricalLosses,
    Floats,
    InputError,
    Layout,
    LossDistribution,
    Moves,
    Outcomes,
    Revaluation,
    Run,
)

_LARGEST_LOG_CHANGE = 100


def losses_under(moves: Moves, revaluation: Revaluation) -> Floats:
    is_log = moves.spot.is_log
    log_changes = moves.changes if is_log.all() else moves.changes[:, is_log]
    if log_changes.max(initial=0) > _LARGEST_LOG_CHANGE:
        raise InputError(
            f"a factor grows more than e^{_LARGEST_LOG_CHANGE}-fold before the horizon; check "
            "that volatilities, drifts and returns are decimals per period",
            key=("factors",),
        )
    return revaluation(moves)


def revalued(run: Run, changes: Floats, horizon: float) -> LossDistribution:
    """The distribution in which each row of changes is equally likely."""
    moves = Moves(run.market.spot, changes, run.market.years(horizon))
    losses = losses_under(moves, run.book.revaluation(moves.spot, moves.years))
    distribution = EmpiricalLosses([Outcomes(losses)], run.scenario.quantile)
    distribution.moves = [lambda: (moves, Layout())]
    return distribution
