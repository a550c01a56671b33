"""Each factor's level today, which must not be an old one."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError, PluginError, Problems, each, listing
from riskrun.market.calendar import periods_between, spacing_fault
from riskrun.market.factor import Track
from riskrun.market.source import Source

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_SPACING_SAMPLE = 250
_LARGEST_MOVE = 1.4


def levels_today(run: "Run", sources: Sequence[Source], as_of: date | None) -> Floats:
    problems = Problems()
    with problems.gathered():
        each(sources, lambda source: _refuse_other_spacing(run, source))
        _refuse_old(run, sources, np.datetime64(as_of, "D"))
    with problems.gathered():
        levels = each(sources, lambda source: _level(run, source))
    problems.raise_any()
    return np.array(levels, float)


def ended_early(late: Sequence[Source], sources: Sequence[Source], fault: str) -> InputError:
    """One error for all the series that end before today, with a day on which none has ended."""
    by_end: dict[np.datetime64, list[str]] = defaultdict(list)
    for source in late:
        by_end[_last_seen(source)].append(source.name)
    (end, names), *others = sorted(by_end.items())
    message = f"{listing(names, 4)} {'was' if len(names) == 1 else 'were'} last seen on {end}"
    message += f", {fault}"
    if others:
        message += f" (and {listing((f'{listing(n, 2)} on {day}' for day, n in others), 4)})"
    common = reduce(np.intersect1d, (t.seen for source in sources for t in _tracks(source)))
    remedy = "change `as_of`"
    if len(common):
        remedy = f"write `as_of: {common[-1]}`, the last date that all the series have"
    return min(late, key=_last_seen).group.error(
        f"{message}; update the data, or {remedy}", "history"
    )


def _tracks(source: Source) -> list[Track]:
    return [track for track in (source.observed.history, source.observed.quoted) if track]


def _last_seen(source: Source) -> np.datetime64:
    last: np.datetime64 = min(track.seen[-1] for track in _tracks(source))
    return last


def _refuse_other_spacing(run: "Run", source: Source) -> None:
    for track in _tracks(source):
        if fault := spacing_fault(track.dates[-_SPACING_SAMPLE:], run.scenario.period):
            raise source.error(fault)


def _refuse_old(run: "Run", sources: Sequence[Source], as_of: np.datetime64) -> None:
    period, most = run.scenario.period, run.scenario.max_age
    ages = [
        (s, periods_between(_last_seen(s), as_of, period, s.closed)) for s in sources if _tracks(s)
    ]
    if late := [source for source, age in ages if age > most]:
        oldest = max(age for _, age in ages)
        fault = f"{oldest:.0f} {period}s before {as_of}, and `max_age` is {most}"
        raise ended_early(late, sources, fault)


def _level(run: "Run", source: Source) -> float:
    observed = source.observed
    is_log = source.factor.change == "log"
    if observed.level is not None:
        if not np.isfinite(observed.level):
            raise PluginError(f"gave {source.factor.name} a level of NaN", source.group)
        if is_log and observed.level <= 0:
            raise source.group.error(
                f"{source.factor.name} has log changes, so its level cannot be {observed.level:g}; "
                "give one above zero, or for a price set `change: absolute`",
                "levels",
                source.factor.name,
            )
        _check_level(run, source, observed.level)
        return observed.level
    levels = observed.quoted or observed.history
    if levels is None:
        message = f"{source.factor.name} has no level; add it to `levels`, or give a `history`"
        raise source.group.error(message, "levels")
    if observed.holds_changes and not observed.quoted:
        return 1.0
    if is_log and levels.values[-1] <= 0:
        raise source.no_log_change(levels, len(levels.values) - 1)
    return float(levels.values[-1])


def _check_level(run: "Run", source: Source, level: float) -> None:
    """A given level far from the history's latest is likely in another unit."""
    observed = source.observed
    track = observed.quoted or (None if observed.holds_changes else observed.history)
    if track is None or source.factor.change != "log":
        return
    latest = float(track.values[-1])
    if not latest / _LARGEST_MOVE <= level <= latest * _LARGEST_MOVE:
        run.warn(
            "jump",
            f"{source.factor.name} has a level of {level:.6g} from `levels`, but was {latest:.6g} "
            f"on {track.dates[-1]}; check that both are in one unit",
        )
