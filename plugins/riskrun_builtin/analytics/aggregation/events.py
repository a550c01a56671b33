"""Simulates a scenario that has event losses, with its market book if it has one too."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from riskrun import (
    GROSS,
    MARKET,
    TOTAL,
    Block,
    Budget,
    Floats,
    Layout,
    LossDistribution,
    OutcomePool,
    PlainDesign,
    Pool,
    Run,
    Sampler,
    simulate,
)
from riskrun_builtin.analytics.aggregation import caveats, sampling
from riskrun_builtin.analytics.aggregation.copula import CopulaSimulation, CopulaSum, TabulatedPool
from riskrun_builtin.analytics.aggregation.exploring import Drawn, divided
from riskrun_builtin.analytics.aggregation.means import expected_losses
from riskrun_builtin.analytics.aggregation.programme import net_name
from riskrun_builtin.analytics.aggregation.quantiles import (
    CapitalLosses,
    ComonotonicSum,
    Expected,
    review_cells,
)
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.market_risk.plan import lacks, remedy_for
from riskrun_builtin.analytics.tails.mixture import Explored


def prepare_events(run: Run, sampler: Sampler) -> None:
    if len(parts := _part_names(run)) > 1:
        run.dependence.check(parts)
    if always_conditions(run, sampler):
        caveats.warn_of_obstacles(run)
    review_cells(run)


def always_conditions(run: Run, sampler: Sampler) -> bool:
    return sampling.conditioning_of(sampling.loss_design(run, sampler)) == "always"


def simulate_events(
    run: Run, sampler: Sampler, budget: Budget, horizon: float, explore: bool
) -> dict[str, LossDistribution]:
    design = sampling.loss_design(run, sampler)
    plan = sampling.market_plan(run, sampler, budget, horizon, explore)
    simulation, drawn = sampling.chosen_simulation(run, design, plan, budget, horizon)
    simulations, lacking = [(simulation, drawn)], lacks(run, design, budget, explore)
    if not lacking and max(run.scenario.confidence) > 0.5:
        simulations = divided(run, simulation, drawn, budget)
    done = _finished(run, simulations, budget, f"monte_carlo, horizon {horizon}")
    sources, pools, means = done.sources, done.pools, expected_losses(simulation, done.pools)
    if sampling.conditioning_of(design) == "always":
        caveats.warn_of_unconditioned(run, pools)
    pushed = {scope: own.pushed for scope, (own, _) in sources.items()}
    settled = _settled(simulation, pools, means, max(run.scenario.confidence))
    caveats.warn_of_tails(run, simulation, pools, pushed, remedy_for(lacking), settled)
    found: dict[str, LossDistribution] = {}
    if plan:
        plan.review(pools[MARKET])
        found[MARKET] = pools[MARKET]
        found[MARKET].moves = [partial(plan.simulation.moves, b) for b in sources[MARKET].blocks]
    every: dict[str, LossDistribution] = {**pools, **done.joined}
    found |= {s: CapitalLosses(every[s], mean) for s, mean in means.items() if s in every}
    for scope, distribution in found.items():
        own = sources[scope].simulation if scope in sources else simulation
        serving = plan.simulation if plan and "losses" not in sampler.serves else own
        name = Explored.name if own.is_explored(scope) else serving.design.name
        is_unconditioned = (
            scope in simulation.net_and_ceded and name == design.name and own.conditioned
        )
        distribution.details = {"sampler": PlainDesign.name if is_unconditioned else name}
    whole = simulation.sum_name if simulation.sum_name in found else simulation.cells[0].name
    found[whole].parts = done.parts(whole)
    if not simulation.programme.covers:
        return found
    found[TOTAL].parts = done.parts(TOTAL, net=True)
    order = [*_part_names(run), GROSS, *run.covered, TOTAL]
    return {scope: found[whole if scope == GROSS else scope] for scope in order}


def _part_names(run: Run) -> list[str]:
    cells = [cell.name for cell in run.cells]
    return [MARKET, *cells] if run.scenario.has_market else cells


class _Source(NamedTuple):
    """Where a scope's paths came from."""

    simulation: EventSimulation
    blocks: list[Block]


@dataclass(frozen=True)
class _Finished:
    sources: dict[str, _Source]
    pools: dict[str, OutcomePool]
    """Of each scope that has paths of its own."""
    joined: dict[str, LossDistribution]
    """The totals that a dependence made."""

    def parts(
        self, scope: str, *, net: bool = False
    ) -> Sequence[Callable[[], tuple[Mapping[str, Floats], Layout]]]:
        if scope in self.joined:
            return self.joined[scope].parts
        simulation, blocks = self.sources[scope]
        return [partial(simulation.parts, block, net=net) for block in blocks]


def _finished(
    run: Run, simulations: Sequence[tuple[EventSimulation, Drawn]], budget: Budget, label: str
) -> _Finished:
    attempt: Budget | None = budget
    while attempt:
        sources: dict[str, _Source] = {}
        found: dict[str, Pool] = {}
        for simulation, drawn in simulations:
            simulated = simulate(run, simulation, attempt, label, drawn)
            sources |= dict.fromkeys(simulated.pools, _Source(simulation, simulated.blocks))
            found |= simulated.pools
        tabulated = {s: pool for s, pool in found.items() if isinstance(pool, TabulatedPool)}
        if not tabulated:
            pools = {s: pool for s, pool in found.items() if isinstance(pool, OutcomePool)}
            return _Finished(sources, pools, {})
        paths = max(sum(block.paths for block in source.blocks) for source in sources.values())
        gross = {name: tabulated[name] for name in _part_names(run)}
        sums = {simulation.sum_name: gross}
        if simulation.programme.covers:
            sums[TOTAL] = {n: tabulated.get(net_name(n), pool) for n, pool in gross.items()}
        joined = {s: _joined(run, simulation, of, paths, f"{label}, {s}") for s, of in sums.items()}
        # The tables' error is known only now, so a total that falls short takes a longer run.
        attempt = _budget_for_precision(run, list(joined.values()), paths, budget, label)
    pools = {s: tabulated[s].inner for s in dict.fromkeys([*gross, *tabulated])}
    own = {scope: total for scope, total in joined.items() if isinstance(total, OutcomePool)}
    return _Finished(sources, pools | own, joined)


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
    run: Run, totals: Sequence[LossDistribution], paths: int, budget: Budget, label: str
) -> Budget | None:
    """How many paths the total needs, if it needs more and may have them."""
    if budget.precision is None:
        return None
    estimates = [total.estimate(level) for total in totals for level in run.scenario.confidence]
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


def _settled(
    simulation: EventSimulation,
    pools: Mapping[str, OutcomePool],
    means: Mapping[str, Expected],
    confidence: float,
) -> list[str]:
    """The scopes of covers whose ES owes nothing to the paths beyond the VaR."""
    settled = []
    for name, scope in simulation.net_and_ceded.items():
        if name in pools:
            found, mean = pools[name].estimate(confidence), means.get(name, means[TOTAL])
            is_at_most = found.var >= scope.most * (1 - 1e-9)
            if math.isinf(mean.loss) or is_at_most or (name in means and mean.gives_es(found)):
                settled.append(name)
    return settled
