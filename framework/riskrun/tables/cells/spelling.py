"""How one number is spelt: its marks, its sign and its currency, or a mark for a missing value."""

import math
import re

from riskrun.tables.words import plain, quoted

MARKS = ".,"
"""The decimal marks."""
_MISSING = re.compile(
    r"|[-–—−]{1,3}|\.{1,3}|…|:|n[./]? ?[adcv]\.?|k\. ?a\.|-?nan|nat|null|none|nil|missing|no data"
    r"|<na>|\\n|\(blank\)|#n/?[avd](?: .*)?|@na|[$€£¥] *-|- *[$€£¥]",
    re.I,
)
_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HRK HUF IDR ILS INR ISK "
    "JPY KRW KWD KZT MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB TRY "
    "TWD UAH USD VND ZAR"
)
CODES = _CODES.split()
_CURRENCY = re.compile(
    r"(?:US|AU|CA|HK|NZ|NT|MX|[ACRS])?\$|(?:CN|JP)?[¥￥]|[€£₹₽₩₺₪₫₴₦₱฿元円]|[kK]r\.?|zł|Kč|Ft|S?Fr\.|lei"
    r"|Rs\.?|руб\.?|" + "|".join(CODES)
)
_SIGNS = re.compile(
    r"(?P<before>[-+(]?) *¤? *(?P<inner>[-+(]?) *(?P<digits>[\d.,](?:[\d.,'eE+-]| (?=\d))*?)"
    r" *(?P<after>[-)]?) *¤? *(?P<outer>[-)]?)",
    re.ASCII,
)
_SIGN_OF = {"|": 1, "+|": 1, "-|": -1, "|-": -1, "(|)": -1}
_LOOKALIKES = str.maketrans(
    "−–‐‑－’‘ʼ´\xa0\u2007\u2009\u202f０１２３４５６７８９．，（）", "-----''''    0123456789.,()"
)
_SCALED = re.compile(r"(.*\d) ?(%|bps?|[kmb]|mn|bn|mio\.?|mln|million|万|亿)", re.I)
_PERCENT = re.compile(r"(.*[\d)])\s?[%％]([-)]?)")
_SIMPLE = re.compile(r"-?[0-9]{1,30}(?:[.,][0-9]+)?")
_NEVER = re.compile(rf"^\D*$|^(?!{_CURRENCY.pattern})[A-Za-z]|[_/:]|\d-\d")
"""Spares most text the slow search for signs."""
_LONGEST = 400
UNCALCULATED = "#FORMULA!"
"""Stands in a workbook's cell that has a formula but no stored value."""


def _digits(mark: str) -> re.Pattern[str]:
    other = "," if mark == "." else "."
    grouped = rf"[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    whole = rf"(?:\d+|{grouped}{indian})"
    return re.compile(rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_WITH_DOT, _WITH_COMMA = map(_digits, MARKS)
_UNGROUP_DOT, _UNGROUP_COMMA = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def numbers_in(text: str) -> tuple[float, float]:
    """The number that `text` spells with a decimal dot, and with a decimal comma; or else NaN."""
    if len(text) > _LONGEST or _NEVER.search(text):
        return math.nan, math.nan
    sign, digits = (-1.0, text[1:]) if text[:1] == "-" else (1.0, text)
    if digits.strip("0123456789.,"):
        sign, digits = _sign_and_digits(text)
    with_dot = digits.translate(_UNGROUP_DOT) if _WITH_DOT.fullmatch(digits) else "nan"
    with_comma = digits.translate(_UNGROUP_COMMA) if _WITH_COMMA.fullmatch(digits) else "nan"
    dot, comma = sign * float(with_dot), sign * float(with_comma)
    return math.nan if math.isinf(dot) else dot, math.nan if math.isinf(comma) else comma


def number_in(text: str, mark: str) -> float | None:
    number = numbers_in(text)[MARKS.index(mark)]
    return None if math.isnan(number) else number


def _sign_and_digits(text: str) -> tuple[float, str]:
    bare = _CURRENCY.sub("¤", plain(text).translate(_LOOKALIKES), count=1)
    parts = _SIGNS.fullmatch(" ".join(bare.split()))
    if not parts:
        return math.nan, ""
    signs = f"{parts['before']}{parts['inner']}|{parts['after']}{parts['outer']}"
    return _SIGN_OF.get(signs, math.nan), parts["digits"]


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    return bool(_SIMPLE.fullmatch(text)) or not all(map(math.isnan, numbers_in(text)))


def percents_in(text: str) -> tuple[float, float]:
    """As `numbers_in`, for the number before the sign in a cell like 3.875% or (0,5 %)."""
    parts = _PERCENT.fullmatch(text[:_LONGEST])
    if not parts or currency_in(text):
        return math.nan, math.nan
    return numbers_in(parts[1] + parts[2])


def is_percent(text: str) -> bool:
    return not all(map(math.isnan, percents_in(text)))


def is_quantity(text: str) -> bool:
    """Whether `text` is meant as a number, even one like 5%, or 1.2M that cannot be used."""
    if is_number(text):
        return True
    scaled = _SCALED.fullmatch(text[:_LONGEST])
    return scaled is not None and is_number(scaled[1])


def is_word(text: str) -> bool:
    """Whether a cell holds text, and neither a number nor a mark for a missing one."""
    return not is_missing(text) and not is_quantity(text)


def currency_in(text: str) -> str | None:
    found = _CURRENCY.search(text)
    return found[0] if found else None


def why_not_a_number(text: str, mark: str) -> str:
    """The message for a cell that is no number under this decimal mark."""
    if text == UNCALCULATED:
        return "this formula has no stored value; open the workbook in a spreadsheet and save it"
    if is_number(text) or is_percent(text):
        name = "dot" if mark == "." else "comma"
        return (
            f"{quoted(text)} is not a number with a decimal {name}, which its column is read with; "
            "correct the cell, or set `decimal`"
        )
    if is_quantity(text):
        return f"{quoted(text)} is not a plain number; write it out in full"
    return f"{quoted(text)} is not a number; correct the cell"
