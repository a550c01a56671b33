"""Simulates a scenario that has event losses, with its market book if it has one too."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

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
    Run,
    Sampler,
    SamplingTask,
    mean_of,
    simulate,
)
from riskrun_builtin.analytics.aggregation import caveats
from riskrun_builtin.analytics.aggregation.conditional import LEAST_GAIN, PilotSearch, pilot_blocks
from riskrun_builtin.analytics.aggregation.copula import CopulaSimulation, CopulaSum, TabulatedPool
from riskrun_builtin.analytics.aggregation.largest import obstacle, plain_part
from riskrun_builtin.analytics.aggregation.quantiles import (
    CapitalLosses,
    ComonotonicSum,
    Expected,
    review_cells,
)
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.market_risk.simulation import market_simulation

Drawn = dict[Block, Mapping[str, Any]]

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
    return _loss_design(run, sampler)[1] == "always"


def simulate_events(
    run: Run, sampler: Sampler, budget: Budget, horizon: float
) -> dict[str, LossDistribution]:
    simulation, drawn = _chosen(run, sampler, budget, horizon)
    label, market = f"monte_carlo, horizon {horizon}", simulation.market
    blocks, pools, total = _finished(run, simulation, drawn, budget, label)
    if always_conditions(run, sampler):
        caveats.warn_of_unconditioned(run, pools)
    caveats.warn_of_understated_es(run, simulation, pools)
    means = {c.name: _expected(c, simulation.years, pools[c.name]) for c in simulation.cells}
    found: dict[str, LossDistribution] = {}
    if market:
        found[MARKET] = pools[MARKET]
        found[MARKET].moves = [partial(market.moves, block) for block in blocks]
    found |= {name: CapitalLosses(pools[name], mean) for name, mean in means.items()}
    if total:
        # A market book's expected loss counts as zero.
        parts = [*means.values(), Expected(0.0)] if market else list(means.values())
        found[TOTAL] = CapitalLosses(total, Expected.of_sum(parts))
    whole = found[TOTAL if total else simulation.cells[0].name]
    whole.parts = [partial(simulation.parts, block) for block in blocks]
    if total and not simulation.independent:
        whole.parts = total.parts
    serving = market if market and "losses" not in sampler.serves else simulation
    for distribution in found.values():
        distribution.details = {"sampler": serving.design.name}
    return found


def _finished(
    run: Run, simulation: EventSimulation, drawn: Drawn, budget: Budget, label: str
) -> tuple[list[Block], dict[str, OutcomePool], LossDistribution | None]:
    """The blocks, the pool of each scope that has paths of its own, and the total."""
    attempt: Budget | None = budget
    while attempt:
        simulated = simulate(run, simulation, attempt, label, drawn)
        tabulated = {s: p for s, p in simulated.pools.items() if isinstance(p, TabulatedPool)}
        if not tabulated:
            pools = {s: p for s, p in simulated.pools.items() if isinstance(p, OutcomePool)}
            return simulated.blocks, pools, pools.get(TOTAL)
        paths = sum(block.paths for block in simulated.blocks)
        total = _joined(run, simulation, tabulated, paths, f"{label}, total")
        # The tables' error is known only now, so a total that falls short takes a longer run.
        attempt = _budget_for_precision(run, total, paths, budget, label)
    pools = {scope: pool.inner for scope, pool in tabulated.items()}
    own = {TOTAL: total} if isinstance(total, OutcomePool) else {}
    return simulated.blocks, pools | own, total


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

    def design(self, task: SamplingTask) -> Design:
        return PlainDesign()


def _loss_design(run: Run, sampler: Sampler) -> tuple[Design, str]:
    """The design of each cell's count and largest loss, and the `conditioning` that it declares."""
    design: Design = PlainDesign()
    if run.scenario.losses and "losses" in sampler.serves:
        design = sampler.design(SamplingTask(2, run.scenario.confidence))
    return design, design.conditioning if isinstance(design, PlainDesign) else "never"


def _chosen(
    run: Run, sampler: Sampler, budget: Budget, horizon: float
) -> tuple[EventSimulation, Drawn]:
    """The simulation, and those of its blocks that a pilot has run."""
    design, conditioning = _loss_design(run, sampler)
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
