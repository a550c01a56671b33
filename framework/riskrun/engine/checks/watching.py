"""Finds what a method takes its risk from, by watching it on a run of its own."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from riskrun.engine.model import Reads
from riskrun.market.market import Market, watched
from riskrun.scenario.method import Method

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_TRIAL_PATHS = 2_000


def reads_of(run: "Run", method: Method, probe_on: Callable[[Market, set[str]], "Run"]) -> Reads:
    """`probe_on` gives a run on a market, which adds to a set each part that it is asked for."""
    (market, windows), (other, covariance_windows) = watched(run.market), watched(run.market)
    parts: set[str] = set()
    probe = probe_on(market, parts)
    probe.prepare(method)
    # A method need not read anything until it measures.
    brief = method.with_paths(_TRIAL_PATHS)
    if not windows and not (brief and parts - {"dependence"}):
        probe.losses(brief or method, probe.scenario.horizon_periods[0])
    if "covariance" in parts:
        _ = run.on(other).variances
    return Reads(frozenset(parts), frozenset(windows), frozenset(covariance_windows))
