"""Splits a market book's figures, in the best way that its method allows."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from riskrun import MARKET, Floats, Layout, LossDistribution, Method, Moves, Run
from riskrun_builtin.methods.delta_normal import NormalLosses
from riskrun_builtin.reports._shares.figures import Figure, Shares
from riskrun_builtin.reports._shares.groups import Groups, Panel
from riskrun_builtin.reports._shares.normal import normal_shares
from riskrun_builtin.reports._shares.paths import Drawn, SimulatedShares, Split
from riskrun_builtin.reports._shares.reruns import Reruns
from riskrun_builtin.reports._shares.scenarios import exact_shares


def market_shares(
    run: Run, method: Method, horizon: float, groups: Groups, *, in_full: bool = True
) -> list[Shares]:
    """The groups' figures at each of the run's confidences; `in_full`, not only Euler's shares."""
    whole, levels = run.losses(method, horizon)[MARKET], run.scenario.confidence
    if not groups.shapes:
        return [Shares.none(len(groups.names))] * len(levels)
    if isinstance(whole, NormalLosses):
        found = normal_shares(run, groups, horizon)
    elif whole.moves:
        panels = groups.panels(run.market.spot, run.market.years(horizon))
        found = _from_moves(run, whole, horizon, panels, Split(groups.shape, groups.scale, in_full))
    else:
        found = Reruns(run, method, horizon, groups).shares(in_full)
    return [own.adding_up_to(whole.estimate(p)) for own, p in zip(found, levels, strict=True)]


def moves_at_var(run: Run, method: Method, horizon: float, level: float) -> tuple[Figure, str]:
    """Each factor's mean change where the loss is the VaR, and a sentence on what that is."""
    whole, count = run.losses(method, horizon)[MARKET], len(run.market.factors)
    if not whole.moves:
        deltas = run.book.deltas(run.market.spot)
        with_book = run.covariance @ deltas
        variance = float(deltas @ with_book)
        changes = -with_book * whole.var(level) / variance if variance > 0 else np.zeros(count)
        return Figure(changes), "The mean of the normal changes whose linear loss is the VaR."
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
    if whole.estimate(levels[0]).var_se is None:
        return exact_shares(run, whole, blocks, split)
    return SimulatedShares(run, whole, blocks, split).shares([None] * len(levels))
