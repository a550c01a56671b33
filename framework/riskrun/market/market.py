"""The past changes of a day's factors, and the market as it was on earlier days."""

import copy
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from riskrun.core.arrays import Dates, Floats, Indices
from riskrun.core.component import Component, Settings
from riskrun.core.errors import InputError, listing
from riskrun.core.fields import WindowLength
from riskrun.core.files import Files
from riskrun.core.findings import Warn
from riskrun.market.calendar import periods_between
from riskrun.market.covariance import Covariance
from riskrun.market.curve import MarketCurve
from riskrun.market.history import Changes, History
from riskrun.market.moves import Spot
from riskrun.market.review import Review
from riskrun.market.snapshot import Snapshot
from riskrun.market.source import Source

if TYPE_CHECKING:
    from riskrun.scenario.model import Scenario


class Market(Snapshot):
    """The factors that a run uses. Every array of factors is in the order of `factors`."""

    def __init__(
        self,
        scenario: "Scenario",
        sources: Sequence[Source],
        levels: Floats,
        as_of: date | None,
        curves: Mapping[str, MarketCurve],
        files: Files,
        warn: Warn,
        deltas: Callable[[], Floats | None] = lambda: None,
    ) -> None:
        super().__init__(scenario, sources, levels, as_of, curves, files, warn)
        self.has_history = bool(sources) and all(s.observed.history is not None for s in sources)
        self._deltas = deltas
        self._windows: dict[int, Changes] = {}
        self._period: Changes | None = None
        self._pick: Callable[[int], Indices] | None = None
        self.windows_asked: frozenset[WindowLength] = frozenset()
        """The windows that `changes` has given, which show how far back a model looks."""
        self._watchers: tuple[set[WindowLength], ...] = ()

    def last_date(self, name: str) -> date | None:
        """The date of a factor's latest value, if it has a history."""
        track = self._sources[self.index(name)].observed.history
        if track is None:
            return None
        last: date = track.seen[track.seen <= np.datetime64(self.as_of)][-1].item()
        return last

    def absences(self, days: int) -> dict[str, tuple[date, date]]:
        """Each factor's longest stretch without a value since the oldest began, if over `days`."""
        oldest, found = min(source.track.seen[0] for source in self._sources), {}
        for source in self._sources:
            dates = np.append(oldest, source.track.seen)
            at = int(np.diff(dates).argmax())
            if dates[at + 1] - dates[at] > np.timedelta64(days, "D"):
                found[source.factor.name] = dates[at].item(), dates[at + 1].item()
        return found

    @property
    def dates(self) -> Dates:
        """Every date up to today on which all factors have a level, carried or not."""
        return self._history.dates[self._history.first : self._today + 1]

    def changes(self, asker: Settings | None = None, window: WindowLength | None = None) -> Changes:
        """The latest changes: `window` of them, else the estimator's, else the scenario's.

        `asker` is that estimator, which may have a key `window`. Data that breaks the scenario's
        rules is an input error, and implausible data a warning.
        """
        window = window or getattr(asker, "window", None) or self._scenario.window
        self.windows_asked |= {window}
        for windows in self._watchers:
            windows.add(window)
        if self._period is not None:
            return self._period
        if not self._sources:
            # A book of home cash has no factor, and so no risk on any day.
            count = 250 if window == "all" else max(int(window), 2)
            return Changes(np.full(count, "NaT", "datetime64[D]"), np.zeros((count, 0)))
        self._need_history(asker)
        available = max(0, self._today - self._history.first)
        count = available if window == "all" else int(window)
        if count > available or count < 2:
            raise self._too_short(asker, count, available)
        if count not in self._windows:
            start = self._today - count
            found = self._changes(start, self._today)
            if self._pick:
                found = Changes(found.dates, found.values[self._pick(count)])
            found.values.setflags(write=False)
            self._windows[count] = found
            if self._warn:
                self._review.of_window(start, self._today)
        return self._windows[count]

    def changes_between(self, first: np.datetime64, last: np.datetime64) -> Changes:
        """Each period's change from one day's close to another's, under the rules of `changes`."""
        rows = self._closes(first, last)
        found = self._changes(*rows)
        self._review_period(*rows)
        return found

    def move_between(self, first: np.datetime64, last: np.datetime64) -> Floats:
        """The whole change from one day's close to another's, whatever gaps lie between.

        It is what happened, so a series that was filled in from a proxy takes no residual.
        """
        history, rows = self._history, self._closes(first, last)
        closes, today = history.dates[list(rows)], np.datetime64(self.as_of)
        move: Floats = history.as_known(history.move(*rows)[None], closes, today, residuals=False)[
            0
        ]
        self._review_period(*rows)
        return move

    def all_changes(self, *, residuals: bool = True) -> Changes:
        """Every change up to today that the scenario's rules allow. It gives no warnings.

        Without `residuals`, a series that was filled in from a proxy moves only with that.
        """
        history, today = self._history, np.datetime64(self.as_of)
        rows = history.sound_rows(self._today)
        changes = np.ascontiguousarray(np.diff(history.path, axis=0))
        changes = history.as_known(changes, history.dates, today, residuals=residuals)
        return Changes(history.dates[rows], changes[rows - 1])

    def on(self, day: np.datetime64) -> Self:
        """The market as it was known on one of `dates`. It raises errors, but gives no warnings."""
        row = self._history.row_on(day)
        past = self._quiet_copy()
        past.as_of = cast(date, day.item())
        past.spot = Spot(self._past_levels[row], self.spot.is_log)
        past._past_levels, past._today = self._past_levels, row
        return past

    def with_changes(self, period: Changes) -> Self:
        """These levels, with `period` in the place of every window. It gives no warnings."""
        other = self._quiet_copy()
        other._period = period
        period.values.setflags(write=False)
        return other

    def resampled(self, pick: Callable[[int], Indices]) -> Self:
        """These levels, with the rows `pick(n)` of each window of n. It gives no warnings."""
        other = self._quiet_copy()
        other._pick = pick
        return other

    def _quiet_copy(self) -> Self:
        if self.has_history:
            _ = self._today  # Found now, so that no copy lays the history out again.
        other = copy.copy(self)
        other._windows, other._warn, other.windows_asked = {}, None, frozenset()
        return other

    def _changes(self, start: int, end: int) -> Changes:
        history = self._history
        found, closes = history.changes(start, end), history.dates[start : end + 1]
        return Changes(
            found.dates, history.as_known(found.values, closes, np.datetime64(self.as_of))
        )

    def _review_period(self, start: int, end: int) -> None:
        if self._warn:
            self._review.of_period(start, end)

    def _closes(self, first: np.datetime64, last: np.datetime64) -> tuple[int, int]:
        """The rows of the last closes on or before two days."""
        history, scenario, dates = self._history, self._scenario, self.dates
        if not len(dates) or first < dates[0] or last > np.datetime64(self.as_of):
            span = f"runs from {dates[0]} to {dates[-1]}" if len(dates) else "has no common date"
            remedy = "choose dates inside it"
            if len(dates) and first < dates[0] and min(history.starts) < max(history.starts):
                span += f" ({history.youngest.factor.name} starts last)"
                remedy += f", or {history.youngest.if_too_short}"
            raise InputError(f"{first} to {last} is outside the history, which {span}; {remedy}")
        start, end = history.row_on(first), history.row_on(last)
        for day, close in ((first, history.dates[start]), (last, history.dates[end])):
            if periods_between(close, day, scenario.period) > max(scenario.max_age, 1):
                raise InputError(
                    f"the history has no close near {day}, as its last before then is on {close}; "
                    "choose other dates, or fill the values in"
                )
        if start >= end:
            raise InputError(
                f"the history has no change from {first} to {last}; give two closes, the earlier "
                "first: one day's move starts at the close before it"
            )
        return start, end

    @cached_property
    def _history(self) -> History:
        self._need_history(None)
        return History(self._sources, self._scenario)

    @cached_property
    def _review(self) -> Review:
        return Review(self._history, self.warn, self._deltas)

    @cached_property
    def _today(self) -> int:
        return self._history.row_on(np.datetime64(self.as_of))

    @cached_property
    def _past_levels(self) -> Floats:
        levels = np.tile(self.spot.levels, (len(self._history.dates), 1))
        for column, source in enumerate(self._sources):
            if not source.observed.holds_changes:
                track, quoted = source.track, source.observed.quoted
                rows = np.searchsorted(track.dates, self._history.dates, "right") - 1
                levels[:, column] = track.values[np.maximum(rows, 0)]
                # Old quotes are for the shares of their day; today's quantities need today's.
                if quoted and self.spot.is_log[column]:
                    levels[:, column] *= quoted.values[-1] / track.values[-1]
                elif quoted:
                    levels[:, column] += quoted.values[-1] - track.values[-1]
        return levels

    def _need_history(self, estimator: Settings | None) -> None:
        if not self.has_history:
            lacking = [s.factor.name for s in self._sources if s.observed.history is None]
            who = f"`{estimator.type}`" if isinstance(estimator, Component) else "this"
            remedy = "give the factors a `history`"
            if isinstance(estimator, Covariance):
                remedy += ", or declare the covariance"
            names = listing(lacking) or "a book without factors"
            message = f"{who} needs past changes, but there are none for {names}; {remedy}"
            raise InputError(message, component=estimator)

    def _too_short(self, estimator: Settings | None, count: int, available: int) -> InputError:
        youngest = self._history.youngest
        if count < 2 <= available:
            message = "a window of one change says nothing about risk; make `window` 2 or more"
        else:
            remedy = f"set `window` to {available} or `all`, " if available >= 2 else ""
            message = (
                f"the window needs {max(count, 2)} changes, but up to {self.as_of} the history has "
                f"{available} ({youngest.factor.name} starts on {youngest.track.dates[0]}); "
                f"{remedy}give a longer history, or {youngest.if_too_short}"
            )
        owner = estimator if getattr(estimator, "window", None) else None
        if owner is None and "window" not in self._scenario.model_fields_set:
            return youngest.group.error(message, "history")
        return InputError(message, key=("window",), component=owner)


def sources_of(market: Market) -> Sequence[Source]:
    return market._sources


def watched(market: Market) -> tuple[Market, set[WindowLength]]:
    """A quiet copy, and a set that gathers the windows asked of it or of its own copies."""
    other, windows = market._quiet_copy(), set[WindowLength]()
    other._watchers += (windows,)
    return other, windows
