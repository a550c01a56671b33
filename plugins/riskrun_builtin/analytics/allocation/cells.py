"""Splits a total among its cells, with the market book as one of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from riskrun import (
    TOTAL,
    CompoundCell,
    Estimate,
    Floats,
    Layout,
    LossDistribution,
    Method,
    Outcomes,
    Run,
    paths_for_a_tail,
)
from riskrun_builtin.analytics.allocation.contributions import Contributions, Figure, Multiples
from riskrun_builtin.analytics.allocation.simulated import (
    BlockLosses,
    Blocks,
    SimulatedContributions,
)
from riskrun_builtin.analytics.allocation.weighted_cells import WeightedCells

_ENOUGH_OUTCOMES, _OWN_OUTCOMES = 400, 1000
_MOST_OWN_PATHS = 2**22

_OwnPaths: TypeAlias = tuple[LossDistribution, Blocks, str]


def cell_contributions(
    run: Run, method: Method, horizon: float, names: list[str]
) -> tuple[list[Contributions], str]:
    """The figures at each confidence, and the paths of their own that they took, in words.

    With covers, each cell is net of the recoveries on its own events.
    """
    by_scope, levels = run.losses(method, horizon), run.scenario.confidence
    totals = [by_scope[TOTAL].estimate(level) for level in levels]
    if len(names) == 1:
        return [_own([total]) for total in totals], ""
    # The cells' own scopes are before any covers.
    parts = by_scope[TOTAL].addends if run.scenario.covers else by_scope
    alone = [_own([parts[name].estimate(level) for name in names]) for level in levels if parts]
    if alone and run.dependence.comonotonic:
        return list(map(Contributions.adding_up_to, alone, totals)), ""
    whole, own_paths = by_scope[TOTAL], ""
    blocks = _blocks_of(whole, names)
    if not blocks or (totals[0].paths or 0) < paths_for_a_tail(levels, _ENOUGH_OUTCOMES):
        paths = min(paths_for_a_tail(levels, _OWN_OUTCOMES), _MOST_OWN_PATHS)
        other = run.replicate("contributions")
        weighted = _weighted_paths(other, horizon, totals, paths)
        whole, blocks, own_paths = weighted or _plain_paths(other, horizon, names, paths)
    simulated = SimulatedContributions(run, whole, blocks, Multiples.one_each(len(names)), True)
    found = simulated.found([total.es_se or 0.0 for total in totals])
    if own_paths:
        found = list(map(_with_error_of, totals, found))
    found = [euler.adding_up_to(total) for euler, total in zip(found, totals, strict=True)]
    if alone:
        found = [replace(x, standalone_var=own.var) for x, own in zip(found, alone, strict=True)]
    return found, own_paths


def _plain_paths(run: Run, horizon: float, names: list[str], paths: int) -> _OwnPaths:
    plain = _component(run, "sampler", "plain")
    helper = _component(run, "method", "monte_carlo", paths=paths, sampler=plain)
    whole = run.losses(helper, horizon)[TOTAL]
    return whole, _blocks_of(whole, names), f"{paths:,} plain paths"


def _weighted_paths(
    run: Run, horizon: float, totals: list[Estimate], plain_paths: int
) -> _OwnPaths | None:
    """Paths that seek out large totals, where every part shows its own and they are independent."""
    scenario, years = run.scenario, horizon / run.scenario.periods_per_year
    cells = [cell.over(years) for cell in run.cells if isinstance(cell, CompoundCell)]
    is_served = len(cells) == len(run.cells) and not (scenario.has_market or scenario.covers)
    if scenario.numerics != "fast" or not (is_served and run.dependence.independent):
        return None
    var_by_level = {p: total.var for p, total in zip(scenario.confidence, totals, strict=True)}
    sampler = WeightedCells.around(cells, var_by_level, run.stream.named("weighted", horizon))
    if sampler is None or (found := sampler.matching(run, plain_paths)) is None:
        return None
    whole, blocks = found
    return whole, blocks, f"{whole.kept_paths:,} weighted paths"


def _with_error_of(total: Estimate, found: Contributions) -> Contributions:
    """Figures that are made to add up to a VaR from other paths take on its error."""
    var = found.var
    assert var.errors is not None
    errors = np.hypot(var.errors, var.sizes * (total.var_se or 0))
    return replace(found, var=Figure(var.values, errors))


def _own(estimates: list[Estimate]) -> Contributions:
    """Where quantiles add up, a part's contribution is its own figure."""
    figures = np.array([(x.var, x.var_se, x.es, x.es_se) for x in estimates], float).T
    _, var_se, es, es_se = (None if np.isnan(column).any() else column for column in figures)
    var = Figure(figures[0], var_se)
    return Contributions(var, None if es is None else Figure(es, es_se), var, var)


def _blocks_of(whole: LossDistribution, names: list[str]) -> Blocks:
    return [partial(_drawn, draw, names) for draw in whole.parts]


def _drawn(
    draw: Callable[[], tuple[Mapping[str, Floats], Layout]], names: list[str]
) -> BlockLosses:
    parts, layout = draw()
    losses = np.array([parts[name] for name in names])
    return BlockLosses(Outcomes(losses.sum(axis=0), layout), lambda: [losses])


def _component(run: Run, kind: str, name: str, **keys: Any) -> Any:
    component = run.registry.find(kind, name)
    assert component is not None
    return run.with_defaults(component(type=name, **keys))
