"""Simulates a scenario that has event losses, with its market book if it has one too."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from riskrun import (
    MARKET,
    TOTAL,
    Block,
    Budget,
    Cell,
    CompoundCell,
    Design,
    LossDistribution,
    OutcomePool,
    PlainDesign,
    Pool,
    Run,
    Sampler,
    SamplingTask,
    mean_of,
    simulate,
)
from riskrun_builtin.analytics.aggregation import caveats
from riskrun_builtin.analytics.aggregation.conditional import LEAST_GAIN
from riskrun_builtin.analytics.aggregation.copula import CopulaSimulation, CopulaSum, TabulatedPool
from riskrun_builtin.analytics.aggregation.exploring import Drawn, divided, gain, pilot
from riskrun_builtin.analytics.aggregation.largest import obstacle, plain_part
from riskrun_builtin.analytics.aggregation.quantiles import (
    CapitalLosses,
    ComonotonicSum,
    Expected,
    review_cells,
)
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.designs import fitted_design
from riskrun_builtin.analytics.market_risk.plan import MarketPlan, lacks, remedy_for
from riskrun_builtin.analytics.tails.mixture import Explored

# What a path costs, in events drawn. Counted, never timed: every machine must choose alike.
_CELL_COST = 4
_CONDITIONING_COST = 16
_MARGIN = 3
"""A light tail's pilot can flatter conditioning by about this much."""


def prepare_events(run: Run, sampler: Sampler) -> None:
    cells = [cell.name for cell in run.cells]
    parts = [MARKET, *cells] if run.scenario.has_market else cells
    if len(parts) > 1:
        run.dependence.check(parts)
    if always_conditions(run, sampler):
        caveats.warn_of_obstacles(run)
    review_cells(run)


def always_conditions(run: Run, sampler: Sampler) -> bool:
    return _conditioning(_loss_design(run, sampler)) == "always"


def simulate_events(
    run: Run, sampler: Sampler, budget: Budget, horizon: float, explore: bool
) -> dict[str, LossDistribution]:
    design = _loss_design(run, sampler)
    plan = _market_plan(run, sampler, budget, horizon, explore)
    simulation, drawn = _chosen(run, design, plan, budget, horizon)
    simulations, lacking = [(simulation, drawn)], lacks(run, design, budget, explore)
    if not lacking and max(run.scenario.confidence) > 0.5:
        simulations = divided(run, simulation, drawn, budget)
    sources, pools, total = _finished(run, simulations, budget, f"monte_carlo, horizon {horizon}")
    if _conditioning(design) == "always":
        caveats.warn_of_unconditioned(run, pools)
    pushed = {scope: own.pushed for scope, (own, _) in sources.items()}
    caveats.warn_of_tails(run, simulation, pools, pushed, remedy_for(lacking))
    means = {c.name: _expected(c, simulation.years, pools[c.name]) for c in simulation.cells}
    found: dict[str, LossDistribution] = {}
    if plan:
        plan.review(pools[MARKET])
        found[MARKET] = pools[MARKET]
        found[MARKET].moves = [partial(plan.simulation.moves, b) for b in sources[MARKET].blocks]
    found |= {name: CapitalLosses(pools[name], mean) for name, mean in means.items()}
    if total:
        # A market book's expected loss counts as zero.
        parts = [*means.values(), Expected(0.0)] if plan else list(means.values())
        found[TOTAL] = CapitalLosses(total, Expected.of_sum(parts))
    whole = TOTAL if total else simulation.cells[0].name
    if total and not simulation.independent:
        found[whole].parts = total.parts
    else:
        own, blocks = sources[whole]
        found[whole].parts = [partial(own.parts, block) for block in blocks]
    for scope, distribution in found.items():
        own = sources[scope].simulation if scope in sources else simulation
        serving = plan.simulation if plan and "losses" not in sampler.serves else own
        name = Explored.name if own.is_explored(scope) else serving.design.name
        distribution.details = {"sampler": name}
    return found


class _Source(NamedTuple):
    """Where a scope's paths came from."""

    simulation: EventSimulation
    blocks: list[Block]


def _finished(
    run: Run, simulations: Sequence[tuple[EventSimulation, Drawn]], budget: Budget, label: str
) -> tuple[dict[str, _Source], dict[str, OutcomePool], LossDistribution | None]:
    """The source and the pool of each scope that has paths of its own, and the total."""
    attempt: Budget | None = budget
    while attempt:
        sources: dict[str, _Source] = {}
        found: dict[str, Pool] = {}
        for simulation, drawn in simulations:
            simulated = simulate(run, simulation, attempt, label, drawn)
            sources |= dict.fromkeys(simulated.pools, _Source(simulation, simulated.blocks))
            found |= simulated.pools
        order = [MARKET, *(cell.name for cell in run.cells)]
        tabulated = {s: p for s in order if isinstance(p := found.get(s), TabulatedPool)}
        if not tabulated:
            pools = {s: p for s, p in found.items() if isinstance(p, OutcomePool)}
            return sources, pools, pools.get(TOTAL)
        paths = max(sum(block.paths for block in source.blocks) for source in sources.values())
        total = _joined(run, simulation, tabulated, paths, f"{label}, total")
        # The tables' error is known only now, so a total that falls short takes a longer run.
        attempt = _budget_for_precision(run, total, paths, budget, label)
    pools = {scope: pool.inner for scope, pool in tabulated.items()}
    own = {TOTAL: total} if isinstance(total, OutcomePool) else {}
    return sources, pools | own, total


