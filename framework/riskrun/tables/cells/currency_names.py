"""The currency that a cell or a heading means, by its code, its sign or its name."""

import re

from riskrun.tables.cells.currency_signs import currencies_of
from riskrun.tables.cells.spelling import CODES
from riskrun.tables.words import folded

HUNDREDTHS = {
    **dict.fromkeys(("GBp", "GBX", "GBx", "gbx"), "GBP"),
    **dict.fromkeys(("ZAc", "ZAC", "ZAX", "zac"), "ZAR"),
    **dict.fromkeys(("ILA", "ILa", "ILs", "ila"), "ILS"),
    **dict.fromkeys(("USd", "USX", "USc"), "USD"),
}
CURRENCY_WORD = (
    r"(?:currency|ccy|curr?|crncy|curcdd?|währung|waehrung|devise|moneda|divisa|valuta|waluta|měna)"
)
"""A pattern for what a column of currencies is called."""
_NAMES = {
    "EUR": "euro",
    "USD": "us dollar, u.s. dollar, us-dollar, united states dollar",
    "GBP": "sterling, pound sterling, pounds sterling, british pound",
    "JPY": "yen, japanese yen",
    "CHF": "swiss franc",
    "CAD": "canadian dollar",
    "AUD": "australian dollar",
    "CNY": "yuan, renminbi, rmb",
    "$": "dollar",
    "£": "pound",
}
_BY_NAME = {name: meant for meant, names in _NAMES.items() for name in names.split(", ")}
_IN_HEADING = re.compile(
    rf"(?<![A-Za-z])[TkmM]?({'|'.join(CODES)})(?![A-Za-z])|(?<=_)({'|'.join(CODES).lower()})$"
    r"|((?:US|CA|AU)?\$|[€£¥])"
)


def currency_meant(text: str, home: str | None) -> str | None:
    """A code in capitals, known or not. None for a sign like `$` that could be several abroad."""
    text = _BY_NAME.get(folded(text).removesuffix("s"), text)
    codes = currencies_of(text)
    if home in codes:
        return home
    if text == "£":
        return "GBP"
    if len(codes) > 1 and text not in codes:
        return None
    return text if text in codes and len(codes) > 1 else min(codes).upper()


def currency_in_heading(heading: str) -> str | None:
    """The code or the sign in a heading like `Loss (USD)`, `loss_usd` or `Amount €`."""
    found = _IN_HEADING.search(heading)
    return found[found.lastindex or 0].upper() if found else None
