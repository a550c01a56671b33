"""Warns of what is implausible in the stretches of history that a run uses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from riskrun.core.arrays import Dates, Floats
from riskrun.core.errors import listing
from riskrun.core.findings import Warn
from riskrun.market.calendar import LONGEST_HOLE
from riskrun.market.history import History
from riskrun.market.source import Source
from riskrun.tables.own_scale import CONTEXT, Outlier, coarse_digit, may_have_outliers, outliers
from riskrun.tables.quality import JUMP_RATIO, jump_rows, series_warnings

_SHORTEST_PEG = 60
_LEAST_RELATIVE_JUMP = 0.05
"""Below this, a pegged rate's rare tick would be far outside its usual changes."""
_LEAST_RATE_JUMP, _LEAST_SHARE_OF_A_RATE = 0.009, 0.18
"""Above a central bank's large step: in points where rates are low, and a share where high."""
_FINEST_COARSE_DIGIT = 5e-4
"""As a share of a level, or of 100% for a rate. So yields to the basis point are never coarse."""


class Review:
    """Each finding is told once, however many of the stretches hold it."""

    def __init__(self, history: History, warn: Warn, deltas: Callable[[], Floats | None]) -> None:
        self._history, self._warn, self._deltas = history, warn, deltas
        self._told: set[tuple[object, ...]] = set()

    def of_window(self, start: int, end: int) -> None:
        """The rows from which a model is estimated."""
        self._between(start, end, is_window=True)

    def of_period(self, start: int, end: int) -> None:
        """Any other rows. There, a peg is no news if it is known already or lasts only days."""
        self._between(start, end, is_window=False)

    def _between(self, start: int, end: int, is_window: bool) -> None:
        history, first = self._history, max(start - CONTEXT, 0)
        near = history.path[first : end + CONTEXT]
        may_jump = may_have_outliers(near, slice(start - first, end - first))
        for column, source in enumerate(history.sources):
            self._blanks(column, start, end)
            self._proxy(source, start, end)
            span = history.span(source.track.dates, start, end)
            own = _own_start(source)
            span = slice(max(span.start, own), max(span.stop, own))
            self._levels(column, span, start, end, is_window)
            if may_jump[column]:
                self._outliers(column, span, (start, end) if is_window else None)
            if is_window and not source.observed.holds_changes:
                self._last_digit(source, source.track.values[span])
                for leg in source.track.legs:
                    levels = leg.values[history.span(leg.dates, start, end)]
                    self._last_digit(source, levels, is_a_leg=True)
        for row in history.holes(start, end):
            between = f"between {history.dates[row]} and {history.dates[row + 1]}"
            message = f"there are no values {between}; that move counts as one period's"
            self._warn("gaps_skipped", message)

    def _is_news(self, *finding: object) -> bool:
        is_news = finding not in self._told
        self._told.add(finding)
        return is_news

    def _blanks(self, column: int, start: int, end: int) -> None:
        history, source = self._history, self._history.sources[column]
        blanks = history.dates[start + np.flatnonzero(history.age[start : end + 1, column])]
        if len(blanks) and len(blanks := blanks[~source.is_closed(blanks)]):
            message = f"{source.name} is blank on {listing(blanks, 4)}"
            self._warn("gaps_filled", f"{message}; its last value was carried forward")

    def _proxy(self, source: Source, start: int, end: int) -> None:
        backfill = source.backfill
        if backfill is None or self._history.dates[start] >= backfill.dates[-1]:
            return
        fit = backfill.regression.latest
        size = f"{fit.deviation:.2%}" if source.factor.change == "log" else f"{fit.deviation:.3g}"
        self._warn(
            "proxied",
            f"{source.name} starts on {backfill.start}; before that, its change is taken as "
            f"{fit.beta:.3g} times that of {backfill.proxy_name}, plus a residual with a deviation "
            f"of {size}, as fitted to {fit.count} changes",
            subjects=[source.factor.name],
        )
        if proxy := source.unheld_proxy:
            span = self._history.span(proxy.track.dates, start, end)
            if found := self._new_outliers(proxy, span, math.inf):
                message = f"the proxy {_described(proxy, found)}"
                self._warn("jump", message, subjects=[proxy.factor.name], wider=True)

    def _own_levels(self, column: int, span: slice, start: int, end: int) -> tuple[Dates, Floats]:
        history, source = self._history, self._history.sources[column]
        if not source.observed.holds_changes:
            return source.track.dates[span], source.track.values[span]
        dates, path = history.dates[start : end + 1], history.path[start : end + 1, column]
        is_own = ~source.is_closed(dates) | np.isin(dates, source.track.dates)
        if source.backfill:
            is_own &= dates >= source.backfill.dates[-1]
        # Levels that were taken for returns would overflow, and have their own warning.
        is_log = source.factor.change == "log"
        levels = np.exp(np.clip(path - path[0], -700, 700)) if is_log else path
        return dates[is_own], levels[is_own]

    def _levels(self, column: int, span: slice, start: int, end: int, is_window: bool) -> None:
        """The rules that hold for any series, whatever its own scale."""
        factor = self._history.sources[column].factor
        dates, levels = self._own_levels(column, span, start, end)
        is_log, is_price = factor.change == "log", factor.role == "price"
        for code, text in series_warnings(factor.name, dates, levels, log=is_log, price=is_price):
            if code == "constant_series":
                if not is_window and (end - start < _SHORTEST_PEG or (code, column) in self._told):
                    continue
                self._told.add((code, column))
            elif code == "jump":
                if not self._is_news(text):
                    continue
                window = (start, end) if is_window else None
                text += self._share_of_var(column, dates[jump_rows(levels) + 1], window)
            self._warn(code, text)

    def _outliers(self, column: int, span: slice, window: tuple[int, int] | None) -> None:
        """Changes far outside the series' own, but for those that `_levels` has told of."""
        source = self._history.sources[column]
        told_above = math.log(JUMP_RATIO) if source.factor.change == "log" else math.inf
        if not (found := self._new_outliers(source, span, told_above)):
            return
        rows_moved = [one.at + step for one in found for step in range(1, 2 + one.is_undone)]
        message = _described(source, found)
        message += self._share_of_var(column, source.track.dates[rows_moved], window)
        self._warn("jump", message, subjects=[source.factor.name], wider=True)

    def _new_outliers(self, source: Source, span: slice, largest: float) -> list[Outlier]:
        """Those up to the size `largest` in a span of its track, each by the row that it leaves."""
        first = max(span.start - CONTEXT, _own_start(source))
        near = slice(first, span.stop + CONTEXT)
        changes, least = _changes_and_floors(source, source.track.values[near])
        # An episode may span a long hole, over which any move is ordinary.
        apart = np.diff(source.track.dates[near]).astype(np.int64)
        least[apart > LONGEST_HOLE[self._history.period]] = math.inf
        within = slice(span.start - first, max(span.stop - 1, span.start) - first)
        return [
            replace(one, at=first + one.at)
            for one in outliers(changes, within, least)
            if abs(changes[one.at]) <= largest and self._is_news(source.factor, first + one.at)
        ]

    def _share_of_var(self, column: int, days: Dates, window: tuple[int, int] | None) -> str:
        """By how much the book's deviation would move without a factor's changes on these days."""
        if window is None or (deltas := self._deltas()) is None:
            return ""
        history, (start, end) = self._history, window
        changes = history.changes(start, end)
        rows = np.searchsorted(changes.dates, days[days <= changes.dates[-1]])
        profits = changes.values @ deltas
        without = profits.copy()
        without[rows] -= changes.values[rows, column] * deltas[column]
        if not profits.std():
            return ""
        share = 1 - without.std() / profits.std()
        if share < -0.01:
            return f". Without it, the book's normal VaR would be {-share:.0%} higher"
        part = f"{share:.0%}" if share >= 0.01 else "under 1%"
        return f". It makes {part} of the book's normal VaR"

    def _last_digit(self, source: Source, levels: Floats, is_a_leg: bool = False) -> None:
        factor = source.factor
        # An exchange rate may have been written the other way round.
        may_be_inverted = factor.role == "fx" and levels.all()
        for written in (levels, 1 / levels) if may_be_inverted else (levels,):
            if not (digit := coarse_digit(written)):
                continue
            size = 1.0 if factor.is_a_rate else float(np.abs(written).mean())
            if digit >= _FINEST_COARSE_DIGIT * size:
                step = f"{100 * digit:g} points" if factor.is_a_rate else f"{digit:g}"
                name = f"a leg of {source.name}" if is_a_leg else source.name
                self._warn(
                    "coarse_levels",
                    f"{name} is rounded to {step}, which is about as large as its usual "
                    "change, so the rounding counts as risk; export it with more digits",
                    subjects=[factor.name],
                )
                return


