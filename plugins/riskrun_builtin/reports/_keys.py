"""The keys that reports share, and their checks: a method, a horizon, a period of the history."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field

from riskrun import Horizon, InputError, Method, Report, Run, Settings, invalid


class MarketReport(Report):
    def check(self, run: Run) -> None:
        if not run.scenario.has_market:
            message = f"`{self.type}` reports on a market book; add `positions`, or remove it"
            raise self.error(message)


class HorizonReport(Report):
    horizon: Horizon | None = Field(default=None, description="Default: the scenario's first.")

    def check(self, run: Run) -> None:
        require_whole_periods(self, run, [self.chosen_horizon(run)])

    def chosen_horizon(self, run: Run) -> float:
        return run.scenario.periods(self.horizon or run.scenario.horizons[0])


def require_whole_periods(owner: Settings, run: Run, horizons: list[float]) -> None:
    if run.scenario.has_market and not all(isinstance(horizon, int) for horizon in horizons):
        raise owner.error("a market book moves in whole periods; round the horizon", "horizon")


def method_covering(report: Report, run: Run, part: str) -> Method | None:
    """The report's method if it measures this part, or else the scenario's first that does."""
    methods = [report.chosen_method(run), *run.scenario.methods]
    return next((method for method in methods if part in method.covers), None)


def market_method(report: Report, run: Run) -> Method:
    """The method for a report on the market book."""
    method = report.chosen_method(run) if report.method else method_covering(report, run, "market")
    if method is None or "market" not in method.covers:
        name = report.chosen_method(run).type
        message = f"`{name}` does not measure a market book; name a `method` that does"
        raise report.error(message, "method")
    return method


def check_horizons(run: Run, method: Method, horizons: list[float]) -> None:
    """Let the method refuse horizons that the scenario does not list."""
    if not set(horizons) <= set(run.scenario.horizon_periods):
        run.narrowed(horizons=horizons).prepare(method)


def _check_period(days: list[date]) -> list[date]:
    if len(days) != 2:
        raise invalid("a period is two dates; write it like [2008-09-12, 2008-10-27]")
    if days[0] >= days[1]:
        raise invalid(f"{days[1]} is not after {days[0]}; give two closes, the earlier first")
    return days


Period = Annotated[list[date], AfterValidator(_check_period)]


@contextmanager
def blamed_on(report: Settings, subject: str, *key: str) -> Iterator[None]:
    """Point whatever the history has against a period at the key that declares it."""
    try:
        yield
    except InputError as error:
        messages = (f"in {subject}, {problem.message}" for problem in error.problems)
        raise InputError.of(report.error(text, *key).problems[0] for text in messages) from None
