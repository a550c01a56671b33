"""What cells, headings and tickers say of a currency."""

import math
import re

import numpy as np

from riskrun.tables.cells.currency_signs import currencies_of
from riskrun.tables.cells.spelling import CODES, currency_in
from riskrun.tables.layouts.history import Series

ROUGH_DOLLARS = {
    "USD": 1.0,
    "EUR": 1.15,
    "GBP": 1.45,
    "CHF": 1.0,
    "CAD": 0.8,
    "AUD": 0.73,
    "NZD": 0.65,
    "SGD": 0.72,
    "ILS": 0.27,
    "PLN": 0.27,
    "MYR": 0.25,
    "DKK": 0.155,
    "CNY": 0.14,
    "HKD": 0.128,
    "NOK": 0.12,
    "SEK": 0.115,
    "CZK": 0.043,
    "TWD": 0.032,
    "THB": 0.029,
    "INR": 0.015,
    "JPY": 0.0085,
    "HUF": 0.0035,
    "KRW": 0.00082,
}
"""What a unit has been worth since 1999, within a factor of 2. It only tells a rate from its
inverse, and pounds from pence."""

METALS = ("XAU", "XAG", "XPT", "XPD")
_OFF_PAR_SINCE = {
    "GBP": "1986",
    "NZD": "1986",
    "SGD": "1986",
    "EUR": "2003",
    "AUD": "2014",
    "CAD": "2014",
    "CHF": "2021",
}
"""Since then it has kept to its rough value's side of one dollar, but for a few cents."""
_DEAREST = 4
"""In dollars, more than any currency's unit is worth."""
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "GBx": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
_EXCHANGES = {
    "EUR": "DE F PA AS BR MI MC LS HE VI IR AT GY GR FP NA IM SM",
    "GBP": "L LN",
    "CHF": "SW VX",
    "JPY": "T JT JP",
    "HKD": "HK",
    "CAD": "TO V CN",
    "AUD": "AX AU",
    "SEK": "ST",
    "NOK": "OL",
    "DKK": "CO",
    "KRW": "KS KQ",
    "TWD": "TW",
    "INR": "NS BO",
    "CNY": "SZ",
    "SGD": "SI",
    "BRL": "SA",
    "MXN": "MX",
    "ZAR": "JO",
    "PLN": "WA",
    "NZD": "NZ",
    "USD": "US UN UW UQ",
}
_BY_SUFFIX = {suffix: code for code, own in _EXCHANGES.items() for suffix in own.split()}
_SUFFIX = re.compile(r"(.+?)[. ]([A-Z]{1,2})(?: Equity)?", re.I)
_LIKELIEST = ("USD", "GBP", "JPY")


def code_of(cell: str) -> str | None:
    """The currency that a whole cell names. Pence are the pound."""
    code = _HUNDREDTHS.get(cell, cell.upper())
    return code if code in CODES else None


def is_in_hundredths(cell: str) -> bool:
    return cell in _HUNDREDTHS


def currency_named_in(text: str, preferred: str | None = None) -> str | None:
    """The currency of a heading like `Value (EUR)`, or of an amount like `$1,200`."""
    words = re.findall(r"(?<![A-Za-z])T?([A-Z]{3})(?![A-Za-z])", text)
    if code := next((word for word in words if word in CODES), None):
        return str(code)
    sign = currency_in(text) if re.search(r"[$€£¥₹₩]", text) else None
    codes = currencies_of(sign) if sign else frozenset()
    if len(codes) == 1:
        return min(codes)
    return next((code for code in (preferred, *_LIKELIEST) if code in codes), None)


def split_ticker(ticker: str) -> tuple[str, str | None]:
    """A ticker like `SAP.DE` without its exchange, and that exchange's currency."""
    parts = _SUFFIX.fullmatch(ticker)
    if parts and (code := _BY_SUFFIX.get(parts[2].upper())):
        return parts[1], code
    return ticker, None


def dollar_quote(code: str, rates: Series) -> str | None:
    """The direction of a currency's rates, if they are against the dollar and their size tells."""
    recent = rates.values[rates.dates >= np.datetime64(_OFF_PAR_SINCE.get(code, "1900"))]
    margin = 1.05 if code in ROUGH_DOLLARS else _DEAREST
    is_dear = code in METALS or ROUGH_DOLLARS.get(code, 0) >= 1
    for level in (recent[-1], np.median(recent)) if len(recent) else ():
        if level > 0 and not is_near(level, 1, margin):
            return "direct" if is_dear == (level > 1) else "indirect"
    return None


def rough_rate(foreign: str | None, home: str | None) -> float:
    """About what one foreign unit is worth at home. NaN if that is not known."""
    if foreign == home:
        return 1.0
    return ROUGH_DOLLARS.get(foreign or "", math.nan) / ROUGH_DOLLARS.get(home or "", math.nan)


def is_near(ratio: float, target: float, factor: float) -> bool:
    return bool(target / factor < ratio < target * factor)
