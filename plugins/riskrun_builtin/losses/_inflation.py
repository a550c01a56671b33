"""Brings past losses to one day's prices, by a rate a year or by an index."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from riskrun import Dates, Floats, Indices, InputError, Plausible, Run, Series, TableSource, invalid

_DAYS_A_YEAR = 365.25
_PUBLISHED_WITHIN = 92
"""The days after its period by which an index is out."""
_DEEPEST_FALL, _STEEPEST_RISE = 0.8, 1.8
"""Of prices in a year. Beyond them a table more likely holds rates, or changes its base."""
_LEAST_BASE, _HIGHEST_RATE = 0.5, 30
_DEEPEST_DIP = 0.95
"""Of its peak, for a table of such small values. Rates dip further, and so do multipliers."""
_GIVE_LEVELS = "give `inflation` the level of prices on one base, and not its changes"


def _rate_or_table(value: Any, info: ValidationInfo) -> float | TableSource:
    if isinstance(value, TableSource):
        return value
    if isinstance(value, int | float):
        if not abs(value) < 1:
            raise invalid(f"inflation is a fraction, not a percentage; write {value / 100:.10g}")
        return float(value)
    if isinstance(value, str) and (value.endswith("%") or value in ("true", "false")):
        raise invalid("this is no rate; write a fraction like 0.03, or the path of an index")
    if isinstance(value, Mapping) and any(str(key)[:1].isdigit() for key in value):
        raise invalid("write an index in columns, as in {year: [2015, 2016], index: [100, 102]}")
    if info.context is None:
        raise invalid("outside a scenario, give a rate or an instance of TableSource")
    found = TableSource.from_value(value, info.context)
    assert isinstance(found, TableSource)
    return found


Inflation = Annotated[
    float | TableSource,
    PlainValidator(_rate_or_table, json_schema_input_type=float | TableSource),
    Plausible("if it is in percent, write {hundredth}", low=-0.1, high=0.3),
]


class Prices(ABC):
    """The level of prices over time."""

    @property
    def begins(self) -> date:
        return date.min

    @abstractmethod
    def growth(self, dates: Dates, day: date) -> Floats:
        """What a unit of each of these ascending dates is worth on `day`."""

    def brought_forward(
        self, dates: Dates, threshold: float, period: tuple[date, date], day: date
    ) -> tuple[Floats, float]:
        """Each event's growth until `day`, and the threshold above which the `period` is complete.

        That is its first day's, unless prices have been lower since.
        """
        first, last = dates.min(), dates.max()
        if threshold:
            first = min(first, np.datetime64(period[0]))
            last = max(last, np.datetime64(min(period[1], day)))
        growth = self.growth(np.arange(first, last + np.timedelta64(1, "D")), day)
        return growth[(dates - first).astype(int)], threshold * float(growth.max())


def prices_of(inflation: float | TableSource, run: Run) -> Prices:
    if not isinstance(inflation, TableSource):
        return _Steady(inflation)
    index = run.tables.index(inflation)
    if not len(index.dates):
        raise inflation.error("this index has no value up to `as_of`; give a longer table")
    for row in np.flatnonzero(index.values <= 0)[:1].tolist():
        fault = f"the index is {index.values[row]:g} on {index.dates[row]}"
        raise InputError(f"{fault}; {_GIVE_LEVELS}", place=index.place(row))
    return _Indexed(index, inflation, run)


@dataclass(frozen=True)
class _Steady(Prices):
    rate: float

    def growth(self, dates: Dates, day: date) -> Floats:
        years = (np.datetime64(day) - dates).astype(int) / _DAYS_A_YEAR
        return np.asarray((1 + self.rate) ** years)


@dataclass(frozen=True)
class _Indexed(Prices):
    """A value holds from its date until the next one."""

    index: Series
    source: TableSource
    run: Run

    @property
    def begins(self) -> date:
        first: date = self.index.dates[0].item()
        return first

    def growth(self, dates: Dates, day: date) -> Floats:
        rows = np.searchsorted(self.index.dates, np.append(dates, np.datetime64(day)), "right") - 1
        if rows[0] < 0:
            fault = f"this index begins on {self.begins}, and cannot bring the `threshold` forward"
            raise self.source.error(f"{fault} from {dates[0]}; give a longer table")
        used = np.arange(rows[0], rows[-1] + 1)
        lasts = np.diff(self.index.dates[used], append=np.datetime64(day)).astype(int)
        self._warn_of_changes(used, lasts)
        self._warn_of_holes(used, lasts)
        return np.asarray(self.index.values[rows[-1]] / self.index.values[rows[:-1]])

    def _warn_of_changes(self, used: Indices, lasts: Indices) -> None:
        """A table of yearly rates would pass for an index, and so would one with two bases."""
        values, file = self.index.values[used], self.index.place(0).file
        yearly = (values[1:] / values[:-1]) ** np.minimum(_DAYS_A_YEAR / lasts[:-1], 1)
        jumps = np.flatnonzero((yearly < _DEEPEST_FALL) | (yearly > _STEEPEST_RISE)).tolist()
        peaks = np.maximum.accumulate(values)
        if jumps:
            before, after = values[jumps[0] : jumps[0] + 2]
            line = self.index.place(used[jumps[0] + 1]).line
            fault = f"the index goes from {before:g} to {after:g} on line {line} of {file}"
        elif self.index.values.max() < _LEAST_BASE:
            fault = f"the index in {file} never passes {self.index.values.max():g}"
        elif values.max() < _HIGHEST_RATE and (dips := values / peaks).min() < _DEEPEST_DIP:
            low = dips.argmin()
            fault = f"the index in {file} falls from {peaks[low]:g} to {values[low]:g}"
        elif 1 < values[0] < _HIGHEST_RATE and len(values) > 2 and not np.ptp(self.index.values):
            fault = f"the index in {file} is always {values[0]:g}"
        else:
            return
        self.run.warn("suspect_unit", f"{fault}; {_GIVE_LEVELS}", component=self.source, wider=True)

    def _warn_of_holes(self, used: Indices, lasts: Indices) -> None:
        dates = self.index.dates
        spacing = np.median(np.diff(dates).astype(int)) if len(dates) > 1 else 0
        for at in np.flatnonzero(lasts > 2 * spacing + _PUBLISHED_WITHIN)[:1].tolist():
            since: date = dates[used[at]].item()
            self.run.warn(
                "stale_prices",
                f"the index in {self.index.place(0).file} has no value from {since} until "
                f"{since + timedelta(int(lasts[at]))}, so prices stand still then; fill it in",
                wider=True,
            )
