"""The keys that describe past losses, and how a register is split into cells' events."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from riskrun import (
    EventSource,
    Flags,
    InputError,
    LossEvents,
    LossProcess,
    Nightly,
    Place,
    PluginError,
    Problems,
    Run,
    Severity,
    TableSource,
    checked,
    folded,
    invalid,
    listing,
)

_MOST_ROWS_NAMED = 5

Places = Callable[[int], Place] | None
"""Where each row of a table is. An event source has no rows."""


def _source_or_table(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, EventSource | TableSource):
        return value
    if info.context is None:
        raise invalid("outside a scenario, give an instance of EventSource or TableSource")
    named = value.get("type") if isinstance(value, Mapping) else None
    tables = info.context.registry.names(TableSource.kind)
    is_source = isinstance(named, str) and named not in tables and "path" not in value
    return (EventSource if is_source else TableSource).from_value(value, info.context)


Events = Annotated[
    TableSource | EventSource,
    PlainValidator(_source_or_table, json_schema_input_type=TableSource | EventSource),
]


class Register(LossProcess):
    """A process whose severity may rest on past losses."""

    warning_codes: ClassVar[tuple[str, ...]] = ("few_events", "observed_shortened", "suspect_cell")

    severity: Severity = Field(description="The distribution of one loss.")
    events: Annotated[Events | None, Nightly()] = Field(
        default=None, description="Past losses: a table of dates and amounts, or an event source."
    )
    observed: list[date] | None = Field(
        default=None,
        description="The first and last day on which `events` were collected. Default: the time "
        "from the first event to the last.",
    )
    threshold: float = Field(
        default=0, ge=0, description="Smaller losses are left out, of the data and of the model."
    )
    by: list[str] = Field(default=[], description="Columns of `events` that split it into cells.")

    @model_validator(mode="after")
    def _check_register(self) -> Self:
        for key in ("observed", "by"):
            if getattr(self, key) and self.events is None:
                raise invalid(f"`{key}` describes `events`; give those, or remove it", key)
        observed = self.observed
        if observed is not None and (len(observed) != 2 or observed[0] > observed[1]):
            raise invalid("this is not a period; write [first day, last day]", "observed")
        if self.by and self.observed is None:
            raise invalid(
                "`by` needs `observed`; give the days on which events were collected", "by"
            )
        if self.by and isinstance(self.events, EventSource):
            raise invalid(f"'{self.events.type}' has no columns to split by; remove this", "by")
        return self

    def events_by_cell(self, run: Run) -> tuple[Mapping[str, LossEvents | None], float]:
        """Each cell's past losses, with the days observed as `span`, and their threshold."""
        if self.events is None:
            return {self.name: None}, self.threshold
        found, names, place = self._read(self.events, run)
        cells, as_of = np.array(names, dtype=object), run.scenario.as_of
        known = found.dates <= np.datetime64(as_of or date.max)
        self._refuse_bad_rows(found, known, place)
        observed, span = self._observed(run), found.span
        if not known.any():
            until = f" up to `as_of`, {as_of}" if len(known) else ""
            raise self.error(f"there are no events{until}; check the table and `where`", "events")
        if observed and span and observed[1] - observed[0] > 1.05 * (span[1] - span[0]):
            run.warn(
                "suspect_cell",
                f"the data of '{self.name}' runs from {span[0]} to {span[1]}, but `observed` is "
                "longer, which lowers its rate; shorten `observed`, or leave it out",
            )
        used = np.flatnonzero(known & (found.amounts >= self.threshold))
        return {
            name: LossEvents(found.dates[own], found.amounts[own], found.facts, observed)
            for name in self._cell_names(run, set(cells[known]), set(cells[used]))
            for own in [used[cells[used] == name]]
        }, self.threshold

    def _read(
        self, source: TableSource | EventSource, run: Run
    ) -> tuple[LossEvents, list[str], Places]:
        """The events, and the cell and the place of each."""
        if isinstance(source, EventSource):
            found = source.events(run)
            dates = np.asarray(found.dates, dtype="datetime64[D]")
            if np.isnat(dates).any():
                raise PluginError("returned an event without a date", source)
            amounts = checked(found.amounts, (len(dates),), source, "amounts")
            return replace(found, dates=dates, amounts=amounts), [self.name] * len(dates), None
        table = run.tables.events(source, by=self.by)
        groups = table.groups if self.by else [()] * len(table.dates)
        names = {group: "/".join((self.name, *group)) for group in set(groups)}
        if len(set(names.values())) < len(names):
            message = "two combinations of these columns give one name; take the `/` out of them"
            raise self.error(message, "by")
        return LossEvents(table.dates, table.amounts), [names[g] for g in groups], table.place

    def _refuse_bad_rows(self, events: LossEvents, known: Flags, place: Places) -> None:
        dates, amounts, problems = events.dates, events.amounts, Problems()

        def refuse(bad: Flags, fault: str, remedy: str) -> None:
            found = np.flatnonzero(bad & known).tolist()
            more = len(found) - _MOST_ROWS_NAMED
            for row in found[:_MOST_ROWS_NAMED]:
                also = f" (as are {more:,} more)" if more > 0 and row == found[-more - 1] else ""
                loss = f"the loss of {amounts[row]:,.10g} on {dates[row]}"
                message, at = f"{loss} is {fault}{also}; {remedy}", place(row) if place else None
                problems.add(InputError(message, place=at, key=("events",), component=self))

        refuse(amounts < 0, "negative", "write losses as positive amounts, net of any recovery")
        if type(self.severity).fit_ranking is not Severity.fit_ranking and not self.threshold:
            remedy = "remove the row, or give the cell a `threshold`"
            refuse(amounts == 0, "zero, which no fitted severity can give", remedy)
        if self.observed:
            first, last = self.observed
            outside = (dates < np.datetime64(first)) | (dates > np.datetime64(last))
            fault = f"outside `observed`, {first} to {last}"
            refuse(outside, fault, "correct its date, remove the row, or widen `observed`")
        problems.raise_any()

    def _observed(self, run: Run) -> tuple[date, date] | None:
        if self.observed is None:
            return None
        (first, last), as_of = self.observed, run.scenario.as_of
        if as_of is None or as_of >= last:
            return first, last
        if as_of < first:
            raise self.error(f"this starts after `as_of`, {as_of}; move one of them", "observed")
        run.warn(
            "observed_shortened",
            f"the events of '{self.name}' are used only up to `as_of`, {as_of}, and not to {last}",
        )
        return first, as_of

    def _cell_names(self, run: Run, names: set[str], reached: set[str]) -> list[str]:
        if reached and (left_out := sorted(names - reached)):
            message = f"no event of {listing(left_out)} reaches the `threshold`"
            run.warn("few_events", f"{message}, so there is no such cell")
        uses = Counter(map(folded, names))
        suspect = [
            name for name in sorted(names) if uses[folded(name)] > 1 or "" in name.split("/")
        ]
        if self.by and suspect:
            run.warn(
                "suspect_cell",
                f"`by` makes the cells {listing(suspect)} from values that are blank, or differ "
                "only in case; correct the register if they are not meant",
            )
        return sorted(reached or names)
