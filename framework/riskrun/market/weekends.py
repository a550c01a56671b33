"""Series that trade on Saturdays and Sundays, alone or beside those that do not."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.arrays import DAY, Dates
from riskrun.core.errors import listing
from riskrun.market.factor import Track
from riskrun.market.source import Source

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_FEWEST_VALUES = 20
# As shares of the Saturdays and Sundays. A market that opens on Sundays alone lies between them.
_RARELY, _ALWAYS = 0.2, 0.7


def under_weekend_rule(run: "Run", sources: Sequence[Source]) -> list[Source]:
    """The sources without their weekends, where `weekends` asks for that."""
    rule, dated = run.scenario.weekends, [s for s in sources if s.observed.history]
    if run.scenario.period != "day":
        if rule == "drop":
            run.warn("unused_setting", "`weekends` is for daily histories, so it has no effect")
        return list(sources)
    shares = [(s.name, _weekend_share(run, s.track.seen)) for s in dated]
    trading = [name for name, share in shares if share and share > _RARELY]
    # An exchange's odd Saturday session does not make it trade beside a seven-day series.
    most = _RARELY if trading else 0
    resting = [name for name, share in shares if share is not None and share <= most]
    if rule == "drop" or (rule == "auto" and resting):
        return [_without_weekends(source) for source in sources]
    if trading and resting:
        run.warn(
            "seven_day_history",
            f"there are weekend values for {listing(trading, 4)}, but not for "
            f"{listing(resting, 4)}, whose risk the idle days understate; set `weekends: auto`, "
            "so that Monday's change spans the weekend",
        )
    return list(sources)


def trade_every_day(run: "Run", sources: Sequence[Source]) -> bool:
    """Whether there are histories, and all have values on all seven days."""
    shares = (_weekend_share(run, s.track.seen) for s in sources if s.observed.history)
    known = (share > _ALWAYS for share in shares if share is not None)
    return run.scenario.period == "day" and next(known, False) and all(known)


def _weekend_share(run: "Run", dates: Dates) -> float | None:
    """On what share of the window's Saturdays and Sundays there is a value, if it spans any."""
    if (window := run.scenario.window) != "all":
        dates = dates[-max(window + 1, _FEWEST_VALUES) :]
    first, end = dates[0], dates[-1] + DAY
    weekend_days = int(np.busday_count(first, end, weekmask="Sat Sun"))
    return np.count_nonzero(~np.is_busday(dates)) / weekend_days if weekend_days else None


def _without_weekends(source: Source) -> Source:
    observed = source.observed
    history = observed.history and _on_weekdays(observed.history, observed.holds_changes)
    quoted = observed.quoted and _on_weekdays(observed.quoted, holds_changes=False)
    if any(track and not len(track.seen) for track in (history, quoted)):
        raise source.error("has values only on weekends; set `weekends: keep`")
    return replace(source, observed=replace(observed, history=history, quoted=quoted))


def _on_weekdays(track: Track, holds_changes: bool) -> Track:
    kept = np.flatnonzero(np.is_busday(track.dates))
    if len(kept) == len(track.dates):
        return track
    values = track.values[kept]
    if holds_changes and len(kept):
        # A weekend's changes are part of Monday's.
        values = np.add.reduceat(track.values[: kept[-1] + 1], np.append(0, kept[:-1] + 1))
    return replace(
        track,
        dates=track.dates[kept],
        values=values,
        place=lambda row: track.place(int(kept[row])),
        carried=None if track.carried is None else track.carried[kept],
    )
