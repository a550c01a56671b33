"""A factor with its data, and that data laid out on rows that it shares with others."""

from dataclasses import dataclass, field

import numpy as np

from riskrun.core.arrays import Dates, Flags, Floats, Indices
from riskrun.core.errors import InputError
from riskrun.market.backfill import Backfill
from riskrun.market.factor import Factor, FactorGroup, Observed, Track


@dataclass(frozen=True)
class Source:
    """A factor with its data, and the group to which an error about it points."""

    factor: Factor
    group: FactorGroup
    observed: Observed
    closed: Dates = field(default_factory=lambda: np.zeros(0, "datetime64[D]"))
    """The days on which its calendar expects no value."""
    backfill: Backfill | None = None
    """How the start of its track was made, if that comes from a proxy."""
    unheld_proxy: "Source | None" = None
    """That proxy, if it is no factor of the run, and so is reviewed only for this one's sake."""
    if_too_short: str = "give its group a `proxy`"
    """What would lengthen it, besides more data."""

    @property
    def track(self) -> Track:
        assert self.observed.history is not None
        return self.observed.history

    @property
    def name(self) -> str:
        """How messages name the series."""
        return (self.observed.history and self.observed.history.label) or self.factor.name

    def error(self, message: str) -> InputError:
        return self.group.error(f"{self.name} {message}", "history")

    def no_log_change(self, track: Track, row: int) -> InputError:
        fault, remedy = "is at or below zero", "correct the value"
        if self.observed.holds_changes and track is self.track:
            fault = "has a return of -100% or less"
            remedy += ", or if the returns are in percent, set `unit: percent`"
        elif self.factor.role == "price":
            remedy += ", or set `change: absolute` for a price that can be zero or negative"
        message = f"{self.factor.name} {fault} on {track.dates[row]}, so it has no log change"
        return InputError(f"{message}; {remedy}", place=track.place(row), component=self.group)

    def is_closed(self, dates: Dates) -> Flags:
        return np.isin(dates, self.closed)

    def laid_out(self, dates: Dates) -> tuple[Floats, Indices, int]:
        """Its path on these rows, how many rows ago it last had a value, and its first row.

        The path is of log levels, or of levels for absolute changes. Blanks repeat the last value.
        Row 0 must precede all data, so that a first row of returns is a change too.
        """
        rows, values = np.searchsorted(dates, self.track.dates), self.track.values
        seen = rows if self.track.carried is None else rows[~self.track.carried]
        if self.observed.holds_changes:
            # An impossible return spoils only the windows that hold it.
            path = np.concatenate([[0], np.cumsum(np.nan_to_num(values, nan=0))])
            path[1:][np.isnan(values)] = np.nan
            seen = np.concatenate([rows[:1] - 1, seen])
            rows, values = np.concatenate([rows[:1] - 1, rows]), path
        elif self.factor.change == "log":
            values = np.log(np.where(values > 0, values, np.nan))
        every = np.arange(len(dates))
        latest = np.maximum(np.searchsorted(rows, every, "right") - 1, 0)
        path = values[latest]
        if self.track.carried is not None:
            latest = np.maximum(np.searchsorted(seen, every, "right") - 1, 0)
        return path, np.maximum(every - seen[latest], 0), int(seen[0])
