"""An event loss table, as a catastrophe model gives one."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import (
    MAX_EVENTS_A_YEAR,
    Cell,
    CompoundCell,
    Flags,
    Floats,
    InputError,
    LossProcess,
    NumberColumns,
    Run,
    SteadyFrequency,
    TableSource,
    listing,
)

_NUMBERS = ("rate", "loss", "sd", "exposure")
_IDENTIFIERS = ("event", "event_id", "eventid", "event_no", "event_number", "eventnumber", "id")
_DEVIATION = re.compile(r"st(an)?d(ard)?[ _.]*dev|\b(std|sd[ic]?|sigma)(\b|_)", re.I)
_PART_OF_DEVIATION = re.compile(r"(dev|sd|std)[ _.]*[ic]\b|indep|correl", re.I)
_OTHER_SPREAD = re.compile(r"\bcv\b|variance|coefficient of var", re.I)
_NO_RATE = re.compile(r"return[ _]?period|\brp\b|exceed|\b[ao]?ep\b", re.I)
_MOST_ROWS_PLACED = 10


class EventTable(LossProcess):
    """Possible events, each of which happens independently at its own steady rate.

    With `sd` and `exposure`, an event's loss is a beta variable between zero and its exposure, with
    the mean `loss` and that deviation.
    """

    added_in_release = "0.2"

    type: Literal["event_table"] = "event_table"
    events: TableSource = Field(
        description="A row for each event: its `rate` a year and its mean `loss`, and perhaps its "
        "`sd` and `exposure`."
    )

    def cells(self, run: Run) -> list[Cell]:
        from riskrun_builtin.analytics.aggregation.event_rows import EventLoss, Rows

        currency = run.scenario.currency
        table = run.tables.numbers(self.events, _NUMBERS, texts=_IDENTIFIERS, currency=currency)
        self._check_columns(table)
        if problems := [p for fault in _faults(table) for p in fault.problems]:
            raise InputError.of(problems)
        self._warn_of_headings(run, table)
        self._warn_of_repeats(run, table)
        rates, means, deviations, exposures = _columns(table)
        used, rate = rates > 0, float(rates.sum())
        if not (rates * means).any():
            raise self.error("no row has both a `rate` and a `loss`; check the table", "events")
        if rate > MAX_EVENTS_A_YEAR:
            fault = f"the rates add up to over {MAX_EVENTS_A_YEAR:,} events a year"
            raise self.error(f"{fault}; write each as 1 / its return period", "events")
        rows = Rows.of(rates[used], means[used], np.nan_to_num(deviations[used]), exposures[used])
        cell = CompoundCell(self.name, SteadyFrequency(rate=rate), EventLoss(rows=rows))
        return [cell.estimated(run.warn)]

    def _check_columns(self, table: NumberColumns) -> None:
        has = table.values.keys()
        needed = ["rate", "loss", "exposure"] if "sd" in has else ["rate", "loss"]
        if missing := [key for key in needed if key not in has]:
            entry = ", ".join(f"{key}: …" for key in missing)
            fault = f"the table has no column for {listing(f'`{key}`' for key in missing)}"
            remedy = f"add it, or name its heading in `columns: {{{entry}}}`"
            raise self.error(f"{fault}, among {listing(table.headings)}; {remedy}", "events")

    def _warn_of_headings(self, run: Run, table: NumberColumns) -> None:
        said = f"the table of '{self.name}'"
        if fault := _missed_spread(table.headings):
            run.warn("ignored_term", f"{said} {fault}", component=self.events)
        for heading, key in table.headings.items():
            if key == "rate" and _NO_RATE.search(heading):
                fault = f"{said} takes its `rate` from '{heading}'"
                remedy = "give a column of how often each row's own event happens in a year"
                run.warn("contradicted", f"{fault}; {remedy}", component=self.events)

    def _warn_of_repeats(self, run: Run, table: NumberColumns) -> None:
        names = list(filter(None, next(filter(None, map(table.texts, _IDENTIFIERS)), [])))
        if repeats := len(names) - len(set(names)):
            repeated = listing((name for name, rows in Counter(names).items() if rows > 1), 5)
            run.warn(
                "repeated_events" if 10 * repeats > len(names) else "repeated_rows",
                f"the events {repeated} of '{self.name}' have several rows, which count as events "
                "that happen apart; add each one's losses into one row, or choose rows by `where`",
                component=self.events,
            )


def _columns(table: NumberColumns) -> list[Floats]:
    """Those of `_NUMBERS`. One that the table lacks is blank."""
    blank = np.full(len(table.values["rate"]), math.nan)
    return [table.values.get(key, blank) for key in _NUMBERS]


def _missed_spread(headings: Mapping[str, str | None]) -> str | None:
    """How the table shows more uncertainty than is read from it, with the remedy."""
    deviations = list(filter(_DEVIATION.search, headings))
    parts = list(filter(_PART_OF_DEVIATION.search, deviations))
    read = next((heading for heading, key in headings.items() if key == "sd"), None)
    if len(parts) > 1 and (read in parts or (not read and parts == deviations)):
        fault = (
            f"splits each deviation into {listing(parts)}, and without both the tail is too light"
        )
        return f"{fault}; add a column `sd` of their sum"
    spreads = deviations or list(filter(_OTHER_SPREAD.search, headings))
    if read or not spreads:
        return None
    fault = f"has {listing(spreads)} but no `sd`, so each loss is certain and the tail too light"
    if not deviations:
        return f"{fault}; add a column `sd` of each loss's standard deviation"
    whole = next((heading for heading in deviations if heading not in parts), deviations[0])
    return f"{fault}; write `columns: {{sd: {whole}}}`"


def _faults(table: NumberColumns) -> Iterator[InputError]:
    _, loss, sd, exposure = _columns(table)
    for key in ("rate", "loss"):
        fault = f"`{key}` is blank; fill it in, or remove the row"
        yield from _placed(table, np.isnan(table.values[key]), key, fault)
    for key, values in table.values.items():
        yield from _placed(table, values < 0, key, f"`{key}` is negative; write 0 or more")
    fault = "a loss with an `sd` needs an `exposure`; fill it in, or leave `sd` blank"
    yield from _placed(table, (sd > 0) & np.isnan(exposure), "exposure", fault)
    fault = "the mean `loss` is above the `exposure`; correct one of them"
    yield from _placed(table, loss > exposure, "loss", fault)
    room = loss * (exposure - loss)
    fault = (
        "no beta variable has this `sd` with this `loss` and `exposure`; it must be below "
        "√(loss × (exposure − loss))"
    )
    yield from _placed(table, (sd > 0) & (room >= 0) & (sd**2 >= room), "sd", fault)


def _placed(table: NumberColumns, is_bad: Flags, key: str, fault: str) -> Iterator[InputError]:
    """An error at each of the first few rows. The last of those names the lines of the rest."""
    rows = np.flatnonzero(is_bad).tolist()
    first, rest = rows[:_MOST_ROWS_PLACED], rows[_MOST_ROWS_PLACED:]
    for row in first:
        also = ""
        if rest and row == first[-1]:
            also = f" (also on the lines {listing((table.place(r, key).line for r in rest), 200)})"
        yield InputError(fault + also, place=table.place(row, key))