def _joined(
    run: Run, first: EventSimulation, parts: Mapping[str, TabulatedPool], paths: int, label: str
) -> LossDistribution:
    tables = {name: pool.table for name, pool in parts.items()}
    copula = CopulaSimulation(run.dependence, tables, first.stream.named("copula"))
    total: LossDistribution
    if run.dependence.comonotonic:
        total, blocks = ComonotonicSum(parts), copula.round(0, paths)
    else:
        simulated = simulate(run, copula, Budget(paths), label)
        pool, blocks = simulated.pools[TOTAL], simulated.blocks
        assert isinstance(pool, OutcomePool)
        total = CopulaSum(pool, copula, blocks, parts)
    total.parts = [partial(copula.parts, block) for block in blocks]
    return total


def _budget_for_precision(
    run: Run, total: LossDistribution, paths: int, budget: Budget, label: str
) -> Budget | None:
    """How many paths the total needs, if it needs more and may have them."""
    if budget.precision is None:
        return None
    estimates = [total.estimate(confidence) for confidence in run.scenario.confidence]
    error = max(((each.var_se or 0) / abs(each.var) for each in estimates if each.var), default=0)
    if error <= budget.precision:
        return None
    if paths < 0.95 * budget.paths:
        return Budget(min(math.ceil(paths * 1.25 * (error / budget.precision) ** 2), budget.paths))
    run.warn(
        "precision_not_reached",
        f"{label}: after {paths:,} paths the total's VaR has a standard error of "
        f"{error * 100:.2g}%, not {budget.precision * 100:g}%; raise `max_paths`, or ask for less",
    )
    return None


def _expected(cell: Cell, years: float, pool: OutcomePool) -> Expected:
    if (known := cell.expected_loss(years)) is not None:
        return Expected(known, never_gains=isinstance(cell, CompoundCell))
    return Expected(*mean_of(b.layout.total(len(b.losses), b.losses) for b in pool.blocks))


class _Plain(Sampler):
    """For a market book that the method's sampler cannot serve."""

    explores: bool

    def design(self, task: SamplingTask) -> Design:
        design = PlainDesign()
        design.explores = self.explores
        return design


def _loss_design(run: Run, sampler: Sampler) -> Design:
    """The design of each cell's count and largest loss."""
    design: Design = PlainDesign()
    if run.scenario.losses and "losses" in sampler.serves:
        design = fitted_design(run, sampler, SamplingTask(2, run.scenario.confidence), "losses")
    return design


def _conditioning(design: Design) -> str:
    return design.conditioning if isinstance(design, PlainDesign) else "never"


def _market_plan(
    run: Run, sampler: Sampler, budget: Budget, horizon: float, explore: bool
) -> MarketPlan | None:
    if not run.scenario.has_market:
        return None
    design = _loss_design(run, sampler)
    # A conditional total needs independent paths of the book.
    if "market" not in sampler.serves or _conditioning(design) != "never":
        sampler = _Plain(type="plain", explores=design.explores)
    return MarketPlan(run, sampler, budget, int(horizon), explore)


def _chosen(
    run: Run, design: Design, plan: MarketPlan | None, budget: Budget, horizon: float
) -> tuple[EventSimulation, Drawn]:
    """The simulation, and those of its blocks that a pilot has run."""
    cells, years = run.cells, horizon / run.scenario.periods_per_year
    market, conditioning = plan.simulation if plan else None, _conditioning(design)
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
    all_served = len(served) == len(cells) and not plain.is_explored(MARKET)
    if plain.has_total and all_served and not (floods and len(cells) > 1):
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

    scopes = list(blocks[0])
    scope = TOTAL if TOTAL in scopes else scopes[0] if len(scopes) == 1 else max(scopes, key=reach)
    return gain(simulation, drawn, scope, confidence)


def _cost_ratio(simulation: EventSimulation, run: Run) -> float:
    counts = [cell.counts for n, cell in simulation.compound.items() if n in simulation.conditioned]
    figures = len(counts) * (1 + simulation.has_total) * len(run.scenario.confidence)
    added = _CONDITIONING_COST * figures + sum(count.further_events for count in counts)
    return 1 + added / (sum(count.mean for count in counts) + _CELL_COST * len(simulation.cells))
