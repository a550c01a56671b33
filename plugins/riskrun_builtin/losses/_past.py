"""A register's events before they are split into cells, from a table or an event source."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from riskrun import (
    EventRows,
    EventSource,
    Floats,
    Indices,
    LossEvents,
    Place,
    PluginError,
    Run,
    checked,
)


@dataclass(frozen=True)
class Past:
    """The events, each with its cell and its place."""

    events: LossEvents
    names: list[str]
    cells: Indices
    """Each event's cell, among `names`."""
    place: Callable[[int], Place | None] = lambda event: None

    @classmethod
    def of_table(cls, table: EventRows, name: str) -> Self:
        events = LossEvents(table.dates, table.amounts, steps=table.steps, booked=table.booked)
        return cls(events, [name], np.zeros(len(table.dates), np.intp), table.place)

    @classmethod
    def of_source(cls, source: EventSource, name: str, run: Run) -> Self:
        found = source.events(run)
        dates = np.asarray(found.dates, dtype="datetime64[D]")
        if np.isnat(dates).any():
            raise PluginError("returned an event without a date", source)
        amounts = checked(found.amounts, (len(dates),), source, "amounts")
        is_known = dates <= np.datetime64(run.scenario.as_of or date.max)
        steps = found.steps or {"Found": (int(is_known.sum()), float(amounts[is_known].sum()))}
        events = LossEvents(dates, amounts, found.facts, found.span, steps, found.booked)
        return cls(events, [name], np.zeros(len(dates), np.intp))

    def split(self, groups: Sequence[tuple[str, ...]]) -> Self:
        """With a cell `name/label/…` for each combination of labels."""
        numbered: dict[tuple[str, ...], int] = {}
        cells = np.array([numbered.setdefault(group, len(numbered)) for group in groups], np.intp)
        names = ["/".join((*self.names, *group)) for group in numbered]
        return replace(self, names=names, cells=cells)

    def until(self, day: date | None) -> Self:
        dates, amounts = self.events.dates, self.events.amounts
        kept = np.flatnonzero(dates <= np.datetime64(day or date.max))
        booked = None if self.events.booked is None else self.events.booked[kept]
        return replace(
            self,
            events=replace(self.events, dates=dates[kept], amounts=amounts[kept], booked=booked),
            cells=self.cells[kept],
            place=lambda event: self.place(int(kept[event])),
        )

    @property
    def booked(self) -> Floats:
        """Each amount in its own currency."""
        return self.events.amounts if self.events.booked is None else self.events.booked

    def places_among(self, events: Indices, amounts: Floats) -> Iterator[Place]:
        """Of those of the events that have one of these amounts."""
        found = events[np.isin(self.booked[events], amounts)]
        return filter(None, map(self.place, found.tolist()))

    def rows_by_cell(self) -> dict[str, Indices]:
        """The events of each cell that has any, in their order."""
        order = np.argsort(self.cells, kind="stable")
        cells, starts = np.unique(self.cells[order], return_index=True)
        names = (self.names[cell] for cell in cells.tolist())
        return dict(zip(names, np.split(order, starts[1:]), strict=True))
