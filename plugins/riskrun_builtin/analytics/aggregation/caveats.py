"""Warnings about what a simulation of event losses did, and how far its errors can be trusted."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from riskrun import MARKET, CompoundLoss, Floats, OutcomePool, Run, listing, paths_for_a_tail
from riskrun_builtin.analytics.aggregation.conditional import ConditionalPool, is_conditional
from riskrun_builtin.analytics.aggregation.cover_tails import cover_skews
from riskrun_builtin.analytics.aggregation.heavy import is_heavy, looks_heavy
from riskrun_builtin.analytics.aggregation.largest import least_conditioned_paths, obstacle
from riskrun_builtin.analytics.aggregation.programme import CoverScope
from riskrun_builtin.analytics.aggregation.rare_losses import (
    is_beyond_reach,
    is_near_cap,
    rare_skews,
)
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation
from riskrun_builtin.analytics.tails.impacts import CLEAR_SKEW

_FEWEST_EXCESSES = 30


def warn_of_obstacles(run: Run) -> None:
    for cell in run.cells:
        if reason := obstacle(cell):
            message = f"`conditional` cannot serve '{cell.name}', as {reason}"
            run.warn("sampler_fallback", f"{message}; it and any total come from plain paths")
    if covers := [f"'{cover.name}'" for cover in run.scenario.covers]:
        message = f"`conditional` cannot serve {listing(covers)} or the net total"
        run.warn("sampler_fallback", f"{message}; they come from the same paths unconditioned")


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


def warn_of_tails(
    run: Run,
    simulation: EventSimulation,
    pools: Mapping[str, OutcomePool],
    pushed: Mapping[str, Collection[str]],
    remedy: str,
    settled: Collection[str],
) -> None:
    """`pushed` holds, for each scope, the cells whose rare losses its paths sought out.

    The `settled` scopes are those of covers whose ES needs no paths, or does not exist.
    """
    pools = {scope: pool for scope, pool in pools.items() if scope not in settled}
    of_covers = simulation.net_and_ceded
    confidence, compound = max(run.scenario.confidence), simulation.compound
    within_reach = {n for n in set().union(*pushed.values()) if not is_beyond_reach(compound[n])}

    def unserved(scope: str, cells: Iterable[str]) -> list[str]:
        if is_conditional(pools[scope], confidence):
            return []
        served = within_reach.intersection(pushed.get(scope, ()))
        if scope in of_covers:
            own = of_covers[scope]
            cells = [name for name in cells if name in own.parts and own.has_tail_of(name)]
        elif scope != simulation.sum_name:
            cells = [name for name in cells if name == scope]
        return [name for name in cells if name not in served]

    def misses(scope: str, pool: OutcomePool) -> bool:
        if scope in of_covers:
            return _misses_rare_claims(pool, of_covers[scope], pushed.get(scope, ()), confidence)
        cells = {name: compound[name] for name in unserved(scope, compound)}
        return _misses_rare_losses(pool, cells, confidence)

    warned = _warn_of_rare_excess(run, pools, confidence)
    warned += _warn_of_heavy_tails(run, simulation, pools, unserved)
    missed = [f"'{s}'" for s, pool in pools.items() if s not in warned and misses(s, pool)]
    if missed:
        run.warn(
            "missed_tail",
            f"the ES of {listing(missed)} rests on losses that these paths seldom or never meet, "
            f"so it may be off by far more than its standard error; {remedy}",
        )


def _misses_rare_losses(
    pool: OutcomePool, cells: Mapping[str, CompoundLoss], confidence: float
) -> bool:
    if not cells or any(cell.mean == math.inf for cell in cells.values()):
        return False
    found = pool.estimate(confidence)
    if found.var == found.var_se == 0:
        return False  # The ES is then the mean loss, which needs no paths.
    if sum(rare_skews(cells, _fair(pool), confidence, [found.paths or 0]).values()) > CLEAR_SKEW:
        return True
    return len(cells) == 1 and any(is_near_cap(cell, confidence) for cell in cells.values())


def _misses_rare_claims(
    pool: OutcomePool, scope: CoverScope, pushed: Collection[str], confidence: float
) -> bool:
    if all(name in pushed for name in scope.cells):
        return False
    losses = _fair(pool)
    if pool.blocks[0].layout.weights is None:  # The first paths are then a fair sample too.
        losses = losses[: paths_for_a_tail([confidence], outcomes=50) + 2**14]
    skews = cover_skews(scope, losses, confidence, [pool.estimate(confidence).paths or 0])
    return sum(skew for name, skew in skews.items() if name not in pushed) > CLEAR_SKEW


def _fair(pool: OutcomePool) -> Floats:
    """Weighted paths are no fair sample as they stand, but their quantiles are."""
    if pool.blocks[0].layout.weights is None:
        return np.concatenate([block.losses for block in pool.blocks])
    return pool.outcomes(pool.kept_paths - 1)[0]


def _warn_of_heavy_tails(
    run: Run,
    simulation: EventSimulation,
    pools: Mapping[str, OutcomePool],
    unserved: Callable[[str, Iterable[str]], list[str]],
) -> list[str]:
    confidence, compound = max(run.scenario.confidence), simulation.compound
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
    warned = []
    # Apart, as format 1 did not judge a cell by its paths.
    for heavy in filter(None, (known, seen)):
        sums = [simulation.sum_name, *simulation.net_and_ceded]
        if scopes := [s for s in (*heavy, *sums) if s in pools and unserved(s, heavy)]:
            can_condition = any(not obstacle(c) for c in simulation.cells if c.name in scopes)
            helps = can_condition and not simulation.conditioned
            cure = "`sampler: conditional` gives a cell's true error" if helps else "raise `paths`"
            names = listing(f"'{scope}'" for scope in scopes)
            run.warn(
                "es_error_understated",
                f"the tail of {names} is so heavy that the ES rests on a few paths, and "
                f"its standard error is understated (the VaR's is not); {cure}",
                wider=heavy is seen,
            )
            warned += scopes
    return warned


def _warn_of_rare_excess(
    run: Run, pools: Mapping[str, OutcomePool], confidence: float
) -> list[str]:
    """A VaR on a cap, or at zero, can leave the ES to a handful of paths, or to none."""
    scopes = []
    for scope, pool in pools.items():
        if scope == MARKET or is_conditional(pool, confidence):
            continue
        found = pool.estimate(confidence)
        above = sum(int((block.losses > found.var).sum()) for block in pool.blocks)
        above *= (found.paths or 0) // pool.kept_paths
        if above < min(_FEWEST_EXCESSES, (found.beyond or 0) / 2):
            scopes.append(scope)
    if names := [f"'{scope}'" for scope in scopes]:
        run.warn(
            "es_error_understated",
            f"fewer than {_FEWEST_EXCESSES} paths of {listing(names)} exceed the VaR, so the ES, "
            "and that of any total, may be off by more than its standard error; raise `paths`",
        )
    return scopes
