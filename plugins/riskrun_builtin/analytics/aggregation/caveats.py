"""Warnings about what a simulation of event losses did, and how far its errors can be trusted."""

import math
from collections.abc import Mapping

from riskrun import MARKET, TOTAL, OutcomePool, Run, listing
from riskrun_builtin.analytics.aggregation.conditional import ConditionalPool, is_conditional
from riskrun_builtin.analytics.aggregation.heavy import is_heavy, looks_heavy
from riskrun_builtin.analytics.aggregation.largest import least_conditioned_paths, obstacle
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation

_FEWEST_EXCESSES = 30


def warn_of_obstacles(run: Run) -> None:
    for cell in run.cells:
        if reason := obstacle(cell):
            message = f"`conditional` cannot serve '{cell.name}', as {reason}"
            run.warn("sampler_fallback", f"{message}; it and any total come from plain paths")


def warn_of_unconditioned(run: Run, pools: Mapping[str, OutcomePool]) -> None:
    """For a run that asked for conditioning, whether or not it pays."""
    served = {s: pool for s, pool in pools.items() if isinstance(pool, ConditionalPool)}
    least_paths = least_conditioned_paths(run.scenario.confidence)
    for confidence in run.scenario.confidence:
        plain = [f"'{s}'" for s, pool in served.items() if not is_conditional(pool, confidence)]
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
    confidence, compound = max(run.scenario.confidence), simulation.compound
    _warn_of_rare_excess(run, pools, confidence)
    known = [
        n for n, cell in compound.items() if is_heavy(cell, confidence, pools[n].var(confidence))
    ]
    seen = [
        cell.name
        for cell in simulation.cells
        if cell.name not in compound
        and cell.expected_loss(simulation.years) != math.inf
        and looks_heavy(pools[cell.name].blocks)
    ]
    # Apart, as format 1 did not judge a cell by its paths.
    for heavy in filter(None, (known, seen)):
        scopes = [*heavy, TOTAL] if TOTAL in pools else heavy
        if names := [f"'{s}'" for s in scopes if not is_conditional(pools[s], confidence)]:
            can_condition = any(not obstacle(c) for c in simulation.cells if c.name in heavy)
            helps = can_condition and not simulation.conditioned
            cure = "`sampler: conditional` gives a cell's true error" if helps else "raise `paths`"
            run.warn(
                "es_error_understated",
                f"the tail of {listing(names)} is so heavy that the ES rests on a few paths, and "
                f"its standard error is understated (the VaR's is not); {cure}",
                wider=heavy is seen,
            )


def _warn_of_rare_excess(run: Run, pools: Mapping[str, OutcomePool], confidence: float) -> None:
    """A VaR on a cap, or at zero, can leave the ES to a handful of paths, or to none."""
    names = []
    for scope, pool in pools.items():
        if scope == MARKET or is_conditional(pool, confidence):
            continue
        found = pool.estimate(confidence)
        above = sum(int((block.losses > found.var).sum()) for block in pool.blocks)
        above *= (found.paths or 0) // pool.kept_paths
        if above < min(_FEWEST_EXCESSES, (found.beyond or 0) / 2):
            names.append(f"'{scope}'")
    if names:
        run.warn(
            "es_error_understated",
            f"fewer than {_FEWEST_EXCESSES} paths of {listing(names)} exceed the VaR, so the ES, "
            "and that of any total, may be off by more than its standard error; raise `paths`",
        )
