"""Which bookings are of one event."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from riskrun.core.arrays import Flags, Floats, Indices
from riskrun.core.errors import InputError
from riskrun.core.findings import Warn
from riskrun.core.pasteable import as_flow
from riskrun.tables.cells.spelling import is_missing
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.words import folded, quoted

_PLACEHOLDERS = {"tbc", "tbd", "tba", "unknown", "pending", "?"}
_FILLER = re.compile(r"0+(?:[.,]0+)?|9{3,}|-1")
_FEWEST_FILLERS = 5
_DESTROYED = re.compile(r"\d[.,]\d+e\+\d+|#[a-z/0]+[!?]|#{3,}")


@dataclass(frozen=True)
class Grouping:
    """The event of each booking. Events are numbered in the order of their earliest bookings."""

    event_of: Indices
    earliest: Indices
    """Each event's earliest booking."""

    @classmethod
    def singly(cls, bookings: Bookings) -> Self:
        each = np.arange(len(bookings.rows))
        return cls(each, each)

    @classmethod
    def by(cls, names: Labels, bookings: Bookings) -> Self:
        """A booking without a name is an event of its own."""
        alone = len(names.texts) + np.arange(len(names.which))
        keys = np.where(names.where(bool), names.which, alone)
        order = np.lexsort((bookings.dates.view(np.int64), keys))
        earliest = np.sort(order[np.diff(keys[order], prepend=-1) != 0])
        numbers = np.zeros(len(names.texts) + len(keys), np.intp)
        numbers[keys[earliest]] = np.arange(len(earliest))
        return cls(numbers[keys], earliest)

    def sums(self, values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(self.event_of, values, len(self.earliest)), float)

    def bookings_of(self, event: int) -> Indices:
        return np.flatnonzero(self.event_of == event)


def identifier(text: str) -> str:
    """The form in which identifiers are compared. Nothing for a blank or a placeholder."""
    name = folded(text)
    return "" if name in _PLACEHOLDERS or is_missing(name) else name


def grouping_of(bookings: Bookings, errors: list[InputError], warn: Warn) -> Grouping:
    if (heading := bookings.heading("event_column")) is None:
        return Grouping.singly(bookings)
    names = bookings.labels(heading).mapped(identifier)
    errors += bookings.errors(
        names.where(_DESTROYED.fullmatch),
        lambda row: (
            f"{quoted(names.of(row).upper())} is what a spreadsheet left of an identifier, and "
            "would join different events; export the `event_column` as text"
        ),
        heading,
    )
    _warn_of_split(bookings, heading, names, warn)
    grouping = Grouping.by(names, bookings)
    _warn_of_filler(bookings, heading, names, grouping, warn)
    return grouping


def labels_by_event(
    bookings: Bookings, grouping: Grouping, heading: str, errors: list[InputError]
) -> NDArray[np.object_]:
    """Each event's cell in a column. Its rows must agree, though some may leave it blank."""
    labels = bookings.labels(heading)
    told, filled = grouping.earliest.copy(), np.flatnonzero(labels.where(bool))
    events, first = np.unique(grouping.event_of[filled], return_index=True)
    told[events] = filled[first]
    telling = told[grouping.event_of]
    errors += bookings.errors(
        labels.where(bool) & (labels.which != labels.which[telling]),
        lambda row: (
            f"this event is in {quoted(labels.of(row))} here, but in "
            f"{quoted(labels.of(telling[row]))} on line {bookings.line(telling[row])}, and `by` "
            "puts an event in one cell; correct the row, or merge the labels with `translate`"
        ),
        heading,
    )
    return np.array(labels.texts, object)[labels.which[told]]


def _warn_of_filler(
    bookings: Bookings, heading: str, names: Labels, grouping: Grouping, warn: Warn
) -> None:
    """An identifier like 0 may be a true one, but then it would hardly have the most bookings."""
    sizes = np.bincount(grouping.event_of)[grouping.event_of]
    is_filler = names.where(_FILLER.fullmatch)
    usual = max(2 * sizes[~is_filler].max(initial=0), _FEWEST_FILLERS - 1)
    if len(rows := np.flatnonzero(is_filler & (sizes > usual))):
        name = names.of(rows[0])
        warn(
            "repeated_events",
            f"{bookings.lines(rows)} of {bookings.grid.name} add up to one event, as they all have "
            f"the identifier {quoted(name)}; if that stands for none, write "
            f"`translate: {as_flow({heading: {name: 'unknown'}})}` in `events`",
            component=bookings.source,
        )


def _warn_of_split(bookings: Bookings, heading: str, names: Labels, warn: Warn) -> None:
    meanings, left_out = bookings.meanings(heading), set[str]()
    for section in bookings.sections:
        texts, _ = section.grid.column(section.column(heading), section.unwanted).distinct()
        left_out |= {identifier(meanings.get(folded(text), text)) for text in texts}
    if left_out and len(rows := np.flatnonzero(names.where((left_out - {""}).__contains__))):
        warn(
            "split_events",
            f"`where` leaves out other bookings of the events on {bookings.lines(rows)} of "
            f"{bookings.grid.name}, so only a part of each counts; unless that is meant, filter on "
            "a column that is the same in all the rows of an event",
        )
