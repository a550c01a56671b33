"""Splits a market book's figures, in the best way that its method allows."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from riskrun import MARKET, Book, Estimate, Floats, Layout, LossDistribution, Method, Moves, Run
from riskrun_builtin.analytics.allocation.betas import blended
from riskrun_builtin.analytics.allocation.figures import Figure, Shares
from riskrun_builtin.analytics.allocation.groups import Groups, Panel, PositionGroups
from riskrun_builtin.analytics.allocation.normal import normal_shares
from riskrun_builtin.analytics.allocation.paths import Drawn, SimulatedShares, Split
from riskrun_builtin.analytics.allocation.reruns import Reruns
from riskrun_builtin.analytics.allocation.scenarios import exact_shares
from riskrun_builtin.analytics.allocation.sub_portfolios import MANY_GROUPS
from riskrun_builtin.methods.delta_normal import NormalLosses
from riskrun_builtin.pricing.linear import LinearHoldings

_MOST_OWN_RUNS, _MOST_OWN_WORK, _PRICING_COST = 12, 2e7, 5
"""Work is counted in normals drawn, and never timed: any machine must make the same choice."""
_FEWEST_NEAR = 3


def market_shares(
    run: Run, method: Method, horizon: float, groups: Groups, *, in_full: bool = True
) -> list[Shares]:
    """The groups' figures at each of the run's confidences; `in_full`, not only Euler's shares."""
    whole, levels = run.losses(method, horizon)[MARKET], run.scenario.confidence
    if not groups.shapes:
        return [Shares.none(len(groups.names))] * len(levels)
    if isinstance(whole, NormalLosses):
        found = normal_shares(run, groups, horizon)
    elif whole.moves and _is_worth_thinning(whole.estimate(levels[0]), groups):
        assert isinstance(groups, PositionGroups)
        fewer, weight = groups.at_fewer_betas()
        panels = fewer.panels(run.market.spot, run.market.years(horizon))
        found = _from_moves(run, whole, horizon, panels, Split(fewer.shape, fewer.scale, in_full))
        found = [blended(both, weight) for both in found]
    elif whole.moves:
        panels = groups.panels(run.market.spot, run.market.years(horizon))
        sides = _sides_worth_runs(run, whole, groups) if in_full else None
        split = Split(groups.shape, groups.scale, in_full and not sides)
        found = _from_moves(run, whole, horizon, panels, split)
        if sides:
            found = _with_own_runs(run, method, horizon, sides, found)
    else:
        found = Reruns(run, method, horizon, groups).shares(in_full)
    return [own.adding_up_to(whole.estimate(p)) for own, p in zip(found, levels, strict=True)]


def _is_worth_thinning(found: Estimate, groups: Groups) -> bool:
    is_simulated = found.var_se is not None
    return is_simulated and isinstance(groups, PositionGroups) and groups.shapes > MANY_GROUPS


def _sides_worth_runs(
    run: Run, whole: LossDistribution, groups: Groups
) -> list[tuple[Book, Book]] | None:
    """Paths tilted to the whole's tail serve a part's badly, so a few parts get their own."""
    found, count = whole.estimate(run.scenario.confidence[0]), len(groups.names)
    if not isinstance(groups, PositionGroups) or found.var_se is None or count > _MOST_OWN_RUNS:
        return None
    curved = sum(len(b.rows) for b in run.book.batches if type(b.holdings) is not LinearHoldings)
    work = 2 * count * (found.paths or 0) * (len(run.market.factors) + _PRICING_COST * curved)
    is_worth = work <= _MOST_OWN_WORK and whole.moves[0]()[1].weights is not None
    return groups.sides() if is_worth else None


def _with_own_runs(
    run: Run, method: Method, horizon: float, sides: list[tuple[Book, Book]], found: list[Shares]
) -> list[Shares]:
    def figures(book: Book) -> Floats:
        """Confidences x (VaR, its error)."""
        if not book.positions:
            return np.zeros((len(levels), 2))
        own = run if len(book.positions) == len(run.book.positions) else run.with_book(book)
        estimates = map(own.losses(method, horizon)[MARKET].estimate, levels)
        return np.array([(each.var, each.var_se or 0.0) for each in estimates])

    levels, is_held = run.scenario.confidence, [bool(own.positions) for own, _ in sides]
    alone, without = (np.array([figures(b) for b in books]) for books in zip(*sides, strict=True))
    return [
        replace(
            shares,
            standalone_var=Figure(*alone[:, at].T),
            incremental_var=Figure(
                total - without[:, at, 0], np.hypot(error, without[:, at, 1]) * is_held
            ),
        )
        for at, (shares, (total, error)) in enumerate(zip(found, figures(run.book), strict=True))
    ]


def moves_at_var(run: Run, method: Method, horizon: float, level: float) -> tuple[Figure, str]:
    """Each factor's mean change where the loss is the VaR, and a sentence on what that is."""
    whole, count = run.losses(method, horizon)[MARKET], len(run.market.factors)
    if not whole.moves:
        deltas = run.book.deltas(run.market.spot)
        with_book = run.covariance @ deltas
        variance = float(deltas @ with_book)
        size = NormalLosses(math.sqrt(horizon / variance)).var(level) if variance > 0 else 0.0
        return Figure(-size * with_book), "The mean of the normal changes at the delta-normal VaR."
    split = Split(np.arange(count), np.ones(count), in_full=False)
    found = _from_moves(run, whole, horizon, [lambda moves: moves.changes.T], split)
    figure = found[run.scenario.confidence.index(level)].var
    if figure.errors is None:
        return figure, "The changes in the outcome that sets the VaR."
    return figure, "The mean over the paths whose loss is near the VaR."


def _from_moves(
    run: Run, whole: LossDistribution, horizon: float, panels: Sequence[Panel], split: Split
) -> list[Shares]:
    revaluation = run.book.revaluation(run.market.spot, run.market.years(horizon))

    def drawn(draw: Callable[[], tuple[Moves, Layout]]) -> Drawn:
        moves, layout = draw()

        def losses() -> Iterable[Floats]:
            return (panel(moves) for panel in panels)

        return Drawn(revaluation(moves), losses, layout)

    blocks, levels = [partial(drawn, draw) for draw in whole.moves], run.scenario.confidence
    estimates = [whole.estimate(level) for level in levels]
    # With next to no outcomes in the tail there is no line to fit, and the run has warned.
    if any(
        e.var_se is None or (e.beyond is not None and e.beyond < _FEWEST_NEAR) for e in estimates
    ):
        return exact_shares(run, whole, blocks, split)
    return SimulatedShares(run, whole, blocks, split).shares([None] * len(levels))
