"""Fits the method's sampler to a scenario with event losses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from riskrun import TOTAL, Block, Budget, Design, PlainDesign, Run, Sampler, SamplingTask
from riskrun_builtin.analytics.aggregation.largest import obstacle, plain_part
from riskrun_builtin.analytics.aggregation.pilot_search import LEAST_GAIN, Scout, blocks_to_scout
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.market_risk.simulation import market_simulation
from riskrun_builtin.losses._cell import CompoundCell
from riskrun_builtin.losses._compound import ModelledCell
from riskrun_builtin.samplers.auto import Auto
from riskrun_builtin.samplers.conditional import Conditional, ConditionalDesign
from riskrun_builtin.samplers.plain import Plain

Drawn = dict[Block, Mapping[str, Any]]

# What a path costs, in events drawn. Counted, never timed: every machine must choose alike.
_CELL_COST = 4
_CONDITIONING_COST = 16
_MARGIN = 3
"""A light tail's pilot can flatter conditioning by about this much."""


def chosen(
    run: Run, sampler: Sampler, budget: Budget, horizon: float
) -> tuple[EventSimulation, Drawn]:
    """The simulation, and those of its blocks that a pilot has run."""
    if not isinstance(sampler, Auto):
        return _simulation(run, sampler, budget, horizon), {}
    plain = _simulation(run, Plain(), budget, horizon)
    conditional = _simulation(run, Conditional(), budget, horizon)
    confidences = run.scenario.confidence
    # A copula's total comes from tables of plain paths, so it would pay and gain nothing.
    adds_up = conditional.independent or run.dependence.comonotonic
    if not (conditional.conditioned and adds_up) or budget.paths < conditional.least_paths(
        confidences
    ):
        return plain, {}
    blocks = conditional.first_round(budget, confidences)
    blocks = blocks[: blocks_to_scout([block.paths for block in blocks], max(confidences))]
    drawn: Drawn = dict(zip(blocks, run.workers.map(conditional.draw, blocks), strict=True))
    worthwhile = max(_MARGIN * _cost_ratio(conditional, run), 1.5 * LEAST_GAIN)
    if _gain(conditional, drawn, max(confidences)) > worthwhile:
        return conditional, drawn
    return plain, {
        block: {s: plain_part(part) for s, part in scopes.items()}
        for block, scopes in drawn.items()
    }


def _simulation(run: Run, sampler: Sampler, budget: Budget, horizon: float) -> EventSimulation:
    cells = [cell.bare() if isinstance(cell, ModelledCell) else cell for cell in run.cells]
    design: Design = PlainDesign()
    if "losses" in sampler.serves:
        design = sampler.design(SamplingTask(2, run.scenario.confidence))
    market = None
    if run.scenario.has_market:
        serving = sampler if "market" in sampler.serves else Plain()
        market = market_simulation(run, serving, budget, int(horizon))[0]
    simulation = EventSimulation(
        cells=cells,
        market=market,
        years=horizon / run.scenario.periods_per_year,
        stream=run.stream.named("losses", horizon),
        independent=len(cells) + (market is not None) == 1 or run.dependence.independent,
        design=design,
        conditioned={},
    )
    if not isinstance(design, ConditionalDesign):
        return simulation
    served = {c.name: c for c in cells if isinstance(c, CompoundCell) and not obstacle(c)}
    return replace(simulation, conditioned=served, design=design if served else PlainDesign())


def _gain(simulation: EventSimulation, drawn: Drawn, confidence: float) -> float:
    """The cut in the variance of the total, or of the part that weighs most in a sum of VaRs."""
    blocks = list(drawn.values())

    def reach(scope: str) -> float:
        return float(np.quantile(plain_part(blocks[0][scope]).losses, confidence))

    scopes = list(blocks[0])
    scope = TOTAL if TOTAL in scopes else scopes[0] if len(scopes) == 1 else max(scopes, key=reach)
    estimator = simulation.estimator(scope)
    return Scout(estimator, [block[scope] for block in blocks], confidence).gain if estimator else 0


def _cost_ratio(simulation: EventSimulation, run: Run) -> float:
    events = sum(cell.rate for cell in simulation.conditioned.values()) * simulation.years
    figures = (
        len(simulation.conditioned) * (1 + simulation.has_total) * len(run.scenario.confidence)
    )
    return 1 + _CONDITIONING_COST * figures / (events + _CELL_COST * len(simulation.cells))
