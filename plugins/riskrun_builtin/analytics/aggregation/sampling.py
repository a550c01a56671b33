"""Chooses how a scenario's cells, and the market book beside them, are sampled."""

from dataclasses import replace

import numpy as np

from riskrun import MARKET, Budget, Design, PlainDesign, Run, Sampler, SamplingTask
from riskrun_builtin.analytics.aggregation.conditional import LEAST_GAIN
from riskrun_builtin.analytics.aggregation.exploring import Drawn, gain, pilot
from riskrun_builtin.analytics.aggregation.largest import obstacle, plain_part
from riskrun_builtin.analytics.aggregation.programme import Programme
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.designs import fitted_design
from riskrun_builtin.analytics.market_risk.plan import MarketPlan

# What a path costs, in events drawn. Counted, never timed: every machine must choose alike.
_CELL_COST = 4
_CONDITIONING_COST = 16
_MARGIN = 3
"""A light tail's pilot can flatter conditioning by about this much."""


class _Plain(Sampler):
    """For a market book that the method's sampler cannot serve."""

    explores: bool

    def design(self, task: SamplingTask) -> Design:
        design = PlainDesign()
        design.explores = self.explores
        return design


def loss_design(run: Run, sampler: Sampler) -> Design:
    """The design of each cell's count and largest loss."""
    design: Design = PlainDesign()
    if run.scenario.losses and "losses" in sampler.serves:
        design = fitted_design(run, sampler, SamplingTask(2, run.scenario.confidence), "losses")
    return design


def conditioning_of(design: Design) -> str:
    return design.conditioning if isinstance(design, PlainDesign) else "never"


def market_plan(
    run: Run, sampler: Sampler, budget: Budget, horizon: float, explore: bool
) -> MarketPlan | None:
    if not run.scenario.has_market:
        return None
    design = loss_design(run, sampler)
    # A conditional total needs independent paths of the book.
    if "market" not in sampler.serves or conditioning_of(design) != "never":
        sampler = _Plain(type="plain", explores=design.explores)
    return MarketPlan(run, sampler, budget, int(horizon), explore)


def chosen_simulation(
    run: Run, design: Design, plan: MarketPlan | None, budget: Budget, horizon: float
) -> tuple[EventSimulation, Drawn]:
    """The simulation, and those of its blocks that a pilot has run."""
    cells, years = run.cells, horizon / run.scenario.periods_per_year
    market, conditioning = plan.simulation if plan else None, conditioning_of(design)
    programme = Programme.of(run, years)
    plain = EventSimulation(
        cells=cells,
        market=market,
        years=years,
        stream=run.stream.named("losses", horizon),
        independent=len(cells) + (market is not None) == 1 or run.dependence.independent,
        design=design if conditioning == "never" else PlainDesign(),
        compound=programme.cells,
        programme=programme,
    )
    if conditioning == "never" or not (served := [c.name for c in cells if not obstacle(c)]):
        return plain, {}
    # A total's paths could miss a rare loss of a plain cell, or a rare flood of small
    # events, and a conditional error would not show it.
    confidence = max(run.scenario.confidence)
    floods = any(cell.counts.is_heavy_beyond(confidence) for cell in plain.compound.values())
    all_served = len(served) == len(cells) and not plain.is_explored(MARKET)
    if plain.has_total and all_served and not (floods and len(cells) > 1):
        served.append(plain.sum_name)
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
    drawn = pilot(run, conditional, budget)
    worthwhile = max(_MARGIN * _cost_ratio(conditional, run), 1.5 * LEAST_GAIN)
    pays = _gain(conditional, drawn, max(confidences)) > worthwhile
    size = f"{len(plain.cells)} cells, {plain.years:g} years, {budget.paths} paths"
    if run.recorded_choice("conditional" if pays else "plain", "pilot", size) == "conditional":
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

    parts = [scope for scope in blocks[0] if scope not in simulation.cover_scopes]
    scope = simulation.sum_name if simulation.has_total else max(parts, key=reach)
    return gain(simulation, drawn, scope, confidence)


def _cost_ratio(simulation: EventSimulation, run: Run) -> float:
    counts = [cell.counts for n, cell in simulation.compound.items() if n in simulation.conditioned]
    figures = len(counts) * (1 + simulation.has_total) * len(run.scenario.confidence)
    added = _CONDITIONING_COST * figures + sum(count.further_events for count in counts)
    return 1 + added / (sum(count.mean for count in counts) + _CELL_COST * len(simulation.cells))
