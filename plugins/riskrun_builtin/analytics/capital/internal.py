"""The internal-model charge, of a VaR and a stressed VaR, and each book's contribution to it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskrun import Book, Estimate, Indices, Method, Run, TableSource
from riskrun_builtin.analytics.allocation.contributions import Figure
from riskrun_builtin.analytics.allocation.groups import PositionGroups
from riskrun_builtin.analytics.allocation.market import MarketAllocation
from riskrun_builtin.analytics.backtests.coverage import BASEL_DAYS, plus_factor
from riskrun_builtin.analytics.backtests.past import (
    Forecasts,
    Model,
    StaticBacktest,
    unbroken_dates,
)
from riskrun_builtin.analytics.backtests.reported import Reported
from riskrun_builtin.analytics.capital.rules import CONFIDENCE, HORIZON, leave_out
from riskrun_builtin.analytics.capital.stressed import StressedYear, worst_year

MEAN_DAYS, MULTIPLIER = 60, 3.0
_MOST_OF_A_YEAR = 0.95


class Amount(NamedTuple):
    value: float
    error: float | None = None

    @classmethod
    def total(cls, parts: Sequence["Amount"], times: float = 1.0) -> "Amount":
        """Of parts whose errors are independent."""
        errors = [part.error for part in parts if part.error is not None]
        value = times * math.fsum(part.value for part in parts)
        return cls(value, times * math.hypot(*errors) if errors else None)


@dataclass(frozen=True)
class Leg:
    """A ten-day VaR on each of the last days, today's last."""

    days: Sequence[Amount]
    runs: Sequence[Callable[[], Run]]
    """The model's run on each day. For figures that were reported, today's alone."""

    @property
    def mean(self) -> Amount:
        return Amount.total(self.days, 1 / len(self.days))

    def takes_mean(self, multiplier: float) -> bool:
        return multiplier * self.mean.value >= self.days[-1].value

    def charge(self, multiplier: float) -> Amount:
        """Never below zero: a book that gains in every outcome frees no capital."""
        larger = Amount.total([self.mean], multiplier)
        larger = larger if self.takes_mean(multiplier) else self.days[-1]
        return larger if larger.value >= 0 else Amount(0.0)


@dataclass(frozen=True)
class Charge:
    current: Leg
    stressed: Leg | None
    year: StressedYear | None
    exceptions: int | None
    plus_factor: float | None

    @property
    def multiplier(self) -> float:
        return MULTIPLIER + (self.plus_factor or 0.0)

    @property
    def legs(self) -> list[Leg]:
        return [self.current, self.stressed] if self.stressed else [self.current]

    @property
    def amount(self) -> Amount:
        return Amount.total([leg.charge(self.multiplier) for leg in self.legs])


