"""Simulates a scenario that has event losses, with its market book if it has one too."""

import math
from collections.abc import Mapping
from functools import partial

from riskrun import (
    MARKET,
    TOTAL,
    Block,
    Budget,
    Cell,
    CompoundCell,
    LossDistribution,
    OutcomePool,
    Run,
    Sampler,
    mean_of,
    simulate,
)
from riskrun_builtin.analytics.aggregation import caveats
from riskrun_builtin.analytics.aggregation.choice import Drawn, chosen, loss_design
from riskrun_builtin.analytics.aggregation.copula import CopulaSimulation, CopulaSum, TabulatedPool
from riskrun_builtin.analytics.aggregation.expected import CapitalLosses, Expected, review_cells
from riskrun_builtin.analytics.aggregation.quantiles import ComonotonicSum
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation


def prepare_events(run: Run, sampler: Sampler) -> None:
    cells = [cell.name for cell in run.cells]
    parts = [MARKET, *cells] if run.scenario.has_market else cells
    if len(parts) > 1:
        run.dependence.check(parts)
    if always_conditions(run, sampler):
        caveats.warn_of_obstacles(run)
    review_cells(run)


def always_conditions(run: Run, sampler: Sampler) -> bool:
    return loss_design(run, sampler)[1] == "always"


def simulate_events(
    run: Run, sampler: Sampler, budget: Budget, horizon: float
) -> dict[str, LossDistribution]:
    simulation, drawn = chosen(run, sampler, budget, horizon)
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
