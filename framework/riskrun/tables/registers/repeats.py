"""Rows, and events' identifiers, that a register holds more than once."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.findings import Warn
from riskrun.core.pasteable import as_flow
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.registers.identifiers import identifier
from riskrun.tables.words import folded, quoted

_EVENT = r"(?:loss[ _]?)?(?:event|incident|case|ereignis|vorfall)"
_LOSS = rf"(?:{_EVENT}|loss|claim|schadens?|sinistre)"
_NUMBER = r"(?:id|identifier|no|nr|num|number|nummer|ref|reference|#)"
_NUMBERED = re.compile(rf"(?:{_LOSS}[ _-]?{_NUMBER}|id|ref|reference)\.?")
_BARE = re.compile(rf"{_EVENT}|claim|schadens?fall|sinistre")
_PREFIXED = re.compile(r"(?:e|ev|evt|inc|clm|loss|case)[-_/ ]?\d{3}[-_/\d]*", re.I)
_SAMPLE = 200
_MOST_CATEGORIES = 25
"""A column headed `Event` with fewer different cells than this may hold kinds of event."""
_SHUFFLES = 4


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

    columns = {at: bookings.alike(at) for at in _columns(bookings)}
    days = bookings.dates.view(np.int64)
    rest = _combined([cells.which for cells in columns.values()])
    copies = _repeats(_combined([days, rest]))
    if len(copies):
        is_chance = _is_chance(len(copies), days, rest)
        if not is_chance or 10 * len(copies) > count:
            remedy = "delete those that were exported twice"
            if not bookings.heading("event_column"):
                remedy += ", or if they are events of their own, add a column that tells them apart"
            tell(copies, "an earlier row", remedy, may_be_grave=not is_chance)
    for heading, names in identifier_columns(bookings, columns):
        named = names.where(bool)
        named[copies] = False
        named[_repeats(_combined([names.which, event_of]))] = False
        rows = np.flatnonzero(named)
        if len(repeats := rows[_repeats(names.which[rows])]):
            key = as_flow({"event_column": heading})[1:-1]
            remedy = f"to add up the rows of each event, write `{key}` in `events`"
            tell(repeats, f"an identifier under {quoted(heading)}", remedy)


def identifier_columns(
    bookings: Bookings, columns: dict[int, Labels]
) -> Iterator[tuple[str, Labels]]:
    """Those that seem to name events, by their headings or their cells. `event_column` is none."""
    header = bookings.sections[0].header
    named = filter(None, map(bookings.heading, ("event_column", "recovery_column")))
    taken = {bookings.columns(heading)[0] for heading in (None, *named)}
    for column, cells in columns.items():
        if column not in taken and _names_events(folded(header.label(column)), cells):
            yield header.label(column), cells.mapped(identifier)


def _names_events(heading: str, cells: Labels) -> bool:
    sample = list(filter(identifier, cells.texts[:_SAMPLE]))
    if 10 * sum(any(map(str.isdigit, text)) for text in sample) <= 9 * len(sample):
        return False
    if _NUMBERED.fullmatch(heading) or all(map(_PREFIXED.fullmatch, sample)):
        return True
    are_many = len(cells.texts) > min(_MOST_CATEGORIES, len(cells.which) / 2)
    # Under `Claim`, a bare number is an amount.
    are_amounts = heading == "claim" and not any(map(str.isalpha, "".join(sample)))
    return bool(_BARE.fullmatch(heading)) and are_many and not are_amounts


def _columns(bookings: Bookings) -> list[int]:
    """All but that of the dates, and that one too where its cells say more, such as the time."""
    section = bookings.sections[0]
    dated = [
        at
        for at in section.date_columns
        if at not in section.axes or ":" in section.grid.cell(bookings.rows[0], at)
    ]
    return sorted([*section.columns, *dated])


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


def _is_chance(repeats: int, days: Indices, rest: Indices) -> bool:
    """Round amounts meet on one day by chance, and then as often when the dates are shuffled."""
    rng = np.random.default_rng(0)
    shuffled = (_combined([rng.permutation(days), rest]) for _ in range(_SHUFFLES))
    expected = np.mean([len(keys) - keys.max() - 1 for keys in shuffled])
    return bool(expected >= 1 and repeats <= expected + 4 * math.sqrt(expected))
