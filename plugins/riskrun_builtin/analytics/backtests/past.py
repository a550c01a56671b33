"""Measures today's book in many other markets: earlier days, a stressed year, resampled data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from riskrun import (
    MARKET,
    Dates,
    Estimate,
    Flags,
    Floats,
    InputError,
    LossDistribution,
    Market,
    Method,
    Moves,
    Run,
)
from riskrun_builtin.analytics.backtests.anchored import FEWEST_POSITIONS, AnchoredBook

Item = TypeVar("Item")
Value = TypeVar("Value")

_HEAVY_BOOK = 2000
_ROUNDING = 1e-11
"""Of the positions' gross losses. What it leaves of a flat book is no loss, and no exception."""


def unbroken_dates(market: Market) -> Dates:
    """The market's dates since its last gap or impossible value."""
    dates = market.dates
    broken = np.flatnonzero(~np.isin(dates, market.all_changes().dates))
    return dates[broken[-1] :] if len(broken) else dates


class Model:
    """A method on the market book alone, to be estimated afresh in each market.

    Its sampler is chosen in the first market that it meets, and owes nothing to any other report.
    """

    def __init__(
        self, run: Run, method: Method, horizons: Sequence[float] = (), levels: Sequence[float] = ()
    ) -> None:
        self.method, self._run = method, run
        self._base = run.narrowed("market", horizons, levels)
        try:
            reads = self._base.reads(method)
        except InputError:
            if not run.scenario.losses:
                raise
            # A sampler for event losses refuses to run without them.
            self._base = run.narrowed(None, horizons, levels)
            reads = self._base.reads(method)
        self.anchored: AnchoredBook | None = None
        if run.scenario.numerics == "fast" and len(run.book.positions) >= FEWEST_POSITIONS:
            self.anchored = AnchoredBook.at(run.book, run.market.spot)
            self._base = self._base.with_book(self.anchored)
        self.reads, windows = reads, reads.windows
        # Beside a declared covariance, a process takes no more than its drift from the history.
        is_declared = {"covariance", "process"} <= reads.parts and not reads.covariance_windows
        self.is_estimated = bool(windows) and not is_declared
        """Whether its risk comes from the history, and not only a drift or nothing at all."""
        self._grows = "all" in windows
        self.lookback = max((2 if size == "all" else int(size) for size in windows), default=0)
        """The fewest changes on which it can be estimated."""

    def check_history(self, dates: Dates, days: int) -> None:
        """Hold every change that the last `days` use to the scenario's rules, with its warnings."""
        first = 0 if self._grows else -1 - days - self.lookback
        self._run.market.changes_between(dates[first], dates[-1])

    def on(self, market: Market, *stream: object) -> Run:
        """The book in that market, on the random numbers that `stream` names."""
        return self._base.replicate(self.method.type, *stream).on(market)

    def losses(self, run: Run, horizon: float) -> LossDistribution:
        return run.losses(self.method, horizon)[MARKET]

    def each(
        self, label: str, work: Callable[[Item], Value], items: Sequence[Item]
    ) -> Iterator[Value]:
        """`work` for each item in order. The first goes alone, as it chooses the sampler."""
        yield from map(work, items[:1])
        # Light work is mostly Python's, which threads would only slow down.
        is_heavy = self.method.with_paths(2) or len(self._run.book.positions) >= _HEAVY_BOOK
        spread = self._run.workers.map_here if is_heavy else map
        for done, value in enumerate(spread(work, items[1:]), 2):
            self._run.progress(label, done, len(items))
            yield value


@dataclass(frozen=True)
class Forecasts:
    """Each day's loss, and the figures that were forecast for it on the day before."""

    dates: Dates
    losses: Floats
    estimates: Sequence[Estimate]

    @property
    def var(self) -> Floats:
        return np.array([estimate.var for estimate in self.estimates])

    @property
    def exceptions(self) -> Flags:
        return self.losses > self.var


class StaticBacktest:
    """Today's quantities on each of the last days, with the model estimated from earlier data."""

    def __init__(self, run: Run, method: Method, confidence: float, days: int) -> None:
        self.run, self.confidence, self.days = run, confidence, days
        self.model = Model(run, method, [1], [confidence])
        self.dates = unbroken_dates(run.market)

    @property
    def most_days(self) -> int:
        return max(len(self.dates) - 1 - self.model.lookback, 0)

    @property
    def available(self) -> str:
        """What the history has, in words."""
        dates, lookback = self.dates, self.model.lookback
        words = f"from {dates[0]} to {dates[-1]} the history has {len(dates) - 1} changes"
        if len(dates) < len(self.run.market.dates):
            words += " (before that it has a gap)"
        return f"{words}, and the first window takes {lookback}" if lookback else words

    def check(self) -> None:
        market, model = self.run.market, self.model
        model.check_history(market.dates, self.days)
        model.on(market.on(market.dates[-1 - self.days])).prepare(model.method)
        if not model.is_estimated:
            self.run.warn(
                "not_reestimated",
                f"the backtest of `{model.method.type}` uses the declared model on every day, and "
                "that may owe something to the days tested; estimate it from the history instead",
            )

    def forecasts(self) -> Forecasts:
        key = (
            "backtest",
            self.model.method.model_dump_json(fallback=id),
            self.confidence,
            self.days,
        )
        return self.run.remembered(key, self._forecasts)

    def _forecasts(self) -> Forecasts:
        market, model, book = self.run.market, self.model, self.run.book
        dates = market.dates[-1 - self.days :]
        happened = market.on(dates[-1]).changes_between(dates[0], dates[-1]).values
        previous_closes = [market.on(day) for day in dates[:-1]]

        def forecast(close: Market) -> Estimate:
            return model.losses(model.on(close, close.as_of), 1).estimate(self.confidence)

        moves = [
            Moves(close.spot, changes[None], market.years(1))
            for close, changes in zip(previous_closes, happened, strict=True)
        ]
        estimates = list(model.each(f"backtest of {model.method.type}", forecast, previous_closes))
        if (anchored := model.anchored) is None:
            losses = [_net(book.position_losses(move)) for move in moves]
            return Forecasts(dates[1:], np.array(losses), estimates)
        netted = np.concatenate([anchored.revaluation(m.spot, m.years)(m) for m in moves])
        # No day's gross loss is at hand, so that of one large move stands for them all.
        large = Moves(market.spot, np.abs(happened).max(axis=0)[None], market.years(1))
        rounding = _ROUNDING * np.abs(book.position_losses(large)).sum()
        estimates = [replace(x, var=0.0) if abs(x.var) <= rounding else x for x in estimates]
        return Forecasts(dates[1:], np.where(np.abs(netted) > rounding, netted, 0.0), estimates)


def _net(losses: Floats) -> float:
    total = float(losses.sum())
    return total if abs(total) > _ROUNDING * np.abs(losses).sum() else 0.0
