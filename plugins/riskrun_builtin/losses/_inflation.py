"""Brings past losses to one day's prices, by a rate a year or by an index."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from riskrun import Dates, Floats, InputError, Plausible, Run, Series, TableSource, invalid

_DAYS_A_YEAR = 365.25
_PUBLISHED_WITHIN = 92
"""The days after its period by which an index is out."""
_DEEPEST_FALL, _STEEPEST_RISE = 0.8, 1.8
"""Of prices in a year. Beyond them a table more likely holds rates, or changes its base."""


def _rate_or_table(value: Any, info: ValidationInfo) -> float | TableSource:
    if isinstance(value, TableSource):
        return value
    if isinstance(value, int | float):
        if not abs(value) < 1:
            raise invalid(f"inflation is a fraction, not a percentage; write {value / 100:.10g}")
        return float(value)
    if isinstance(value, str) and (value.endswith("%") or value in ("true", "false")):
        raise invalid("this is no rate; write a fraction like 0.03, or the path of an index")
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


@dataclass(frozen=True)
class Prices:
    """The level of prices over time."""

    inflation: float | Series

    @classmethod
    def of(cls, inflation: float | TableSource, run: Run) -> "Prices":
        if not isinstance(inflation, TableSource):
            return cls(inflation)
        index = run.tables.index(inflation)
        if not len(index.dates):
            raise inflation.error("this index has no value up to `as_of`; give a longer table")
        for row in np.flatnonzero(index.values <= 0)[:1].tolist():
            fault = f"the index is {index.values[row]:g} on {index.dates[row]}"
            remedy = "give `inflation` the level of prices, and not its changes"
            raise InputError(f"{fault}; {remedy}", place=index.place(row))
        return cls(index)

    @property
    def begins(self) -> date:
        known = self.inflation
        first: date = known.dates[0].item() if isinstance(known, Series) else date.min
        return first

    def growth(self, dates: Dates, day: date) -> Floats:
        """What each date's unit is worth on `day`: (1 + i)^(days / 365.25), or the index's ratio.

        An index holds from each of its dates until the next.
        """
        known, today = self.inflation, np.datetime64(day)
        if not isinstance(known, Series):
            return np.asarray((1 + known) ** ((today - dates).astype(int) / _DAYS_A_YEAR))
        levels = known.values[np.searchsorted(known.dates, np.append(dates, today), "right") - 1]
        return np.asarray(levels[-1] / levels[:-1])

    def review(self, first: date, day: date, source: object, run: Run) -> None:
        """Warn of an index that is no level of prices from `first` to `day`, or has a hole."""
        if not isinstance(index := self.inflation, Series):
            return
        start, end = np.searchsorted(index.dates, np.array([first, day], "datetime64[D]"), "right")
        dates, values = index.dates[start - 1 : end], index.values[start - 1 : end]
        days = np.diff(dates, append=np.datetime64(day)).astype(int)
        yearly = (values[1:] / values[:-1]) ** np.minimum(_DAYS_A_YEAR / days[:-1], 1)
        for at in np.flatnonzero((yearly < _DEEPEST_FALL) | (yearly > _STEEPEST_RISE))[:1].tolist():
            place = index.place(start + at)
            run.warn(
                "suspect_unit",
                f"the index goes from {values[at]:g} to {values[at + 1]:g} on line {place.line} of "
                f"{place.file}; give `inflation` the level of prices on one base, and not its "
                "changes",
                component=source,
                wider=True,
            )
        spacing = np.median(np.diff(index.dates).astype(int)) if len(index.dates) > 1 else 0
        for at in np.flatnonzero(days > 2 * spacing + _PUBLISHED_WITHIN)[:1].tolist():
            run.warn(
                "stale_prices",
                f"the index in {index.place(0).file} has no value from {dates[at]} until "
                f"{dates[at] + days[at]}, so prices stand still then; fill in that table",
                wider=True,
            )