class InternalModel:
    """Decides what the data allows, and warns of the rest, before anything is simulated."""

    def __init__(self, run: Run, method: Method, reported: TableSource | None) -> None:
        self._run, self.model = run, Model(run, method, [HORIZON], [CONFIDENCE])
        self._today = run.with_confidence(CONFIDENCE)
        """Its VaR is the one in the results, where they have it."""
        is_listed = self._today is run and HORIZON in run.scenario.horizon_periods
        if run.scenario.losses and not is_listed:
            self._today = self.model.on(run.market, "today")
        self._forecasts: Callable[[], Forecasts] | None = None
        self._reported: Leg | None = None
        self.reported_stressed: Leg | None = None
        self._year: StressedYear | None = None
        market, table = run.market, Reported.read(reported, run) if reported else None
        dates = unbroken_dates(market) if market.has_history else np.zeros(0, "datetime64[D]")
        self._dates = dates[self.model.lookback :][-MEAN_DAYS:-1]
        """The days of the mean, before today."""
        if table:
            self._take_reported(table)
        elif market.has_history:
            self._check_history()
        elif market.factors:
            why = "the factors have no history; give them one, or the `reported` figures"
            leave_out(run, "the plus factor, and takes today's VaR for its 60-day mean", why)

    def declare_year(self, period: list[date]) -> None:
        first, last = np.array(period, "datetime64[D]")
        market = self._run.market
        self._year = StressedYear(first, last, market.changes_between(first, last))
        self.model.on(market.with_changes(self._year.changes)).prepare(self.model.method)
        count, year = len(self._year.changes.dates), self._run.scenario.periods_per_year
        if count < _MOST_OF_A_YEAR * year:
            why = f"the stressed period has {count} changes, and a year {year:g}; lengthen it"
            leave_out(self._run, "part of a stressed year", why)

    def _take_reported(self, table: Reported) -> None:
        def leg(key: str, scale: float = 1.0) -> Leg:
            figures = scale * table.last(key, MEAN_DAYS)
            return Leg(list(map(Amount, figures.tolist())), [lambda: self._today])

        self._reported = leg("var_10d") if table.has("var_10d") else leg("var", math.sqrt(HORIZON))
        if table.has("stressed_var_10d"):
            self.reported_stressed = leg("stressed_var_10d")
        count = len(table.dates)
        self._say_if_short(count, count, f"only {count} days were reported")
        if count >= BASEL_DAYS:
            forecasts = table.forecasts(BASEL_DAYS)
            self._forecasts = lambda: forecasts

    def _check_history(self) -> None:
        run, model = self._run, self.model
        self._warn_of_short_window()
        backtest = StaticBacktest(run, model.method, CONFIDENCE, BASEL_DAYS)
        self._say_if_short(backtest.most_days, len(self._dates) + 1, backtest.available)
        if backtest.most_days >= BASEL_DAYS:
            backtest.check()
            self._forecasts = backtest.forecasts
        elif len(self._dates):
            model.check_history(backtest.dates, len(self._dates))

    def _warn_of_short_window(self) -> None:
        """Basel asks for a year of history. A process's own window may serve only its drift."""
        if not self.model.is_estimated:
            return
        run, reads = self._run, self.model.reads
        every, year = len(run.market.dates) - 1, run.scenario.periods_per_year
        windows = reads.covariance_windows or reads.windows
        count = max(every if window == "all" else window for window in windows)
        needed = math.ceil(max(min(year, BASEL_DAYS), _MOST_OF_A_YEAR * year))
        if count < needed:
            run.warn(
                "short_window",
                f"the capital rests on a window of {count} days, and Basel asks for a year; "
                f"give it a `window` of {needed} or more",
            )

    def _say_if_short(self, backtest_days: int, mean_days: int, why: str) -> None:
        if backtest_days < BASEL_DAYS:
            short = f"its backtest has {backtest_days} of {BASEL_DAYS} days"
            leave_out(self._run, "the plus factor", f"{short}: {why}; give a longer history")
        if mean_days < MEAN_DAYS:
            what = f"{MEAN_DAYS - mean_days} of the {MEAN_DAYS} days of the mean VaR"
            leave_out(self._run, what, f"{why}; give a longer history")

    @cached_property
    def charge(self) -> Charge:
        count = int(self._forecasts().exceptions.sum()) if self._forecasts else None
        plus = None if count is None else plus_factor(count, BASEL_DAYS, CONFIDENCE)
        current = self._reported or self._leg("VaR", None)
        year = None if self.reported_stressed else self._year or self._search()
        stressed = self._leg("stressed VaR", year) if year else self.reported_stressed
        return Charge(current, stressed, year, count, plus)

    def _search(self) -> StressedYear | None:
        run = self._run
        if not run.market.factors:
            return None
        if not (run.market.has_history and self.model.is_estimated):
            why = "the model is declared; estimate it from a history"
        elif year := worst_year(run, self.model):
            return year
        else:
            dates = run.market.dates
            why = f"from {dates[0]} to {dates[-1]} the history has no whole year; give a longer one"
        leave_out(run, "the stressed VaR", why)
        return None

    def _leg(self, name: str, year: StressedYear | None) -> Leg:
        model, today = self.model, self._run.market
        market = today.with_changes(year.changes) if year else today

        def on(day: np.datetime64) -> Callable[[], Run]:
            return lambda: model.on(market.on(day), name, day)

        def estimate(make: Callable[[], Run]) -> Estimate:
            return model.losses(make(), HORIZON).estimate(CONFIDENCE)

        runs = [*map(on, self._dates), lambda: model.on(market, name) if year else self._today]
        # Today's goes apart, since it may warn and show its progress.
        found = [*model.each(f"mean {name}", estimate, runs[:-1]), estimate(runs[-1])]
        self._run.warn_of_few_outcomes(found[-1], f"the {name} in the capital")
        return Leg([Amount(each.var, each.var_se) for each in found], runs)


def allocated(
    internal: InternalModel, book: Book, rows: Mapping[str, Indices]
) -> list[Amount] | None:
    """Each book's, and last the whole's.

    The charge is a weighted sum of VaRs, so its contributions are the same sum of theirs. None if
    reported figures are to be split for a book that has no VaR today.
    """
    charge, model, groups = internal.charge, internal.model, PositionGroups(book, rows)

    def split_on(day: Callable[[], Run]) -> Figure:
        run = day()
        found = MarketAllocation(run, model.method, HORIZON).among(groups, in_full=False)
        return found[run.scenario.confidence.index(CONFIDENCE)].var

    values, variances = np.zeros((2, len(groups.names)))
    has_errors = False
    for leg in charge.legs:
        amount = leg.charge(charge.multiplier).value
        if not amount:
            continue
        runs = leg.runs if leg.takes_mean(charge.multiplier) else leg.runs[-1:]
        days = [*model.each("capital by book", split_on, runs[:-1]), split_on(runs[-1])]
        summed = np.sum([day.values for day in days], axis=0)
        if not summed.sum():
            return None
        weight = amount / summed.sum()
        values += weight * summed
        variances += sum((weight * day.errors) ** 2 for day in days if day.errors is not None)
        has_errors |= days[-1].errors is not None
    errors = np.sqrt(variances).tolist() if has_errors else [None] * len(values)
    return [*map(Amount, values.tolist(), errors), charge.amount]
