"""Splits a market book's figures, in the best way that its method allows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from riskrun import MARKET, Book, Floats, Layout, LossDistribution, Method, Moves, Outcomes, Run
from riskrun_builtin.analytics.allocation.contributions import Contributions, Figure, Multiples
from riskrun_builtin.analytics.allocation.groups import Groups, LossMatrix, PositionGroups
from riskrun_builtin.analytics.allocation.historical import exact_contributions
from riskrun_builtin.analytics.allocation.linear import are_linear, blended
from riskrun_builtin.analytics.allocation.normal import normal_contributions
from riskrun_builtin.analytics.allocation.reruns import Reruns
from riskrun_builtin.analytics.allocation.simulated import BlockLosses, SimulatedContributions
from riskrun_builtin.analytics.allocation.sub_portfolios import MANY
from riskrun_builtin.analytics.market_risk.parametric import standard_normal_risk

_MOST_OWN_RUNS, _MOST_OWN_WORK, _PRICING_COST = 12, 2e7, 5
"""Work is counted in normals drawn, and never timed: any machine must make the same choice."""
_FEWEST_NEAR = 3


def market_contributions(
    run: Run, method: Method, horizon: float, groups: Groups, *, in_full: bool = True
) -> list[Contributions]:
    """The groups' figures at each of the run's confidences; `in_full`, not only Euler's."""
    whole, levels = run.losses(method, horizon)[MARKET], run.scenario.confidence
    if not groups.units:
        return [Contributions(*[Figure(np.zeros(len(groups.names)))] * 4)] * len(levels)
    if (covariance := whole.normal_covariance()) is not None:
        found = normal_contributions(run, groups, covariance)
    elif whole.moves:
        found = _from_outcomes(run, method, horizon, groups, in_full)
    else:
        found = Reruns(run, method, horizon, groups).found(in_full)
    return [own.adding_up_to(whole.estimate(p)) for own, p in zip(found, levels, strict=True)]


def _from_outcomes(
    run: Run, method: Method, horizon: float, groups: Groups, in_full: bool
) -> list[Contributions]:
    whole = run.losses(method, horizon)[MARKET]

    def split(among: Groups, in_full: bool) -> list[Contributions]:
        matrices = among.matrices(run.market.spot, run.market.years(horizon))
        return _from_moves(run, whole, horizon, matrices, among.multiples, in_full)

    first = whole.estimate(run.scenario.confidence[0])
    if isinstance(groups, PositionGroups) and first.var_se is not None:
        if groups.units > MANY:
            fewer, weight = groups.at_fewer_betas()
            return [blended(both, weight) for both in split(fewer, in_full)]
        if in_full and _needs_own_runs(run, whole, len(groups.names), first.paths or 0):
            return _with_own_runs(run, method, horizon, groups.sides(), split(groups, False))
    return split(groups, in_full)


def _needs_own_runs(run: Run, whole: LossDistribution, groups: int, paths: int) -> bool:
    """Paths tilted to the whole's tail serve a part's badly, so a few parts get their own."""
    curved = np.count_nonzero(~are_linear(run.book))
    work = 2 * groups * paths * (len(run.market.factors) + _PRICING_COST * int(curved))
    is_cheap = groups <= _MOST_OWN_RUNS and work <= _MOST_OWN_WORK
    return is_cheap and whole.moves[0]()[1].weights is not None


def _with_own_runs(
    run: Run,
    method: Method,
    horizon: float,
    sides: list[tuple[Book, Book]],
    found: list[Contributions],
) -> list[Contributions]:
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
            euler,
            standalone_var=Figure(*alone[:, at].T),
            incremental_var=Figure(
                total - without[:, at, 0], np.hypot(error, without[:, at, 1]) * is_held
            ),
        )
        for at, (euler, (total, error)) in enumerate(zip(found, figures(run.book), strict=True))
    ]


def moves_at_var(run: Run, method: Method, horizon: float, level: float) -> Figure:
    """Each factor's mean change where the loss is the VaR: without moves, the delta-normal one."""
    whole = run.losses(method, horizon)[MARKET]
    if not whole.moves:
        deltas, (z, _) = run.book.deltas(run.market.spot), standard_normal_risk(level)
        with_book = run.covariance @ deltas
        variance = float(deltas @ with_book)
        return Figure(-(z * math.sqrt(horizon / variance) if variance > 0 else 0.0) * with_book)
    factors = Multiples.one_each(len(run.market.factors))
    found = _from_moves(run, whole, horizon, [lambda moves: moves.changes.T], factors, False)
    return found[run.scenario.confidence.index(level)].var


def _from_moves(
    run: Run,
    whole: LossDistribution,
    horizon: float,
    matrices: Sequence[LossMatrix],
    groups: Multiples,
    in_full: bool,
) -> list[Contributions]:
    revaluation = run.book.revaluation(run.market.spot, run.market.years(horizon))

    def drawn(draw: Callable[[], tuple[Moves, Layout]]) -> BlockLosses:
        moves, layout = draw()
        outcomes = Outcomes(revaluation(moves), layout)
        return BlockLosses(outcomes, lambda: (matrix(moves) for matrix in matrices))

    blocks = [partial(drawn, draw) for draw in whole.moves]
    for found in map(whole.estimate, run.scenario.confidence):
        # With next to no outcomes in the tail there is no line to fit, and the run has warned.
        if found.var_se is None or (found.beyond is not None and found.beyond < _FEWEST_NEAR):
            return exact_contributions(run, whole, blocks, groups, in_full)
    return SimulatedContributions(run, whole, blocks, groups, in_full).found()
