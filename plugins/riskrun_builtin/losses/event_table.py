"""An event loss table, as a catastrophe model gives one."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import (
    MAX_EVENTS_A_YEAR,
    Cell,
    CompoundCell,
    Flags,
    InputError,
    LossProcess,
    NumberColumns,
    Run,
    SteadyFrequency,
    TableSource,
    listing,
)

_NUMBERS = ("rate", "loss", "sd", "exposure")
_IDENTIFIERS = ("event", "event_id", "eventid")
_DEVIATION = re.compile(r"st(an)?d(ard)?[ _.]*dev|\b(std|sd[ic]?|sigma)(\b|_)", re.I)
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
        self._check_columns(run, table)
        if problems := [p for fault in _faults(table) for p in fault.problems]:
            raise InputError.of(problems)
        self._warn_of_repeats(run, table)
        blank = np.full(len(table.values["rate"]), math.nan)
        rates, means, deviations, exposures = (table.values.get(key, blank) for key in _NUMBERS)
        used, rate = rates > 0, float(rates.sum())
        if not (rates * means).any():
            raise self.error("no row has both a `rate` and a `loss`; check the table", "events")
        if rate > MAX_EVENTS_A_YEAR:
            fault = f"the rates add up to over {MAX_EVENTS_A_YEAR:,} events a year"
            raise self.error(f"{fault}; write each as 1 / its return period", "events")
        rows = Rows.of(rates[used], means[used], np.nan_to_num(deviations[used]), exposures[used])
        cell = CompoundCell(self.name, SteadyFrequency(rate=rate), EventLoss(rows=rows))
        return [cell.estimated(run.warn)]

    def _check_columns(self, run: Run, table: NumberColumns) -> None:
        has = table.values.keys()
        needed = ["rate", "loss", "exposure"] if "sd" in has else ["rate", "loss"]
        if missing := [key for key in needed if key not in has]:
            entry = ", ".join(f"{key}: …" for key in missing)
            fault = f"the table has no column for {listing(f'`{key}`' for key in missing)}"
            remedy = f"add it, or name its heading in `columns: {{{entry}}}`"
            raise self.error(f"{fault}, among {listing(table.headings)}; {remedy}", "events")
        if "sd" not in has and (unread := list(filter(_DEVIATION.search, table.headings))):
            run.warn(
                "ignored_term",
                f"the table of '{self.name}' has {listing(unread)} but no `sd`, so each loss is "
                f"certain and the tail too light; write `columns: {{sd: {unread[0]}}}`",
                component=self.events,
            )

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


def _faults(table: NumberColumns) -> Iterator[InputError]:
    blank = np.full(len(table.values["rate"]), math.nan)
    _, loss, sd, exposure = (table.values.get(key, blank) for key in _NUMBERS)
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
