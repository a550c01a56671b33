"""A register that shows another currency than the one in which its amounts are taken."""

import re
from collections.abc import Iterator

import numpy as np

from riskrun.core.errors import listing
from riskrun.core.findings import Warn
from riskrun.core.pasteable import as_flow
from riskrun.tables.cells.currency_names import (
    CURRENCY_WORD,
    HUNDREDTHS,
    currency_in_heading,
    currency_meant,
)
from riskrun.tables.cells.spelling import CODES, currency_in, is_missing, is_word
from riskrun.tables.registers.bookings import Bookings, Labels
from riskrun.tables.words import folded, quoted

_HEADING = re.compile(rf"(?:(?:.*[\W_])?{CURRENCY_WORD}|fx)(?:[ _]?(?:code|iso))?\W*")
_CODE = re.compile("(?!yes)[a-z]{3}", re.I)
_NAME_OR_NUMBER = re.compile(r"\D{6,}|\d{3}")
_MOST_CURRENCIES = 30
_OF_ANOTHER_COLUMN = re.compile(r"orig|local|transaction|txn|foreign|recover|policy|insur")


def warn_of_currencies(bookings: Bookings, home: str, warn: Warn) -> None:
    heading, name = bookings.value_heading, bookings.grid.name
    stated = currency_in_heading(heading)
    if named := bookings.heading("currency_column"):
        if stated and not bookings.has_signs and _shows_another(bookings, named, stated, home):
            warn(
                "contradicted",
                f"the amounts of {name} are headed {quoted(heading)}, as if all were in {stated}, "
                f"but each is converted from the currency under {quoted(named)}; remove "
                "`currency_column`, or name the original amounts as `value_column`",
                component=bookings.source,
            )
    elif evidence := next(_evidence(bookings, stated, home), None):
        found, remedy = evidence
        warn(
            "mixed_currencies",
            f"{name} has {found}, but all are taken as {home}; {remedy}",
            component=bookings.source,
        )


def currency_columns(bookings: Bookings) -> Iterator[tuple[str, Labels]]:
    """The headings and cells of the columns that seem to give the amounts' currency."""
    section, sample = bookings.sections[0], bookings.sample()
    for column in section.columns:
        heading = section.header.label(column)
        if column == bookings.value_columns[0] or _is_of_another_column(bookings, heading):
            continue
        seen = sample.alike(column)
        share = seen.where(_is_currency).mean()
        are_codes = share > max(0.9 * seen.where(is_word).mean(), 0.5)
        if are_codes or _HEADING.fullmatch(folded(heading)):
            cells = bookings.alike(column)
            if are_codes or _may_be_currencies(cells.texts):
                yield heading, cells


def _evidence(bookings: Bookings, stated: str | None, home: str) -> Iterator[tuple[str, str]]:
    """What shows another currency, with the remedy."""
    if bookings.has_signs:
        signs = bookings.signs()
        if found := _foreign(bookings, signs, home):
            yield f"amounts in {found}", _conversion(bookings.value_heading)
        recovered = bookings.heading("recovery_column")
        if recovered and (found := _foreign(bookings, bookings.signs(recovered), home)):
            yield f"recoveries in {found}", "give them rows of their own, and a `currency_column`"
        if signs.where(bool).all():
            return
    if stated and currency_meant(stated, home) != home:
        remedy = f"name amounts in {home} as `value_column`, or add a `currency_column`"
        yield f"its amounts under {quoted(bookings.value_heading)}", remedy
    # Beside `Loss (EUR)`, a column of currencies only says what was converted.
    for heading, cells in () if stated else currency_columns(bookings):
        if found := _foreign(bookings, cells, home):
            yield f"amounts in {found} by its column {quoted(heading)}", _conversion(heading)


def _foreign(bookings: Bookings, cells: Labels, home: str) -> str | None:
    others = {text for text in cells.texts if not is_missing(text) and not _is_own(text, home)}
    rows = np.flatnonzero(cells.where(others.__contains__))
    return f"{listing(sorted(others), 6)} ({bookings.lines(rows)})" if others else None


def _is_own(text: str, home: str) -> bool:
    return text not in HUNDREDTHS and currency_meant(text, home) == home


def _shows_another(bookings: Bookings, heading: str, stated: str, home: str) -> bool:
    codes = {currency_meant(text, home) for text in bookings.labels(heading).texts}
    return not all(currency_meant(stated, code) == code for code in codes)


def _conversion(heading: str) -> str:
    key = as_flow({"currency_column": heading})[1:-1]
    return f"write `{key}` in `events`, with an `fx` group under `factors`"


def _is_currency(text: str) -> bool:
    if text in HUNDREDTHS or currency_in(text) == text:
        return True
    return is_word(text) and currency_meant(text, None) in (None, *CODES)


def _may_be_currencies(texts: list[str]) -> bool:
    """Under such a heading. Names that are not known, or ISO's numbers, count if they differ."""
    if any(_is_currency(text) or _CODE.fullmatch(text) for text in texts if not is_missing(text)):
        return True
    filled = {folded(text) for text in texts if not is_missing(text)}
    return 1 < len(filled) <= _MOST_CURRENCIES and all(map(_NAME_OR_NUMBER.fullmatch, filled))


def _is_of_another_column(bookings: Bookings, heading: str) -> bool:
    """As `Original currency` is, where there is an `Original amount` that is not the one used."""
    section = bookings.sections[0]
    word = _OF_ANOTHER_COLUMN.search(folded(heading))
    if word is None or word[0] in folded(bookings.value_heading):
        return False
    return any(word[0] in folded(section.header.label(at)) for at in section.numeric_columns())
