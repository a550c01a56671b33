"""The times of day of timestamps, and their dates in another zone."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.tables.cells.date_spelling import NO_DAY, serial_day, time_in
from riskrun.tables.cells.numbered_dates import DAY, unix_seconds
from riskrun.tables.grid import Cells

_CLOCK = re.compile(
    r"(?:,? (?:at )?|[t_])?(?P<hour>\d\d?):?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?P<zone>.*)"
)
_OFFSET = re.compile(r"([-+])(\d\d?)(?::?(\d\d))?(?!\d)")
_NO_TIME = (math.nan, 0.0)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Times:
    """For some cells of a column of dates. A time without a zone is in UTC."""

    clock: Floats
    """The seconds past midnight, as written. NaN for a plain date."""
    offset: Floats
    """The seconds by which that is ahead of UTC. NaN under a name like CST, which many share."""

    @classmethod
    def of(cls, cells: Cells, are_numbered: bool) -> "Times":
        texts, which = cells.distinct()
        if are_numbered:
            return cls(unix_seconds(texts)[which] % DAY, np.zeros(len(cells)))
        clock, offset = np.array([_time_of(text) for text in texts], float).reshape(-1, 2)[which].T
        if cells.typed is not None:
            is_typed = ~np.isnan(cells.typed["time"])
            clock = np.where(is_typed, cells.typed["time"], clock)
            offset = np.where(is_typed, cells.typed["offset"], offset)
        return cls(clock, offset)

    @property
    def utc(self) -> Floats:
        """The seconds from UTC's midnight of the written day."""
        return self.clock - self.offset


def in_zone(moments: Floats, zone: str) -> Floats:
    """Seconds since 1970, moved to what the zone's clocks show."""
    from zoneinfo import ZoneInfo

    rules = ZoneInfo(zone)
    distinct, which = np.unique(moments, return_inverse=True)
    local = ((_UNIX_EPOCH + timedelta(seconds=each)).astimezone(rules) for each in distinct)
    offsets = np.array([(each.utcoffset() or timedelta()).total_seconds() for each in local])
    return np.asarray(moments + offsets[which])


def _time_of(text: str) -> tuple[float, float]:
    if serial_day(text) != NO_DAY:
        return round(float(text.replace(",", ".")) % 1 * DAY) or math.nan, 0.0
    parts = _CLOCK.fullmatch(time_in(text))
    if not parts:
        return _NO_TIME
    hour, zone = int(parts["hour"]), parts["zone"].strip()
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    clock = 3600 * hour + 60 * int(parts["minute"]) + int(parts["second"] or 0)
    if offset := _OFFSET.search(zone):
        seconds = 3600 * int(offset[2]) + 60 * int(offset[3] or 0)
        return clock, -seconds if offset[1] == "-" else seconds
    if not zone:
        # Many programs write a plain date as its midnight.
        return (clock, 0.0) if clock else _NO_TIME
    return clock, 0.0 if zone in ("z", "utc", "gmt") else math.nan
