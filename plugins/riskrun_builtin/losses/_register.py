"""Reads a cell's `events`, checks them and splits them into cells."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from riskrun import (
    EventSource,
    Flags,
    InputError,
    LossEvents,
    Place,
    PluginError,
    Problems,
    checked,
    folded,
    listing,
)
from riskrun_builtin.losses._history import History

if TYPE_CHECKING:
    from riskrun import Run
    from riskrun_builtin.losses._compound import Compound

_MOST_ROWS_NAMED = 5


@dataclass(frozen=True)
class _Rows:
    events: LossEvents
    cells: list[str]
    place: Callable[[int], Place] | None


def histories(process: "Compound", run: "Run") -> dict[str, History]:
    """The past of each cell that the process makes, by the cell's name."""
    rows = _read(process, run)
    dates, amounts = rows.events.dates, rows.events.amounts
    as_of = run.scenario.as_of
    known = dates <= np.datetime64(as_of or date.max)
    _refuse_bad_rows(process, rows, known)
    observed = _observed(process, run)
    if not known.any():
        until = f" up to `as_of`, {as_of}" if len(dates) else ""
        raise process.error(f"there are no events{until}; check the table and `where`", "events")
    used = np.flatnonzero(known & (amounts >= process.threshold))
    used = used[np.lexsort((amounts[used], dates[used]))]
    cells = np.array(rows.cells, dtype=object)
    _doubt_span(process, run, observed, rows.events.span)
    return {
        name: History(dates[own], amounts[own], observed, rows.events.facts)
        for name in _cell_names(process, run, set(cells[known]), set(cells[used]))
        for own in [used[cells[used] == name]]
    }


def _cell_names(process: "Compound", run: "Run", names: set[str], reached: set[str]) -> list[str]:
    if reached and (left_out := sorted(names - reached)):
        message = (
            f"no event of {listing(left_out)} reaches the `threshold`, so there is no such cell"
        )
        run.warn("few_events", message)
    uses = Counter(map(folded, names))
    doubtful = [name for name in sorted(names) if uses[folded(name)] > 1 or "" in name.split("/")]
    if process.by and doubtful:
        message = f"`by` makes the cells {listing(doubtful)} from values that are blank, or differ"
        run.warn(
            "suspect_cell", f"{message} only in case; correct the register if they are not meant"
        )
    return sorted(reached or names)


def _doubt_span(
    process: "Compound",
    run: "Run",
    observed: tuple[date, date] | None,
    span: tuple[date, date] | None,
) -> None:
    if observed and span and observed[1] - observed[0] > 1.05 * (span[1] - span[0]):
        run.warn(
            "suspect_cell",
            f"the data of '{process.name}' runs from {span[0]} to {span[1]}, but `observed` is "
            "longer, which lowers its rate; shorten `observed`, or leave it out",
        )


def _read(process: "Compound", run: "Run") -> _Rows:
    source = process.events
    assert source is not None
    if not isinstance(source, EventSource):
        table = run.tables.events(source, by=process.by)
        groups = table.groups if process.by else [()] * len(table.dates)
        names = {group: "/".join((process.name, *group)) for group in set(groups)}
        if len(set(names.values())) < len(names):
            message = "two combinations of these columns give one name; take the `/` out of them"
            raise process.error(message, "by")
        return _Rows(
            LossEvents(table.dates, table.amounts), [names[g] for g in groups], table.place
        )
    found = source.events(run)
    dates = np.asarray(found.dates, dtype="datetime64[D]")
    if np.isnat(dates).any():
        raise PluginError("returned an event without a date", source)
    amounts = checked(found.amounts, (len(dates),), source, "amounts")
    return _Rows(replace(found, dates=dates, amounts=amounts), [process.name] * len(dates), None)


def _refuse_bad_rows(process: "Compound", rows: _Rows, known: Flags) -> None:
    dates, amounts = rows.events.dates, rows.events.amounts
    problems = Problems()

    def refuse(bad: Flags, fault: str, remedy: str) -> None:
        found = np.flatnonzero(bad & known).tolist()
        for row in found[:_MOST_ROWS_NAMED]:
            more = len(found) - _MOST_ROWS_NAMED
            also = f" (as are {more:,} more)" if more > 0 and row == found[-more - 1] else ""
            message = f"the loss of {amounts[row]:,.10g} on {dates[row]} is {fault}{also}; {remedy}"
            if rows.place is None:
                problems.add(process.error(message, "events"))
            else:
                problems.add(InputError(message, place=rows.place(row)))

    refuse(amounts < 0, "negative", "write losses as positive amounts, net of any recovery")
    if process.fits_severity and not process.threshold:
        remedy = "remove the row, or give the cell a `threshold`"
        refuse(amounts == 0, "zero, which no fitted severity can give", remedy)
    if process.observed:
        first, last = process.observed
        outside = (dates < np.datetime64(first)) | (dates > np.datetime64(last))
        fault = f"outside `observed`, {first} to {last}"
        refuse(outside, fault, "correct its date, remove the row, or widen `observed`")
    problems.raise_any()


def _observed(process: "Compound", run: "Run") -> tuple[date, date] | None:
    if process.observed is None:
        return None
    (first, last), as_of = process.observed, run.scenario.as_of
    if as_of is None or as_of >= last:
        return first, last
    if as_of < first:
        raise process.error(f"this starts after `as_of`, {as_of}; move one of them", "observed")
    run.warn(
        "observed_shortened",
        f"the events of '{process.name}' are used only up to `as_of`, {as_of}, and not to {last}",
    )
    return first, as_of
