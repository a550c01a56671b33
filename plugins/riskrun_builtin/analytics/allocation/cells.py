"""Splits a total among its cells, with the market book as one of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from riskrun import TOTAL, Estimate, Floats, Layout, LossDistribution, Method, Run, paths_for_a_tail
from riskrun_builtin.analytics.allocation.figures import Figure, Shares, sizes
from riskrun_builtin.analytics.allocation.paths import Drawn, SimulatedShares, Split
from riskrun_builtin.methods.monte_carlo import MonteCarlo
from riskrun_builtin.samplers.plain import Plain

_ENOUGH_OUTCOMES, _OWN_OUTCOMES = 400, 1000
_MOST_OWN_PATHS = 2**22


def cell_shares(
    run: Run, method: Method, horizon: float, names: list[str]
) -> tuple[list[Shares], int | None]:
    """The figures at each confidence, and the paths of their own that they took, if any."""
    by_scope, levels = run.losses(method, horizon), run.scenario.confidence
    totals = [by_scope[TOTAL].estimate(level) for level in levels]
    alone = [_own([by_scope[name].estimate(level) for name in names]) for level in levels]
    if len(names) == 1 or run.dependence.comonotonic:
        return alone, None
    whole, own_paths = by_scope[TOTAL], None
    if not whole.parts or (totals[0].paths or 0) < paths_for_a_tail(levels, _ENOUGH_OUTCOMES):
        own_paths = min(paths_for_a_tail(levels, _OWN_OUTCOMES), _MOST_OWN_PATHS)
        helper = MonteCarlo(paths=own_paths, sampler=Plain())
        whole = run.replicate("contributions").losses(helper, horizon)[TOTAL]
    found = _from_parts(run, whole, names, [total.es_se or 0.0 for total in totals])
    if own_paths:
        found = [_with_error_of(total, own) for total, own in zip(totals, found, strict=True)]
    return [
        replace(shares.adding_up_to(total), standalone_var=own.var)
        for shares, total, own in zip(found, totals, alone, strict=True)
    ], own_paths


def _with_error_of(total: Estimate, shares: Shares) -> Shares:
    """Shares that are made to add up to a VaR from other paths take on its error."""
    var = shares.var
    assert var.errors is not None
    errors = np.hypot(var.errors, sizes(var.values) * (total.var_se or 0))
    return replace(shares, var=Figure(var.values, errors))


def _own(estimates: list[Estimate]) -> Shares:
    """Where quantiles add up, a part's share is its own figure."""
    var = Figure.of([each.var for each in estimates], [each.var_se for each in estimates])
    shortfalls = [each.es for each in estimates if each.es is not None]
    es = Figure.of(shortfalls, [each.es_se for each in estimates])
    return Shares(var, es if len(shortfalls) == len(estimates) else None, var, var)


def _from_parts(
    run: Run, whole: LossDistribution, names: list[str], total_se: list[float]
) -> list[Shares]:
    def drawn(draw: Callable[[], tuple[Mapping[str, Floats], Layout]]) -> Drawn:
        parts, layout = draw()
        losses = np.array([parts[name] for name in names])
        return Drawn(losses.sum(axis=0), lambda: [losses], layout)

    split = Split(np.arange(len(names)), np.ones(len(names)), in_full=True)
    blocks = [partial(drawn, draw) for draw in whole.parts]
    return SimulatedShares(run, whole, blocks, split).shares(total_se)
