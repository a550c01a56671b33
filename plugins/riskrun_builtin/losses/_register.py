"""The keys that describe past losses, and how a register is split into cells' events."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from riskrun import (
    EventRows,
    EventSource,
    Flags,
    InputError,
    LossEvents,
    LossProcess,
    Nightly,
    Problems,
    Run,
    Severity,
    TableSource,
    folded,
    invalid,
    listing,
)
from riskrun_builtin.losses._inflation import Inflation, Prices, prices_of
from riskrun_builtin.losses._past import Past
from riskrun_builtin.losses._symptoms import warn_of_cap, warn_of_trend

_MOST_ROWS_NAMED, _MOST_OTHER_LINES = 20, 100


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


def _others(past: Past, events: list[int]) -> str:
    """As in ` (2 more like this: lines 30, 31)`."""
    lines = [place.line for place in map(past.place, events[:_MOST_OTHER_LINES]) if place]
    where = f": lines {listing(lines, _MOST_OTHER_LINES)}" if lines else ""
    if lines and len(events) > len(lines):
        where += f" and {len(events) - len(lines):,} more"
    return f" ({len(events):,} more like this{where})"


class Register(LossProcess):
    """A process whose severity may rest on past losses."""

    warning_codes: ClassVar[tuple[str, ...]] = (
        "capped_amounts",
        "few_events",
        "observed_shortened",
        "severity_trend",
        "suspect_cell",
    )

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
        default=0,
        ge=0,
        description="Smaller losses are left out, of the data and of the model. It is as "
        "collected, and `inflation` brings it forward.",
    )
    inflation: Annotated[Inflation | None, Nightly()] = Field(
        default=None,
        description="A rate a year, or a table of a price index. It brings each event to `as_of`, "
        "or else to the end of `observed`.",
    )
    by: list[str] = Field(default=[], description="Columns of `events` that split it into cells.")

    @model_validator(mode="after")
    def _check_register(self) -> Self:
        for key in ("observed", "by", "inflation"):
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
        prices = None if self.inflation is None else prices_of(self.inflation, run)
        past, observed = self._read(self.events, prices, run), self._observed(run)
        dates, amounts, span = past.events.dates, past.events.amounts, past.events.span
        if not len(dates):
            until = f" up to `as_of`, {run.scenario.as_of}" if run.scenario.as_of else ""
            raise self.error(f"there are no events{until}; check the table and `where`", "events")
        if observed and span and observed[1] - observed[0] > 1.05 * (span[1] - span[0]):
            run.warn(
                "suspect_cell",
                f"the data of '{self.name}' runs from {span[0]} to {span[1]}, but `observed` is "
                "longer, which lowers its rate; shorten `observed`, or leave it out",
            )
        threshold, steps = self.threshold, dict(past.events.steps)
        if prices:
            period = observed or span or (dates.min().item(), dates.max().item())
            day = run.scenario.as_of or period[1]
            growth, threshold = prices.brought_forward(dates, threshold, period, day)
            amounts = amounts * growth
            steps[f"At the prices of {day}"] = len(amounts), float(amounts.sum())
        reaches = amounts >= threshold
        if threshold and len(steps) > 1:
            steps[f"From {threshold:,.7g} up"] = int(reaches.sum()), float(amounts[reaches].sum())
        rows = past.rows_by_cell()
        reached = {name: own[reaches[own]] for name, own in rows.items()}
        names = self._cell_names(run, set(rows), {name for name in rows if len(reached[name])})
        is_restated = prices is not None or past.events.booked is not None
        cells = {
            name: LossEvents(
                dates[own],
                amounts[own],
                past.events.facts,
                observed,
                steps,
                booked=past.booked[own] if is_restated else None,
                rows_with=partial(past.places_among, own),
            )
            for name in names
            for own in [reached[name]]
        }
        if isinstance(self.events, TableSource):
            for name, events in cells.items():
                warn_of_trend(name, events, len(cells), run)
                warn_of_cap(name, past, reached[name], run)
        return cells, threshold

    def _read(self, source: TableSource | EventSource, prices: Prices | None, run: Run) -> Past:
        """The events up to `as_of`."""
        as_of = run.scenario.as_of
        if isinstance(source, EventSource):
            past = Past.of_source(source, self.name, run).until(as_of)
            self._refuse_bad_rows(past, prices)
            return past

        def check(table: EventRows) -> None:
            self._refuse_bad_rows(Past.of_table(table, self.name).until(as_of), prices)

        table = run.tables.events(source, by=self.by, check=check)
        past = Past.of_table(table, self.name).split(table.groups).until(as_of)
        if len(set(past.names)) < len(past.names):
            message = "two combinations of these columns give one name; take the `/` out of them"
            raise self.error(message, "by")
        return past

    def _refuse_bad_rows(self, past: Past, prices: Prices | None) -> None:
        dates, amounts, problems = past.events.dates, past.events.amounts, Problems()

        def refuse(bad: Flags, fault: str, remedy: str) -> None:
            found = np.flatnonzero(bad).tolist()
            named, rest = found[:_MOST_ROWS_NAMED], found[_MOST_ROWS_NAMED:]
            for row in named:
                also = _others(past, rest) if rest and row == named[-1] else ""
                loss = f"the loss of {amounts[row]:,.10g} on {dates[row]}"
                message, at = f"{loss} is {fault}; {remedy}{also}", past.place(row)
                problems.add(InputError(message, place=at, key=("events",), component=self))

        remedy = "write losses as positive amounts, net of any recovery"
        if isinstance(self.events, TableSource):
            remedy += ", or join a reversal to its loss by an `event_column`"
        refuse(amounts < 0, "negative", remedy)
        if not (self.severity.takes_zeros() or self.threshold):
            remedy = "give the cell a `threshold`, or remove the row if it is no loss"
            refuse(amounts == 0, "zero, which no fitted severity can give", remedy)
        if self.observed:
            first, last = self.observed
            outside = (dates < np.datetime64(first)) | (dates > np.datetime64(last))
            fault = f"outside `observed`, {first} to {last}"
            refuse(outside, fault, "correct its date, remove the row, or widen `observed`")
        if prices:
            fault = f"before the index begins, on {prices.begins}"
            refuse(dates < np.datetime64(prices.begins), fault, "give `inflation` a longer table")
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
        if (count := len(reached or names)) > (limit := run.scenario.cell_limit):
            raise self.error(
                f"`by` makes {count:,} cells, such as {listing(sorted(names)[:3])}, over the limit "
                f"of {limit:,}; name a column with few values, such as a business line (an event's "
                "identifier is the table's `event_column`), or raise `max_cells`",
                "by",
            )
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