def _own_start(source: Source) -> int:
    """The first row of its track that does not come from a proxy."""
    return int(np.searchsorted(source.track.dates, source.backfill.start)) if source.backfill else 0


def _changes_and_floors(source: Source, values: Floats) -> tuple[Floats, Floats]:
    """The changes from each value to the next, and for each the size below which it is no jump."""
    is_log, holds_changes = source.factor.change == "log", source.observed.holds_changes
    if holds_changes:
        changes = values[1:]
    else:
        changes = np.diff(np.log(np.where(values > 0, values, np.nan)) if is_log else values)
    if is_log:
        return changes, np.full(len(changes), _LEAST_RELATIVE_JUMP)
    levels = np.zeros(len(changes)) if holds_changes else np.abs(values[:-1])
    if source.factor.is_a_rate:
        return changes, np.maximum(_LEAST_RATE_JUMP, _LEAST_SHARE_OF_A_RATE * levels)
    return changes, _LEAST_RELATIVE_JUMP * levels


def _described(source: Source, found: Sequence[Outlier]) -> str:
    worst = max(found, key=lambda one: one.multiple)
    dates, ends = source.track.dates, slice(worst.at, worst.at + 2)
    before, after = source.track.values[ends]
    if source.observed.holds_changes:
        is_log = source.factor.change == "log"
        move = f"changes by {np.expm1(after):+.1%}" if is_log else f"changes by {after:+.6g}"
    elif source.factor.is_a_rate:
        move = f"goes from {100 * before:.6g}% to {100 * after:.6g}%"
    else:
        move = f"goes from {before:.6g} to {after:.6g}"
    back = " and back again" if worst.is_undone else ""
    size = "though it is otherwise still"
    if np.isfinite(worst.multiple):
        size = f"which is {worst.multiple:,.0f} times its usual change"
    others = [dates[one.at + 1] for one in found if one is not worst]
    also = f" (it also jumps on {listing(others, 5)})" if others else ""
    return (
        f"{source.name} {move} on {dates[worst.at + 1]}{back}, {size}{also}; the change is used as "
        "it stands, so correct the history if it is not real"
    )
