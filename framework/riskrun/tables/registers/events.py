"""The steps from bookings to events, in their order: currency, recovery, event."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError
from riskrun.core.findings import Warn
from riskrun.tables.cells.numbers import joined
from riskrun.tables.evidence.formulas import warn_of_uncalculated
from riskrun.tables.layouts.section import Section
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.registers.conversion import currencies_in, rates_of
from riskrun.tables.registers.exchange import Exchange
from riskrun.tables.registers.faults import MOST_FAULTS
from riskrun.tables.registers.identifiers import grouping_of, labels_by_event
from riskrun.tables.registers.mixed import warn_of_currencies
from riskrun.tables.registers.netting import in_own_currency, net_losses
from riskrun.tables.registers.reading import bookings_of, uncalculated_bookings
from riskrun.tables.registers.repeats import warn_of_repeats
from riskrun.tables.registers.rows import EventRows
from riskrun.tables.source import REGISTER_KEYS, TableSource


def events_of(
    source: TableSource,
    sections: Sequence[Section],
    by: Sequence[str],
    exchange: Exchange,
    as_of: date | None,
    check: Callable[[EventRows], None],
    warn: Warn,
) -> EventRows:
    errors: list[InputError] = []
    every = bookings_of(source, sections, by, errors)
    today = np.datetime64(as_of or date.max)
    known = every.only(every.dates <= today)
    # A later booking must not change an earlier event. Plain rows are the caller's to cut.
    bookings = known if any(map(every.heading, REGISTER_KEYS)) else every
    until = f" up to {as_of}" if len(known.rows) < len(every.rows) else ""

    codes = Labels([""], np.zeros(len(bookings.rows), np.intp))
    rates, steps = np.ones(len(bookings.rows)), {f"Booked{until}": _tally(known.amounts)}
    if currency_column := bookings.heading("currency_column"):
        codes = currencies_in(bookings, currency_column, exchange.home, errors)
        rates = rates_of(bookings, codes, exchange, errors, warn)
        steps = {f"Booked in {code}{until}": own for code, own in _by_currency(bookings, codes)}
        steps[f"Converted to {exchange.home}"] = _tally(bookings.amounts * rates)
    if bookings.heading("recovery_column"):
        steps["Net of recoveries"] = _tally((bookings.amounts - bookings.recoveries) * rates)
    grouping = grouping_of(bookings, errors, warn)
    amounts, is_void = net_losses(bookings, grouping, codes.which, rates, errors)
    if bookings.heading("event_column"):
        steps["Added up by event"] = _tally(amounts)
    if is_void.any():
        steps["Not reversed or recovered in full"] = _tally(amounts[~is_void])

    kept = np.flatnonzero(~is_void & ~np.isnan(amounts))
    labels = [labels_by_event(bookings, grouping, heading, errors)[kept] for heading in by]
    groups: list[tuple[str, ...]] = list(zip(*labels, strict=True)) if by else [()] * len(kept)
    first = grouping.earliest[kept]
    cells = bookings.rows[first], bookings.columns()[bookings.section_of[first]]
    booked = in_own_currency(bookings, grouping, rates)[kept] if currency_column else None
    dates = bookings.dates[first]
    found = EventRows(bookings.grid, *cells, dates, amounts[kept], groups, steps, booked)
    try:
        check(found)
    except InputError as error:
        errors.append(error)
    if errors:
        raise joined(errors, MOST_FAULTS)
    warn_of_uncalculated(warn, source, uncalculated_bookings(every, by))
    if exchange.home and len(known.rows):
        for part in known.by_section():
            warn_of_currencies(part, exchange.home, warn)
        warn_of_repeats(known, grouping.event_of[bookings.dates <= today], warn)
    return found


def _tally(amounts: Floats) -> tuple[int, float]:
    return len(amounts), float(amounts.sum())


def _by_currency(bookings: Bookings, codes: Labels) -> list[tuple[str, tuple[int, float]]]:
    """Each in its own units, as the ledger has it."""
    return sorted(
        (code, _tally(bookings.amounts[codes.which == at])) for at, code in enumerate(codes.texts)
    )
