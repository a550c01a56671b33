"""Warnings about what a simulation of event losses did, and how far its errors can be trusted."""

from collections.abc import Mapping

from riskrun import MARKET, TOTAL, OutcomePool, Run, listing
from riskrun_builtin.analytics.aggregation.conditional import ConditionalPool
from riskrun_builtin.analytics.aggregation.heavy import is_heavy
from riskrun_builtin.analytics.aggregation.largest import obstacle
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation

_FEWEST_EXCESSES = 30


def warn_of_obstacles(run: Run) -> None:
    for cell in run.cells:
        if reason := obstacle(cell):
            message = f"`conditional` cannot serve '{cell.name}', as {reason}"
            run.warn("sampler_fallback", f"{message}; it and any total come from plain paths")


def warn_of_unconditioned(run: Run, pools: Mapping[str, OutcomePool], least_paths: int) -> None:
    """For a run that asked for `conditional` by name."""
    for confidence in run.scenario.confidence:
        served = {s: pool for s, pool in pools.items() if isinstance(pool, ConditionalPool)}
        plain = [f"'{s}'" for s, pool in served.items() if not pool.is_conditional(confidence)]
        if plain:
            run.warn(
                "sampler_fallback",
                f"`conditional` gains nothing at {100 * confidence:g}% for {listing(plain)}, so "
                "those figures come from the same paths unconditioned",
            )
        if len(plain) < len(served) and next(iter(served.values())).kept_paths < least_paths:
            run.warn(
                "few_tail_outcomes",
                f"`conditional` needs {least_paths:,} paths for a true error bar; raise `paths`",
            )


def warn_of_understated_es(
    run: Run, simulation: EventSimulation, pools: Mapping[str, OutcomePool]
) -> None:
    confidence, names = max(run.scenario.confidence), []
    heavy = [
        cell.name
        for cell in simulation.cells
        if is_heavy(cell, simulation.years, confidence, pools[cell.name].var(confidence))
    ]
    _warn_of_rare_excess(run, pools, confidence)
    for scope in [*heavy, *([TOTAL] if heavy and TOTAL in pools else [])]:
        pool = pools[scope]
        if not (isinstance(pool, ConditionalPool) and pool.is_conditional(confidence)):
            names.append(f"'{scope}'")
    if names:
        can_condition = any(not obstacle(cell) for cell in simulation.cells if cell.name in heavy)
        helps = can_condition and not simulation.conditioned
        cure = "`sampler: conditional` gives a cell's true error" if helps else "raise `paths`"
        run.warn(
            "es_error_understated",
            f"the tail of {listing(names)} is so heavy that the ES rests on a few paths, and its "
            f"standard error is understated (the VaR's is not); {cure}",
        )


def _warn_of_rare_excess(run: Run, pools: Mapping[str, OutcomePool], confidence: float) -> None:
    """A VaR on a cap, or at zero, can leave the ES to a handful of paths, or to none."""
    names = []
    for scope, pool in pools.items():
        if isinstance(pool, ConditionalPool) and pool.is_conditional(confidence):
            continue
        found = pool.estimate(confidence)
        above = sum(int((block.losses > found.var).sum()) for block in pool.blocks)
        above *= (found.paths or 0) // pool.kept_paths
        if scope != MARKET and above < min(_FEWEST_EXCESSES, (found.beyond or 0) / 2):
            names.append(f"'{scope}'")
    if names:
        run.warn(
            "es_error_understated",
            f"fewer than {_FEWEST_EXCESSES} paths of {listing(names)} exceed the VaR, so the ES, "
            "and that of any total, may be off by more than its standard error; raise `paths`",
        )
