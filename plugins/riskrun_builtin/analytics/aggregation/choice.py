"""Fits the method's sampler to a scenario with event losses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from riskrun import (
    TOTAL,
    Block,
    Budget,
    CompoundCell,
    Design,
    PlainDesign,
    Run,
    Sampler,
    SamplingTask,
)
from riskrun_builtin.analytics.aggregation.largest import obstacle, plain_part
from riskrun_builtin.analytics.aggregation.pilot_search import LEAST_GAIN, PilotSearch, pilot_blocks
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.market_risk.simulation import market_simulation

Drawn = dict[Block, Mapping[str, Any]]

# What a path costs, in events drawn. Counted, never timed: every machine must choose alike.
_CELL_COST = 4
_CONDITIONING_COST = 16
_MARGIN = 3
"""A light tail's pilot can flatter conditioning by about this much."""


class _Plain(Sampler):
    """For a market book that the method's sampler cannot serve."""

    def design(self, task: SamplingTask) -> Design:
        return PlainDesign()


def loss_design(run: Run, sampler: Sampler) -> tuple[Design, str]:
    """The design of each cell's count and largest loss, and the `conditioning` that it declares."""
    design: Design = PlainDesign()
    if run.scenario.losses and "losses" in sampler.serves:
        design = sampler.design(SamplingTask(2, run.scenario.confidence))
    return design, design.conditioning if isinstance(design, PlainDesign) else "never"


def chosen(
    run: Run, sampler: Sampler, budget: Budget, horizon: float
) -> tuple[EventSimulation, Drawn]:
    """The simulation, and those of its blocks that a pilot has run."""
    design, conditioning = loss_design(run, sampler)
    cells, years, market = run.cells, horizon / run.scenario.periods_per_year, None
    if run.scenario.has_market:
        # A conditional total needs independent paths of the book.
        serves = "market" in sampler.serves and conditioning == "never"
        serving = sampler if serves else _Plain(type="plain")
        market = market_simulation(run, serving, budget, int(horizon))[0]
    plain = EventSimulation(
        cells=cells,
        market=market,
        years=years,
        stream=run.stream.named("losses", horizon),
        independent=len(cells) + (market is not None) == 1 or run.dependence.independent,
        design=design if conditioning == "never" else PlainDesign(),
        compound={cell.name: cell.over(years) for cell in cells if isinstance(cell, CompoundCell)},
    )
    if conditioning == "never" or not (served := [c.name for c in cells if not obstacle(c)]):
        return plain, {}
    # A total's paths could miss a rare loss of a plain cell, or a rare flood of small
    # events, and a conditional error would not show it.
    confidence = max(run.scenario.confidence)
    floods = any(cell.counts.is_heavy_beyond(confidence) for cell in plain.compound.values())
    if plain.has_total and len(served) == len(cells) and not (floods and len(cells) > 1):
        served.append(TOTAL)
    conditional = replace(plain, design=design, conditioned=served)
    if conditioning == "always":
        return conditional, {}
    return _by_pilot(run, plain, conditional, budget)


def _by_pilot(
    run: Run, plain: EventSimulation, conditional: EventSimulation, budget: Budget
) -> tuple[EventSimulation, Drawn]:
    confidences = run.scenario.confidence
    # A copula's total comes from tables of plain paths, so it would pay and gain nothing.
    adds_up = conditional.independent or run.dependence.comonotonic
    if not adds_up or budget.paths < conditional.least_paths(confidences):
        return plain, {}
    blocks = conditional.first_round(budget, confidences)
    blocks = blocks[: pilot_blocks([block.paths for block in blocks], max(confidences))]
    drawn: Drawn = dict(zip(blocks, run.workers.map(conditional.draw, blocks), strict=True))
    worthwhile = max(_MARGIN * _cost_ratio(conditional, run), 1.5 * LEAST_GAIN)
    if _gain(conditional, drawn, max(confidences)) > worthwhile:
        return conditional, drawn
    return plain, {
        block: {s: plain_part(part) for s, part in scopes.items()}
        for block, scopes in drawn.items()
    }


def _gain(simulation: EventSimulation, drawn: Drawn, confidence: float) -> float:
    """The cut in the variance of the total, or of the part that weighs most in a sum of VaRs."""
    blocks = list(drawn.values())

    def reach(scope: str) -> float:
        return float(np.quantile(plain_part(blocks[0][scope]).losses, confidence))

    scopes = list(blocks[0])
    scope = TOTAL if TOTAL in scopes else scopes[0] if len(scopes) == 1 else max(scopes, key=reach)
    estimator, own = simulation.estimator(scope), [block[scope] for block in blocks]
    return PilotSearch(estimator, own, confidence).gain if estimator else 0


def _cost_ratio(simulation: EventSimulation, run: Run) -> float:
    counts = [cell.counts for n, cell in simulation.compound.items() if n in simulation.conditioned]
    figures = len(counts) * (1 + simulation.has_total) * len(run.scenario.confidence)
    added = _CONDITIONING_COST * figures + sum(count.further_events for count in counts)
    return 1 + added / (sum(count.mean for count in counts) + _CELL_COST * len(simulation.cells))
