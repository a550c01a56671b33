"""The days on which a group's `calendar` expects no value."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.arrays import Dates
from riskrun.core.errors import suggestion
from riskrun.core.later_keys import later_key
from riskrun.market.factor import FactorGroup
from riskrun.market.source import Source

if TYPE_CHECKING:
    from riskrun.engine.run import Run


def with_calendars(run: "Run", sources: Sequence[Source]) -> list[Source]:
    """Each source with its calendar's closed days, over the years that the histories span."""
    tracks = [source.track for source in sources if source.observed.history]
    groups = [group for group in run.scenario.factors if later_key(group, "calendar")]
    if not groups:
        return list(sources)
    if run.scenario.period != "day" or not tracks:
        run.warn("unused_setting", "a `calendar` is for daily histories, so it has no effect here")
        return list(sources)
    first = min(track.dates[0] for track in tracks).item()
    last = run.scenario.as_of or max(track.dates[-1] for track in tracks).item()
    closed = {id(group): _closed_days(run, group, first.year, last.year) for group in groups}
    return [replace(s, closed=closed.get(id(s.group), s.closed)) for s in sources]


def _closed_days(run: "Run", group: FactorGroup, first: int, last: int) -> Dates:
    """They are an input of the run, so that a replay needs no particular version of `holidays`."""
    name = later_key(group, "calendar").upper()
    fetch = partial(_as_table, group, name, first, last)
    table = run.tables.files.capture(f"closed-{name}-{first}-{last}.csv", fetch)
    return np.array(table.decode().split()[1:], "datetime64[D]")


def _as_table(group: FactorGroup, name: str, first: int, last: int) -> bytes:
    import holidays

    try:
        calendar = holidays.financial_holidays(name, years=range(first, last + 1))
    except NotImplementedError:
        remedy = suggestion(name, sorted(holidays.list_supported_financial()))
        raise group.error(f"there is no calendar '{name}'; {remedy}", "calendar") from None
    days = np.arange(f"{first:04}", f"{last + 1:04}", dtype="datetime64[D]").tolist()
    closed = (str(day) for day in days if not calendar.is_working_day(day))
    return "\n".join(["date", *closed, ""]).encode()
