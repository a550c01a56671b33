"""What the dates of a cell's past losses say about how often they come."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, Field

from riskrun import (
    MAX_EVENTS_A_YEAR,
    Evidence,
    Floats,
    Frequency,
    Indices,
    LossEvents,
    SteadyFrequency,
    invalid,
)


def _check_rate(rate: float | None) -> float | None:
    if rate and rate > MAX_EVENTS_A_YEAR:
        raise invalid(
            f"{rate:,.10g} is over the limit of {MAX_EVENTS_A_YEAR:,} events a year; leave the "
            "small losses out with a `threshold`"
        )
    return rate


Rate = Annotated[
    float | None,
    Field(gt=0, description="Events a year, at or above `threshold`. Default: from `events`."),
    AfterValidator(_check_rate),
]
Dispersion = Annotated[
    float | None,
    Field(ge=1, le=1e5),
    Field(description="The variance of a year's count over its mean. Default: from `events`."),
]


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


def calendar_years(past: LossEvents) -> list[Year]:
    first, last = past.span or (past.dates.min().item(), past.dates.max().item())
    a_day = len(past.dates) / ((last - first).days + 1)
    year_of = past.dates.astype("datetime64[Y]").astype(np.int64) + 1970
    found = []
    for year in range(first.year, last.year + 1):
        span = min(last, date(year, 12, 31)) - max(first, date(year, 1, 1)) + timedelta(1)
        amounts = past.amounts[year_of == year]
        found.append(Year(year, span.days, len(amounts), a_day * span.days, float(amounts.sum())))
    return found


def count_test(past: LossEvents | None) -> CountTest | None:
    if past is None or not len(past.dates) or len(years := calendar_years(past)) < 2:
        return None
    from scipy.special import chdtrc

    statistic = sum((year.events - year.expected) ** 2 / year.expected for year in years)
    freedom = len(years) - 1
    return CountTest(statistic / freedom, float(chdtrc(freedom, statistic)))


def poisson_waits(rate: float, days: Indices) -> Floats:
    """The share of exponential waits that reach each number of days, when only days are known."""
    a_day = rate / 365.25
    return np.asarray(-math.expm1(-a_day) / a_day * np.exp(-a_day * (days - 1)))


class PoissonCounts(Frequency):
    """A Poisson count whose rate may come from the events, and whose fit to them is tested."""

    alternative: ClassVar[str] = "compound_negative_binomial"
    """The type to try where the test fails."""

    type: str = "poisson"
    rate: Rate = None

    def own_rate(self) -> float | None:
        return self.rate

    def distribution(self, years: float) -> Any:
        if self.rate is None:
            raise self.error("this frequency has no rate yet; give one, or a cell with `events`")
        declared = Evidence(self.type, self.rate, None, 0, lambda code, message: None)
        return self.for_cell(declared).distribution(years)

    def for_cell(self, evidence: Evidence) -> Frequency:
        return SteadyFrequency(rate=evidence.rate, dispersion=self._dispersion(evidence))

    def _dispersion(self, evidence: Evidence) -> float:
        test = count_test(evidence.events)
        if test and test.p_value < 0.01:
            evidence.warn(
                "overdispersed",
                f"the yearly counts of '{evidence.cell}' vary {test.dispersion:.1f} times as much "
                f"as Poisson counts would (p = {test.p_value:.1g}), so its VaR may be too low; try "
                f"`type: {self.alternative}`, and look for a trend in the `fit` report",
            )
        return 1.0


class NegativeBinomialCounts(PoissonCounts):
    """A negative binomial count whose rate and dispersion may come from the events."""

    dispersion: Dispersion = None

    def _dispersion(self, evidence: Evidence) -> float:
        if self.dispersion is not None:
            return self.dispersion
        if (test := count_test(evidence.events)) is None:
            raise self.error(
                f"the cell '{evidence.cell}' needs a `dispersion`; give the variance of a year's "
                "count over its mean, or `events` from several calendar years"
            )
        if test.dispersion < 1:
            evidence.warn(
                "underdispersed",
                f"the yearly counts of '{evidence.cell}' have a dispersion of only "
                f"{test.dispersion:.2g}, so it is taken as 1, which is Poisson",
            )
        return max(test.dispersion, 1.0)
