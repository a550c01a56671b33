"""Moves the scopes whose tails plain paths would miss to a simulation that seeks them out."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from riskrun import Block, Budget, Floats, PlainDesign, Run
from riskrun_builtin.analytics.aggregation.conditional import LEAST_GAIN, PilotSearch, pilot_blocks
from riskrun_builtin.analytics.aggregation.corners import Corners
from riskrun_builtin.analytics.aggregation.cover_tails import cover_skews, stacked_claims
from riskrun_builtin.analytics.aggregation.heavy import is_heavy
from riskrun_builtin.analytics.aggregation.largest import plain_part
from riskrun_builtin.analytics.aggregation.rare_losses import is_near_cap, rare_skews
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.tails.impacts import SUSPECT_SKEW, likely_paths

Drawn = dict[Block, Mapping[str, Any]]


def pilot(run: Run, simulation: EventSimulation, budget: Budget) -> Drawn:
    confidences = run.scenario.confidence
    blocks = simulation.first_round(budget, confidences)
    sizes, drawn = [block.paths for block in blocks], Drawn()
    first = blocks[: pilot_blocks(sizes, max(confidences))]
    done, total = 0, sum(sizes)
    for block, outcomes in zip(first, run.workers.map(simulation.draw, first), strict=True):
        drawn[block] = outcomes
        done += block.paths
        run.progress("monte_carlo, first paths", done, total)
    return drawn


def gain(simulation: EventSimulation, drawn: Drawn, scope: str, confidence: float) -> float:
    """How many times conditioning cuts the variance of the scope's VaR."""
    estimator, own = simulation.estimator(scope), [block[scope] for block in drawn.values()]
    return PilotSearch(estimator, own, confidence).gain if estimator else 0


def divided(
    run: Run, simulation: EventSimulation, drawn: Drawn, budget: Budget
) -> list[tuple[EventSimulation, Drawn]]:
    """Simulations that between them give each scope once, with the blocks already drawn."""
    drawn, confidences = drawn or pilot(run, simulation, budget), run.scenario.confidence
    level, scopes = max(confidences), list(next(iter(drawn.values())))
    paths = likely_paths(budget, simulation.least_paths(confidences))
    culprits = {
        scope: names
        for scope in scopes
        if (names := _culprits(simulation, drawn, scope, level, paths))
        and gain(simulation, drawn, scope, level) < 2 * LEAST_GAIN
    }
    size = f"{len(simulation.cells)} cells, {simulation.years:g} years, {budget.paths} paths"
    if not (culprits := json.loads(run.recorded_choice(json.dumps(culprits), "explore", size))):
        return [(simulation, drawn)]
    pushed = {
        name: Corners.of(cell, confidences, stacked_claims(simulation.programme, name))
        for name, cell in simulation.compound.items()
        if any(name in names for names in culprits.values())
    }
    explored = replace(simulation, design=PlainDesign(), conditioned=(), pushed=pushed)
    moved = list(culprits)
    if set(moved) & set(simulation.cover_scopes):
        moved += simulation.cover_scopes  # So that only one simulation applies the covers.
    others = [scope for scope in scopes if scope not in moved]
    if not set(others) & set(simulation.conditioned):
        return [(explored, {})]
    drawn = {block: {scope: parts[scope] for scope in others} for block, parts in drawn.items()}
    return [(simulation.only(others), drawn), (explored.only(moved), {})]


def _culprits(
    simulation: EventSimulation, drawn: Drawn, scope: str, level: float, paths: Sequence[int]
) -> list[str]:
    """The cells that can be pushed, and whose rare losses would spoil the scope's error bar."""
    of_covers, every = simulation.cover_scopes.get(scope), simulation.compound
    names = (
        of_covers.cells if of_covers else [n for n in every if scope in (n, simulation.sum_name)]
    )
    cells = {name: every[name] for name in names if simulation.can_push(name)}
    if not cells:
        return []

    def losses(scope: str) -> Floats:
        return np.concatenate([plain_part(block[scope]).losses for block in drawn.values()])

    if of_covers:
        if _is_on_atom(losses(scope), level, of_covers.most):
            return list(cells)
        skews = cover_skews(of_covers, losses(scope), level, paths)
    else:
        skews = rare_skews(cells, losses(scope), level, paths)
    is_skewed = sum(skews.values()) > SUSPECT_SKEW
    return [
        name
        for name, cell in cells.items()
        if (is_skewed and skews[name])
        or is_near_cap(cell, level)
        or (
            (not of_covers or of_covers.has_tail_of(name))
            and is_heavy(cell, level, float(np.quantile(losses(name), level)))
        )
    ]


def _is_on_atom(losses: Floats, level: float, most: float) -> bool:
    """Whether the VaR is on or beside a loss that many paths have, such as a layer's limit. Few
    may then exceed it."""
    tail = np.sort(losses)[-math.ceil(2 * (1 - level) * len(losses)) :]
    below_most = tail[tail < most * (1 - 1e-9)]
    return len(below_most) - len(np.unique(below_most)) > len(tail) / 5
