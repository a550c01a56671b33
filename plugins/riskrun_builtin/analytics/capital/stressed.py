"""The year of the history that is worst for today's book."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskrun import Changes, Floats, InputError, Moves, Run, listing
from riskrun_builtin.analytics.backtests.past import Model
from riskrun_builtin.analytics.capital.rules import CONFIDENCE, HORIZON
from riskrun_builtin.analytics.market_risk.historical import overlapping_sums

_DECAY = 0.94
_LONGEST_UNSEARCHED_DAYS = 92
_RANKS = {"upper": "higher", "lower": "inverted_cdf", "linear": "linear"}


@dataclass(frozen=True)
class StressedYear:
    """The changes from the close of `first` to that of `last`."""

    first: np.datetime64
    last: np.datetime64
    changes: Changes
    searched: tuple[np.datetime64, np.datetime64] | None = None


def worst_year(run: Run, model: Model) -> StressedYear | None:
    """None if the history has no whole year without a gap.

    Every year is scored by a few quick measures, and the method itself judges their winners.
    """
    market = run.market
    length = round(market.count_years("the search for a stressed year"))
    _warn_of_unsearched(run)
    past, dates = market.all_changes(), market.dates
    rows = np.searchsorted(dates, past.dates)
    if len(rows) < length or length <= HORIZON:
        return None
    starts = np.flatnonzero(rows[length - 1 :] - rows[: len(rows) - length + 1] == length - 1)
    if not len(starts):
        return None
    winners = {int(starts[score[starts].argmax()]) for score in _scores(run, past.values, length)}
    judged = {}
    for start in sorted(winners):
        period = dates[rows[start] - 1], dates[rows[start] + length - 1]
        # A stretch of the history may have another spacing than today's.
        with suppress(InputError):
            stressed = market.with_changes(market.on(dates[-1]).changes_between(*period))
            judged[period] = model.losses(model.on(stressed, "search"), HORIZON).var(CONFIDENCE)
    if not judged:
        return None
    first, last = max(judged, key=lambda period: judged[period])
    searched = dates[rows[starts[0]] - 1], dates[rows[starts[-1]] + length - 1]
    return StressedYear(first, last, market.changes_between(first, last), searched)


def _warn_of_unsearched(run: Run) -> None:
    """The search needs every factor, so one young series can hide the crisis that the rest saw."""
    absent = run.market.absences(_LONGEST_UNSEARCHED_DAYS)
    names = sorted(absent, key=lambda name: absent[name][0] - absent[name][1])
    if names:
        first, last = absent[names[0]]
        also = f" ({listing(names[1:], 5)} shorten it too)" if names[1:] else ""
        run.warn(
            "capital_incomplete",
            f"the search for a stressed year leaves out {first} to {last}, as {names[0]} has no "
            f"values then{also}; give it a longer history or a `proxy`, or write `stressed`",
            subjects=names,
            wider=True,
        )


def _scores(run: Run, changes: Floats, length: int) -> list[Floats]:
    """For each first day: the spreads, weighted spread and quantiles of the year's losses."""
    spot, years = run.market.spot, run.market.years(HORIZON)
    revaluation = run.book.revaluation(spot, years)
    linear = sliding_window_view(changes @ run.book.deltas(spot), length)
    scaled = revaluation(Moves(spot, changes * np.sqrt(HORIZON), years))
    summed = revaluation(Moves(spot, overlapping_sums(changes, HORIZON), years))
    years_of_losses = [
        sliding_window_view(scaled, length),
        sliding_window_view(summed, length - HORIZON + 1),
    ]
    rank: Any = _RANKS[run.scenario.quantile]
    return [
        linear.var(axis=1),
        np.square(linear) @ _DECAY ** np.arange(length - 1, -1, -1.0),
        np.square(np.maximum(years_of_losses[0], 0)).sum(axis=1),
        *(np.quantile(losses, CONFIDENCE, axis=1, method=rank) for losses in years_of_losses),
    ]
