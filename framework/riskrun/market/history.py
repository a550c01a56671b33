"""The factors' histories on common dates, and the windows of changes cut from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.arrays import DAY, Dates, Floats, Indices
from riskrun.core.errors import InputError, Problems, listing
from riskrun.market.calendar import LONGEST_HOLE, are_crowded, common_rows, spacing_fault
from riskrun.market.source import Source
from riskrun.market.today import ended_early

if TYPE_CHECKING:
    from riskrun.scenario.model import Scenario


@dataclass(frozen=True)
class Changes:
    """Each factor's change in each period (periods x factors), dated by the period's end."""

    dates: Dates
    values: Floats


class History:
    """One row per date. Row 0 precedes all data, so that a first row of returns is a change too."""

    def __init__(self, sources: Sequence[Source], scenario: "Scenario") -> None:
        self.sources, self.period = sources, scenario.period
        dates = common_rows([source.track.dates for source in sources], self.period)
        self.dates: Dates = np.concatenate([dates[:1] - DAY, dates])
        shape = (len(self.dates), len(sources))
        self.path = np.empty(shape, order="F")
        """Log levels, or levels for absolute changes. Blanks repeat the last value."""
        self.age = np.empty(shape, np.int32, order="F")
        """How many values the factor has missed since its last. On a holiday none is missed."""
        self.starts = []
        for column, source in enumerate(sources):
            self.path[:, column], age, start = source.laid_out(self.dates)
            if len(source.closed) and scenario.gaps != "drop":
                missed = np.cumsum(~source.is_closed(self.dates))
                age = missed - missed[np.arange(len(age)) - age]
            self.age[:, column] = age
            self.starts.append(start)
        self.first = max(self.starts)
        """The first row from which every factor has a value."""
        self.youngest = sources[int(np.argmax(self.starts))]
        if scenario.gaps == "drop":
            common = np.flatnonzero(~self.age.any(axis=1) & (np.arange(shape[0]) >= self.first))
            self.dates, self.first = self.dates[common], 0
            self.path, self.age = self.path[common], self.age[common]
        self._oldest = self.age.max(axis=1)
        self._longest_carry = scenario.longest_carry
        self._sound: tuple[int, Floats] = len(self.dates), np.zeros((0, len(sources)))
        """The first row and the changes of the longest span that the rules have allowed."""
        self._backfills = {at: s.backfill for at, s in enumerate(sources) if s.backfill}

    def row_on(self, day: np.datetime64) -> int:
        """The last row on or before the day."""
        return int(np.searchsorted(self.dates, day, "right")) - 1

    def changes(self, start: int, end: int) -> Changes:
        """The changes from row `start` to row `end`, if the scenario's rules allow them."""
        dates = self.dates[start : end + 1]
        first, sound = self._sound
        # A backtest asks for hundreds of windows inside one span that has passed already.
        if first <= start and end <= first + len(sound):
            values = sound[start - first : end - first]
        else:
            values = self._sound_changes(start, end)
            if len(values) > len(sound):
                self._sound = start, values
        if len(self.sources) > 1 and are_crowded(dates, self.period):
            raise InputError(
                f"from {dates[0]} to {dates[-1]} the series fall on different days of the "
                f"{self.period}, so their changes cannot be compared; date them alike",
                key=("factors",),
            )
        if fault := spacing_fault(dates, self.period):
            raise InputError(f"from {dates[0]} to {dates[-1]} the history {fault}", key=("period",))
        return Changes(dates[1:], values)

    def as_known(
        self, changes: Floats, closes: Dates, day: np.datetime64, *, residuals: bool = True
    ) -> Floats:
        """The changes between these closes, with each proxy fitted to what was known on `day`."""
        if not (late := {at: b for at, b in self._backfills.items() if closes[0] < b.dates[-1]}):
            return changes
        changes = changes.copy()
        for column, backfill in late.items():
            changes[:, column] += backfill.revision(closes, day, residuals)
        return changes

    def _sound_changes(self, start: int, end: int) -> Floats:
        values = np.diff(np.ascontiguousarray(self.path[start : end + 1]), axis=0)
        is_stale = self._oldest[start : end + 1].max() > self._longest_carry
        if is_stale or np.isnan(values).any() or (self.period == "day" and self.holes(start, end)):
            self._refuse(start, end)
        values.setflags(write=False)
        return values

    def sound_rows(self, end: int) -> Indices:
        """The rows up to `end` whose change from the row before the scenario's rules allow."""
        rows = slice(self.first, end + 1)
        known = (self._oldest[rows] <= self._longest_carry) & ~np.isnan(self.path[rows]).any(axis=1)
        near = np.diff(self.dates[rows]).astype(np.int64) <= LONGEST_HOLE[self.period]
        return self.first + 1 + np.flatnonzero(known[1:] & known[:-1] & near)

    def move(self, start: int, end: int) -> Floats:
        """The change from one row to another. Only a history of returns needs the rows between."""
        for column, source in enumerate(self.sources):
            spans = [(start, end)] if source.observed.holds_changes else [(start,) * 2, (end,) * 2]
            for first, last in spans:
                ages = self.age[first : last + 1, column]
                if ages.max() > self._longest_carry:
                    row = first + int(ages.argmax())
                    before = self._last_seen(source, row)
                    fault = f"is blank on {self.dates[row]}, after its value of {before}"
                    raise source.error(f"{fault}; choose other dates, or fill the values in")
                if error := self._impossible(column, first, last):
                    raise error
        move: Floats = self.path[end] - self.path[start]
        return move

    def holes(self, start: int, end: int) -> list[int]:
        """The rows after which too many days are missing."""
        apart = np.diff(self.dates[start : end + 1]).astype(np.int64)
        return [start + int(row) for row in np.flatnonzero(apart > LONGEST_HOLE[self.period])]

    def _refuse(self, start: int, end: int) -> None:
        problems, today, allowed = Problems(), self.dates[end], self._longest_carry
        overdue = np.flatnonzero(self.age[end] > allowed).tolist()
        ended = [column for column in overdue if self.sources[column].track.seen[-1] < today]
        if ended:
            rule = f"a blank is carried for {allowed} periods" if allowed else "`gaps` is error"
            late = [self.sources[column] for column in ended]
            problems.add(ended_early(late, self.sources, f"before {today}, and {rule}"))
        for column in sorted({*range(len(self.sources))} - {*ended}):
            if error := self._impossible(column, start, end) or self._gap(column, start, end):
                problems.add(error)
        problems.raise_any()
        before = self.dates[self.holes(start, end)[-1]]
        raise InputError(
            f"{listing(s.factor.name for s in self.sources)} have no common date for more than a "
            f"month after {before}; set `gaps: carry`, or shorten the `window`",
            key=("gaps",),
        )

    def _impossible(self, column: int, start: int, end: int) -> InputError | None:
        if not np.isnan(self.path[start : end + 1, column]).any():
            return None
        source = self.sources[column]
        span = self.span(source.track.dates, start, end)
        used = source.track.values[span]
        bad = np.isnan(used) if source.observed.holds_changes else used <= 0
        return source.no_log_change(source.track, span.start + int(np.flatnonzero(bad)[0]))

    def _gap(self, column: int, start: int, end: int) -> InputError | None:
        source, allowed = self.sources[column], self._longest_carry
        track, remedy = source.track, "fill the values in, or shorten the `window`"
        dates = track.seen[self.span(track.seen, start, end)]
        holes = np.flatnonzero(np.diff(dates).astype(np.int64) > LONGEST_HOLE["day"])
        if self.period == "day" and len(holes):
            before, after = dates[holes[-1]], dates[holes[-1] + 1]
            return source.error(
                f"has no value between {before} and {after}, which is no single day's move; "
                f"{remedy} to at most {end - self.row_on(after)}"
            )
        blanks = start + np.flatnonzero(self.age[start : end + 1, column] > allowed)
        if not len(blanks):
            return None
        last = self._last_seen(source, blanks[-1])
        if allowed:
            fault = f"is blank for more than {allowed} periods after {last}"
            return source.error(f"{fault}; set `gaps: drop`, {remedy}")
        fault = f"is blank on {self.dates[blanks[-1]]}, after its value of {last}"
        return source.error(f"{fault}; set `gaps: carry` or `gaps: drop`, {remedy}")

    def _last_seen(self, source: Source, row: int) -> np.datetime64:
        seen = source.track.seen
        last: np.datetime64 = seen[max(np.searchsorted(seen, self.dates[row], "right") - 1, 0)]
        return last

    def span(self, dates: Dates, start: int, end: int) -> slice:
        """The part of a series' own dates that the window draws on."""
        first, last = np.searchsorted(dates, self.dates[[start, end]], "right")
        return slice(max(int(first) - 1, 0), int(last))
