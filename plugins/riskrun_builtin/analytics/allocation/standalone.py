"""The standalone figures of many books, each from a brief simulation that is aimed at it alone.

Draws that all books shared would have to be plain. A sampler that follows one book's loss is as
precise on a small part of those paths, and every path costs a revaluation either way.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from riskrun import MARKET, Estimate, InputError, LossDistribution, Method, Run, paths_for_a_tail

_MOST_FULL_RUNS = 12
_BRIEF_OUTCOMES = 80
_LEAST_SAVING = 4


class Standalone(NamedTuple):
    """The figures that are wanted of some of the positions."""

    rows: tuple[int, ...]
    horizon: float
    confidence: float


def brief_estimates(
    run: Run, method: Method, wanted: Sequence[Standalone]
) -> dict[Standalone, Estimate]:
    """Those that fewer paths than the method's give as precisely as all of them would if plain."""
    distinct = list(dict.fromkeys(wanted))
    if run.scenario.numerics != "fast" or len(distinct) <= _MOST_FULL_RUNS:
        return {}
    if (paths := fixed_paths(run, method, distinct[0].horizon)) is None:
        return {}
    found = {}
    estimates = run.workers.map_here(partial(_brief, run, method, paths), distinct)
    for done, (one, estimate) in enumerate(zip(distinct, estimates, strict=True), 1):
        run.progress("books", done, len(distinct))
        if estimate is not None:
            found[one] = estimate
    return found


def fixed_paths(run: Run, method: Method, horizon: float) -> int | None:
    """None unless a number of paths is all that ends the method's run, unlike a precision."""
    if method.with_paths(2) is None:
        return None
    paths = run.losses(method, horizon)[MARKET].estimate(run.scenario.confidence[0]).paths
    same = method.with_paths(paths) if paths else None
    return paths if same is not None and vars(same) == vars(method) else None


def _brief(run: Run, method: Method, paths: int, wanted: Standalone) -> Estimate | None:
    rows, horizon, level = wanted
    few = paths_for_a_tail([level], _BRIEF_OUTCOMES)
    if few * _LEAST_SAVING > paths or (brief := method.with_paths(few)) is None:
        return None
    alone = run.with_book(run.book.select(rows)).narrowed("market", [horizon], [level])
    try:
        by_scope = alone.rehearse(lambda trial: trial.losses(brief, horizon))
    except InputError:
        return None  # The full run says why, or has the event losses that a sampler needs.
    if by_scope is None or not _is_as_precise(by_scope[MARKET], level, paths):
        return None
    return by_scope[MARKET].estimate(level)


def _is_as_precise(losses: LossDistribution, level: float, paths: int) -> bool:
    """Whether the VaR and the ES have no more error than so many plain paths would leave."""
    found, step = losses.estimate(level), min(level, 1 - level) / 3
    if found.es is None or not found.var_se or not found.es_se or found.has_few_outcomes:
        return False
    share_se = math.sqrt(level * (1 - level) / paths)
    slope = (losses.var(level + step) - losses.var(level - step)) / (2 * step)
    # This one is a lower bound, as if every excess over the VaR were the mean one.
    es_slope = (found.es - found.var) / (1 - level)
    return found.var_se <= slope * share_se and found.es_se <= es_slope * share_se
