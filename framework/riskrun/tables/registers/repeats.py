"""Rows, and events' identifiers, that a register holds more than once."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.findings import Warn
from riskrun.core.pasteable import as_flow
from riskrun.tables.grid import cell_at
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.registers.identifiers import identifier
from riskrun.tables.words import folded, quoted

_EVENT = r"(?:loss[ _]?)?(?:event|incident|case|ereignis|vorfall)"
_LOSS = rf"(?:{_EVENT}|loss|claim|schadens?|sinistre)"
_NUMBER = r"(?:id|identifier|key|no|nr|num|number|nummer|ref|reference|#)"
_QUALIFIED = r"(?:(?:op|operational|risk|root|parent|master|unique|internal)[ _-]?)*"
_NUMBERED = re.compile(rf"(?:{_QUALIFIED}{_LOSS}[ _-]?{_NUMBER}|id|ref|reference)\.?")
_BARE = re.compile(rf"{_QUALIFIED}{_EVENT}|claim|schadens?fall|sinistre")
_PREFIXED = re.compile(r"(?:e|ev|evt|inc|clm|loss|case)[-_/ ]?\d{3}[-_/\d]*", re.I)
_MOST_CATEGORIES = 25
"""A column headed `Event` with fewer different cells than this may hold kinds of event."""
_FEWEST_LOOKALIKES = 10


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

    sizes = np.unique(bookings.amounts, return_inverse=True)[1]
    keys = _combined([bookings.dates.view(np.int64), sizes])
    if len(copies := _copies(bookings, keys)):
        remedy = "delete those that were exported twice"
        if not bookings.heading("event_column"):
            remedy += ", or if they are events of their own, add a column that tells them apart"
        tell(copies, "an earlier row", remedy)
    lookalikes = np.setdiff1d(_lookalikes(keys, sizes), copies)
    if len(lookalikes) >= max(_FEWEST_LOOKALIKES, count / 10):
        remedy = "if two exports overlap, delete those of one"
        tell(lookalikes, "an earlier row's date and amount", remedy, may_be_grave=False)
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


def _copies(bookings: Bookings, keys: Indices) -> Indices:
    """The rows that repeat a whole earlier one. `keys` are equal where date and amount are."""
    if not len(alike := np.flatnonzero(np.bincount(keys)[keys] > 1)):
        return alike
    return alike[_repeats(_combined([keys[alike], _rest(bookings.only(alike))]))]


def _lookalikes(keys: Indices, sizes: Indices) -> Indices:
    """The repeats of amounts that occur on only one day, as round amounts would not."""
    rows = np.flatnonzero(np.bincount(keys)[keys] == np.bincount(sizes)[sizes])
    return rows[_repeats(keys[rows])]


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
