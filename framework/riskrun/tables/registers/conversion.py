"""Each booking's currency, and its exchange rate on the booking's date."""

import numpy as np

from riskrun.core.arrays import Dates, Flags, Floats, Indices
from riskrun.core.errors import InputError
from riskrun.core.findings import Warn
from riskrun.core.pasteable import as_flow
from riskrun.tables.cells.currency_names import HUNDREDTHS, currency_meant
from riskrun.tables.cells.currency_signs import currencies_of
from riskrun.tables.cells.spelling import CODES, is_missing
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.registers.exchange import Exchange, Rates
from riskrun.tables.words import folded, quoted

_LONGEST_CLOSURE = 14
"""In days. No market's holidays last so long."""
_MOST_SPELLINGS = 200
"""Of currencies in one column."""


def currencies_in(
    bookings: Bookings, heading: str, home: str | None, errors: list[InputError]
) -> Labels:
    """Each booking's code, or nothing where its cell is bad."""
    if (bookings.columns(heading) == bookings.columns()).all():
        meanings = bookings.meanings(heading)
        typed = bookings.signs().mapped(lambda sign: meanings.get(folded(sign), sign))
    else:
        typed = bookings.labels(heading)
    if len(typed.texts) > _MOST_SPELLINGS:
        fault = f"{quoted(heading)} has {len(typed.texts):,} different values, such as "
        fault += f"{quoted(typed.of(0))}; name the column of the currencies"
        raise bookings.source.error(fault, "currency_column")

    def code_of(text: str) -> str:
        return "" if is_missing(text) or text in HUNDREDTHS else currency_meant(text, home) or ""

    for at, text in enumerate(typed.texts):
        if not code_of(text):
            rows = np.flatnonzero(typed.which == at)
            fault = _not_a_currency(text, heading, bookings.lines(rows))
            errors.append(bookings.error(fault, rows[0], heading))
    codes = typed.mapped(code_of)
    if bookings.has_signs:
        errors += _contradicting_signs(bookings, codes, None)
        if recovered := bookings.heading("recovery_column"):
            errors += _contradicting_signs(bookings, codes, recovered)
    return codes


def rates_of(
    bookings: Bookings, codes: Labels, exchange: Exchange, errors: list[InputError], warn: Warn
) -> Floats:
    """The last rate on or before each booking's date, or NaN where there is none."""
    heading, foreign = bookings.heading("currency_column"), {*codes.texts} - {"", exchange.home}
    served = exchange.rates(frozenset(foreign))
    rates = np.where(codes.where(lambda code: code == exchange.home), 1.0, np.nan)
    for at, code in enumerate(codes.texts):
        rows = np.flatnonzero(codes.which == at)
        if code in served:
            rates[rows] = _on_their_dates(bookings, rows, code, served[code], errors, warn)
        elif code in foreign:
            fault = f"there is no exchange rate for {quoted(code)} ({bookings.lines(rows)})"
            remedy = "add it to an `fx` group under `factors`"
            if code not in CODES:
                remedy += f", or if it stands for another code, {_translation(heading, code)}"
            errors.append(bookings.error(f"{fault}; {remedy}", rows[0], heading))
    return rates


def _on_their_dates(
    bookings: Bookings, rows: Indices, code: str, rates: Rates, errors: list[InputError], warn: Warn
) -> Floats:
    dates, name = bookings.dates[rows], bookings.grid.name
    if rates.dates is None:
        warn(
            "stale_prices",
            f"every booking in {code} of {name} is converted at today's {rates.values[0]:.6g}; "
            "unless the currency is pegged, give its `fx` group a `history`",
            wider=True,
        )
        return np.full(len(rows), rates.values[0])
    latest = np.searchsorted(rates.dates, dates, "right") - 1
    if len(early := rows[latest < 0]):
        begin = f"begin, on {rates.dates[0]}" if len(rates.dates) else "begin"
        fault = f"{bookings.dates[early[0]]} is before the exchange rates of {code} {begin}"
        remedy = "give its `fx` group a longer `history`, or leave such rows out with `where`"
        errors.append(bookings.error(f"{fault} ({bookings.lines(early)}); {remedy}", early[0]))
    elif (is_stale := _are_stale(dates, rates.quoted_on)).any():
        first = is_stale.argmax()
        warn(
            "stale_prices",
            f"{name} has bookings in {code} long after its last rate "
            f"({bookings.lines(rows[is_stale])}): that of {dates[first]} is converted at the rate "
            f"of {_last(rates.quoted_on, dates)[first]}; fill in the `history` of its `fx` group",
            wider=True,
        )
    return np.append(rates.values, np.nan)[latest]


def _last(quoted_on: Dates, dates: Dates) -> Dates:
    return quoted_on[np.maximum(np.searchsorted(quoted_on, dates, "right") - 1, 0)]


def _are_stale(dates: Dates, quoted_on: Dates) -> Flags:
    """Rates may be monthly or yearly, so each series is held to twice its own spacing."""
    spacing = np.median(np.diff(quoted_on).astype(int)) if len(quoted_on) > 1 else 0
    ages = (dates - _last(quoted_on, dates)).astype(int)
    return np.asarray(ages > max(2 * spacing, _LONGEST_CLOSURE))


def _contradicting_signs(
    bookings: Bookings, codes: Labels, heading: str | None
) -> list[InputError]:
    signs = bookings.signs(heading)
    fits = np.array(
        [
            [not (sign and code) or code in currencies_of(sign) for code in codes.texts]
            for sign in signs.texts
        ]
    )
    return bookings.errors(
        ~fits[signs.which, codes.which],
        lambda row: (
            f"this amount is in {signs.of(row)}, but its row's `currency_column` says "
            f"{codes.of(row)}; correct one of them"
        ),
        heading,
    )


def _not_a_currency(text: str, heading: str, lines: str) -> str:
    if text in HUNDREDTHS:
        fault = f"{quoted(text)} means hundredths of {HUNDREDTHS[text]} ({lines})"
        return f"{fault}; write those amounts in whole units"
    if is_missing(text):
        return f"the currency is missing ({lines}); fill it in, or {_translation(heading, text)}"
    return f"{quoted(text)} could be several currencies ({lines}); {_translation(heading, text)}"


def _translation(heading: str | None, text: str) -> str:
    return f"write `translate: {as_flow({str(heading): {text: 'CODE'}})}`"
