"""The days on which a `calendar` is closed: no value is expected, and nothing is paid."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.arrays import Dates
from riskrun.core.errors import InputError, suggestion
from riskrun.core.files import Files, Part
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
    try:
        return _dates_in(_captured(run.tables.files, later_key(group, "calendar"), first, last))
    except InputError as error:
        raise group.error(str(error), "calendar") from None


def business_days(files: Files, name: str, first: int, last: int) -> np.busdaycalendar:
    """By whole decades, so that contracts of any length share a pack's files."""
    decades = range(first - first % 10, last + 1, 10)
    return _calendar_of(tuple(_captured(files, name, year, year + 9) for year in decades))


@lru_cache(maxsize=32)
def _calendar_of(tables: tuple[bytes, ...]) -> np.busdaycalendar:
    """Each contract that is near its end asks for one."""
    return np.busdaycalendar("1111111", np.concatenate([_dates_in(table) for table in tables]))


def _captured(files: Files, name: str, first: int, last: int) -> bytes:
    """They are an input of the run, so that a replay needs no particular version of `holidays`."""
    name = name.strip().upper()
    name = "XECB" if name in ("TARGET", "TARGET2") else name
    path = f"closed-{name}-{first}-{last}.csv"
    files._note_use(Part(path), is_nightly=True)  # Its years follow the history and the book.
    return files.capture(path, partial(_as_table, name, first, last))


def _dates_in(table: bytes) -> Dates:
    return np.array(table.decode().split()[1:], "datetime64[D]")


def _as_table(name: str, first: int, last: int) -> bytes:
    import holidays

    try:
        calendar = holidays.financial_holidays(name, years=range(first, last + 1))
    except NotImplementedError:
        remedy = suggestion(name, sorted(holidays.list_supported_financial()))
        usual = "USGS is for US bonds, XECB for TARGET, XLON for London and XNYS for New York"
        raise InputError(f"there is no calendar '{name}'; {remedy} ({usual})") from None
    days = np.arange(f"{first:04}", f"{last + 1:04}", dtype="datetime64[D]").tolist()
    closed = (str(day) for day in days if not calendar.is_working_day(day))
    return "\n".join(["date", *closed, ""]).encode()
