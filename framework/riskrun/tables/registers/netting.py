"""What each event has cost, after its reversals and recoveries."""

import numpy as np

from riskrun.core.arrays import Flags, Floats, Indices
from riskrun.core.errors import InputError
from riskrun.tables.registers.bookings import Bookings
from riskrun.tables.registers.faults import errors_on
from riskrun.tables.registers.identifiers import Grouping

_ROUNDING = 1e-12
"""Of the sum of an event's bookings without their signs."""


def net_losses(
    bookings: Bookings,
    grouping: Grouping,
    currencies: Indices,
    rates: Floats,
    errors: list[InputError],
) -> tuple[Floats, Flags]:
    """Each event's net loss, NaN if it has a fault, and whether it was reversed or recovered.

    Dollars that are booked and later taken back in full leave only the move of the dollar, which
    may have either sign. That is no loss, and no error; nor does it excuse taking back more.
    """
    booked, recovered = bookings.amounts, bookings.recoveries
    net, back = grouping.sums((booked - recovered) * rates), grouping.sums(recovered * rates)
    rounding = _ROUNDING * grouping.sums((np.abs(booked) + np.abs(recovered)) * rates)
    is_owed, is_overpaid = _balances(bookings, grouping, currencies)
    # A negative amount that nothing nets is for the cell to judge.
    is_netted = (back != 0) | (bookings.heading("event_column") is not None)
    is_negative = is_netted & is_overpaid & ((net < -rounding) | ~is_owed)
    is_backwards = (back < -rounding) & (grouping.sums(recovered > 0) == 0)

    def faults(events: Indices) -> list[InputError]:
        def fault(at: int) -> InputError:
            rows = grouping.bookings_of(events[at])
            is_mixed = np.ptp(currencies[rows]) > 0
            return _fault(bookings, rows, rates[rows] if is_mixed else np.ones(len(rows)))

        return errors_on(bookings.grid, bookings.rows[grouping.earliest[events]], fault)

    for is_bad in (
        is_negative & (back > 0),
        is_negative & (back <= 0) & ~is_backwards,
        is_backwards,
    ):
        errors += faults(np.flatnonzero(is_bad))
    net[is_negative | is_backwards] = np.nan
    is_spent = (net <= rounding) | ~(is_owed | is_overpaid)
    return net, is_netted & is_spent & (rounding > 0) & ~np.isnan(net)


def in_own_currency(bookings: Bookings, grouping: Grouping, rates: Floats) -> Floats:
    """Each event's net loss in the currency of its largest booking, at that booking's rate."""
    order = np.lexsort((-np.abs(bookings.amounts * rates), grouping.event_of))
    largest = order[np.diff(grouping.event_of[order], prepend=-1) != 0]
    relative = rates / rates[largest][grouping.event_of]
    return grouping.sums((bookings.amounts - bookings.recoveries) * relative)


def _balances(bookings: Bookings, grouping: Grouping, currencies: Indices) -> tuple[Flags, Flags]:
    """Whether each event has a balance above zero in some currency, and one below."""
    is_owed, is_overpaid = np.zeros((2, len(grouping.earliest)), bool)
    booked, recovered = bookings.amounts, bookings.recoveries
    for currency in np.unique(currencies):
        is_in = currencies == currency
        balance = grouping.sums((booked - recovered) * is_in)
        rounding = _ROUNDING * grouping.sums((np.abs(booked) + np.abs(recovered)) * is_in)
        is_owed |= balance > rounding
        is_overpaid |= balance < -rounding
    return is_owed, is_overpaid


def _fault(bookings: Bookings, rows: Indices, rates: Floats) -> InputError:
    recoveries, heading = bookings.recoveries[rows], bookings.heading("recovery_column")
    lost, back = bookings.amounts[rows] @ rates, recoveries @ rates
    if not recoveries.any():
        fault = f"the bookings of this event ({bookings.lines(rows)}) add up to {lost:,.10g}"
        remedy = "a reversal needs the booking that it reverses, under the same `event_column`"
        return bookings.error(f"{fault}, which is negative; {remedy}", rows[-1])
    row = rows[np.abs(recoveries).argmax()]
    if recoveries.max() <= 0:
        fault = "this recovery is negative, so it would add to the loss"
        return bookings.error(f"{fault}; write the `recovery_column` as positive", row, heading)
    if len(rows) > 1:
        fault = (
            f"the recoveries of this event ({bookings.lines(rows)}) come to {back:,.2f}, above its "
            f"loss of {lost:,.2f}"
        )
    else:
        fault = f"the recovery of {recoveries[0]:,.10g} is above its loss of "
        fault += f"{bookings.amounts[row]:,.10g}"
    remedy = "correct the `recovery_column`"
    if not bookings.heading("event_column"):
        remedy += ", or if the loss is in another row, join them by an `event_column`"
    return bookings.error(f"{fault}; {remedy}", row, heading)
