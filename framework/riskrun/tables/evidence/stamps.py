"""Timestamps that put a week's closes on Sunday to Thursday.

A vendor stamps a day with the exchange's midnight. East of Greenwich, UTC shows that as the evening
before, so that each close is matched with another market's previous day.
"""

import numpy as np

from riskrun.core.arrays import Dates, Flags, Floats
from riskrun.tables.cells.dates import DateColumn
from riskrun.tables.cells.numbered_dates import DAY
from riskrun.tables.cells.times import in_zone
from riskrun.tables.words import quoted

_HOUR = 3_600
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "Asia/Jerusalem", "Africa/Lagos"),
    *("Africa/Johannesburg", "Europe/Istanbul", "Asia/Dubai", "Asia/Karachi", "Asia/Kolkata"),
    *("Asia/Bangkok", "Asia/Shanghai", "Asia/Tokyo", "Australia/Sydney", "Pacific/Auckland"),
)
_FEWEST_SUNDAYS = 3


def has_sundays(dates: Dates) -> bool:
    return int(np.is_busday(dates, "Sun").sum()) >= _FEWEST_SUNDAYS


def day_early(column: DateColumn, dates: Dates, zone: str | None) -> str | None:
    """The finding and its remedy, if the cells of `column`, read as `dates`, are a day early."""
    times = column.times()
    if not (stamped := ~np.isnan(times.utc)).any():
        return None
    rows, dates, offsets = column.rows[stamped], dates[stamped], times.offset[stamped]
    # The written day is within a day of the one that was read, in whichever order that was.
    apart = np.abs(column.days[:, stamped].astype(float) - dates.astype(float))
    written = np.take_along_axis(column.days[:, stamped], apart.argmin(axis=0)[None], 0)[0]
    moments = written * DAY + times.utc[stamped]
    if zone:
        offsets = in_zone(moments, zone) - moments
    is_late = _is_midnight_further_east(moments - dates.astype(float) * DAY, offsets)
    sundays, fridays = (is_late & np.is_busday(dates, day) for day in ("Sun", "Fri"))
    # A weekly series may well be all Sundays.
    is_daily = is_late.sum() / 10 <= sundays.sum() <= is_late.sum() / 2
    if not is_daily or sundays.sum() < max(_FEWEST_SUNDAYS, 10 * fridays.sum()):
        return None
    cell = quoted(column.grid.cell(rows[sundays][-1], column.column))
    return (
        f"timestamps like {cell} in {column.grid.name} put closes on Sundays and none on Fridays, "
        "a day before other markets'; give the table its exchange's zone, as in "
        f"`timezone: {_likeliest_zone(moments)}`"
    )


def _is_midnight_further_east(utc: Floats, offsets: Floats) -> Flags:
    """The markets that do trade on Sundays are 2 to 6 hours ahead of UTC, and close by 15:30."""
    hours = utc / _HOUR
    is_their_clock = (offsets >= 2 * _HOUR) & (offsets <= 6 * _HOUR)
    return np.asarray((hours >= 18) | (np.isin(hours, (11, 13, 14, 15, 16, 17)) & ~is_their_clock))


def _likeliest_zone(moments: Floats) -> str:
    """That in which they are soonest after midnight."""
    sample = moments[:: len(moments) // 100 + 1]
    return min(_ZONES, key=lambda zone: float(np.mean(in_zone(sample, zone) % DAY)))
