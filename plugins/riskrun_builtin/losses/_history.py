"""A cell's past losses, and what their dates say about how often they come."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from riskrun import Dates, Floats

DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Year:
    """One calendar year, or the part of it that was observed."""

    year: int
    days: int
    events: int
    expected: float
    loss: float


@dataclass(frozen=True)
class CountTest:
    """Pearson's test that the calendar years' counts are Poisson with one rate."""

    dispersion: float
    p_value: float


@dataclass(frozen=True, eq=False)
class History:
    """The events at or above a cell's threshold, in order of time."""

    dates: Dates
    amounts: Floats
    observed: tuple[date, date] | None
    facts: Mapping[str, float]

    @property
    def period(self) -> tuple[date, date]:
        return self.observed or (self.dates[0].item(), self.dates[-1].item())

    @property
    def rate(self) -> float | None:
        """Events a year, if the dates tell."""
        if not len(self.dates):
            return None
        first, last = self.period
        if self.observed:
            return len(self.dates) * DAYS_A_YEAR / ((last - first).days + 1)
        return (len(self.dates) - 1) * DAYS_A_YEAR / (last - first).days if last > first else None

    def years(self) -> list[Year]:
        first, last = self.period
        a_day = len(self.dates) / ((last - first).days + 1)
        year_of = self.dates.astype("datetime64[Y]").astype(np.int64) + 1970
        found = []
        for year in range(first.year, last.year + 1):
            span = min(last, date(year, 12, 31)) - max(first, date(year, 1, 1)) + timedelta(1)
            amounts = self.amounts[year_of == year]
            loss = float(amounts.sum())
            found.append(Year(year, span.days, len(amounts), a_day * span.days, loss))
        return found

    def count_test(self) -> CountTest | None:
        from scipy.special import chdtrc

        years = self.years() if len(self.dates) else []
        if len(years) < 2:
            return None
        statistic = sum((year.events - year.expected) ** 2 / year.expected for year in years)
        freedom = len(years) - 1
        return CountTest(statistic / freedom, float(chdtrc(freedom, statistic)))
