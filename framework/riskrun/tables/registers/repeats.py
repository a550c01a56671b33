"""Rows, and events' identifiers, that a register holds more than once."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.findings import Warn
from riskrun.core.pasteable import as_flow
from riskrun.tables.grid import cell_at
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.registers.identifiers import identifier
from riskrun.tables.words import folded, quoted

_EVENT = r"(?:loss[ _]?)?(?:event|incident|case|ereignis|vorfall)"
_LOSS = rf"(?:{_EVENT}|loss|claim|schadens?|sinistre)"
_NUMBER = r"(?:id|identifier|key|no|nr|num|number|nummer|ref|reference|#)"
_NUMBERED = re.compile(rf"(?:{_LOSS}[ _-]?{_NUMBER}|id|ref|reference)\.?")
_BARE = re.compile(rf"{_EVENT}|claim|schadens?fall|sinistre")
_PREFIXED = re.compile(r"(?:e|ev|evt|inc|clm|loss|case)[-_/ ]?\d{3}[-_/\d]*", re.I)
_MOST_CATEGORIES = 25
"""A column headed `Event` with fewer different cells than this may hold kinds of event."""
_STRETCH = 100
"""Rows, over which amounts are taken to be alike."""
_SELDOM, _OFTEN = 0.2, 5
"""The pairs to be expected by chance, from which it excuses a few repeats, and many."""


def warn_of_repeats(bookings: Bookings, event_of: Indices, warn: Warn) -> None:
    """Over a tenth is grave. Each warning names the repeats, and not the rows that they repeat."""
    name, count = bookings.grid.name, len(bookings.rows)

    def tell(repeats: Indices, what: str, remedy: str, may_be_grave: bool = True) -> None:
        is_grave = may_be_grave and 10 * len(repeats) > count
        warn(
            "repeated_events" if is_grave else "repeated_rows",
            f"{len(repeats):,} of the {count:,} rows of {name} repeat {what} "
            f"({bookings.lines(repeats)}), and all count; {remedy}",
            component=bookings.source,
        )

    if len(copies := _copies(bookings)):
        seen, expected = _pairs_by_chance(bookings)
        is_chance = expected >= _SELDOM and seen <= expected + 4 * math.sqrt(expected)
        if not is_chance or 10 * len(copies) > count:
            remedy = "delete those that were exported twice"
            if not bookings.heading("event_column"):
                remedy += ", or if they are events of their own, add a column that tells them apart"
            is_excused = is_chance and expected >= _OFTEN
            tell(copies, "an earlier row", remedy, may_be_grave=not is_excused)
    for heading, names in identifier_columns(bookings):
        named = names.where(bool)
        named[copies] = False
        named[_repeats(_combined([names.which, event_of]))] = False
        rows = np.flatnonzero(named)
        if len(repeats := rows[_repeats(names.which[rows])]):
            key = as_flow({"event_column": heading})[1:-1]
            remedy = f"to add up the rows of each event, write `{key}` in `events`"
            tell(repeats, f"an identifier under {quoted(heading)}", remedy)


def identifier_columns(bookings: Bookings) -> Iterator[tuple[str, Labels]]:
    """Those that seem to name events, by their headings or their cells. `event_column` is none."""
    section, sample = bookings.sections[0], bookings.sample()
    named = filter(None, map(bookings.heading, ("event_column", "recovery_column")))
    taken = {bookings.columns(heading)[0] for heading in (None, *named)}
    for column in section.columns:
        heading = section.header.label(column)
        if column not in taken and _names_events(folded(heading), sample.alike(column)):
            yield heading, bookings.alike(column).mapped(identifier)


def _names_events(heading: str, cells: Labels) -> bool:
    sample = list(filter(identifier, cells.texts))
    if 10 * sum(any(map(str.isdigit, text)) for text in sample) <= 9 * len(sample):
        return False
    if _NUMBERED.fullmatch(heading):
        return True
    if len(cells.texts) <= min(_MOST_CATEGORIES, len(cells.which) / 3):
        return False
    # Under `Claim`, a bare number is an amount.
    are_amounts = heading == "claim" and not any(map(str.isalpha, "".join(sample)))
    is_named_so = _BARE.fullmatch(heading) is not None and not are_amounts
    return is_named_so or all(map(_PREFIXED.fullmatch, sample))


def _copies(bookings: Bookings) -> Indices:
    """The rows that repeat a whole earlier one. Only those alike in date and amount are read."""
    sizes = np.unique(bookings.amounts, return_inverse=True)[1]
    keys = _combined([bookings.dates.view(np.int64), sizes])
    if not len(alike := np.flatnonzero(np.bincount(keys)[keys] > 1)):
        return alike
    return alike[_repeats(_combined([keys[alike], _rest(bookings.only(alike))]))]


def _rest(bookings: Bookings) -> Indices:
    """A number for what each row says beside its date, a time of day included."""
    section, first = bookings.sections[0], bookings.sections[0].first_row
    dated = [
        at for at in section.date_columns if at not in section.axes or ":" in cell_at(first, at)
    ]
    return _combined([bookings.alike(at).which for at in (*section.columns, *dated)])


def _combined(columns: Sequence[Indices]) -> Indices:
    """A number for each row, equal where all these columns are."""
    key = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        key = np.unique(key * (np.ptp(column) + 1) + column, return_inverse=True)[1]
    return key


def _repeats(keys: Indices) -> Indices:
    """The rows whose key an earlier row has."""
    is_repeat = np.ones(len(keys), bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    return np.flatnonzero(is_repeat)


def _pairs_by_chance(bookings: Bookings) -> tuple[float, float]:
    """The pairs of equal rows, and their mean number if the dates were shuffled among neighbours.

    Round amounts meet on one day by chance. In a stretch of time with P pairs of rows, of which D
    share a date and R all the rest, D R / P are expected to share both.
    """
    count, rest = len(bookings.rows), _rest(bookings)
    _, days, per_day = np.unique(bookings.dates, return_inverse=True, return_counts=True)
    stretch = ((per_day.cumsum() - per_day) * max(count // _STRETCH, 1) // count)[days]

    def pairs(*columns: Indices) -> Floats:
        keys = _combined([stretch, *columns])
        return np.asarray(np.bincount(stretch, np.bincount(keys)[keys] - 1) / 2)

    expected = pairs(days) * pairs(rest) / np.maximum(pairs(), 1)
    return float(pairs(days, rest).sum()), float(expected.sum())
