"""Tells amounts that cannot be read, like `1204.15p`, from identifiers, like `INC-0042`."""

import re
import unicodedata
from collections.abc import Sequence

from riskrun.tables.cells.spelling import CODES, is_quantity

_AFFIXED = re.compile(r"(\D{0,12}?)(\d(?:[\d.,'’\s]*\d)?)(\D{0,16})")
_CODE = re.compile(rf"(?<![a-z])[tkm]?(?:{'|'.join(CODES)}|GBX|ZAC|Rp|RM)[km]?(?![a-z])", re.I)
_SHEET_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#{3,}|Err:\d+")
_FRACTION = re.compile(r"\d+(?:[,'’\s.]\d{2,3})*[.,]\d+")
_MOST_AFFIXES, _MOST_CATEGORIES = 4, 12


def are_amounts(texts: Sequence[str]) -> bool:
    """Whether a sample of a column of text is meant as amounts."""
    certain, likely, affixes = 0, [], set()
    for text in texts:
        if _SHEET_ERROR.fullmatch(text) or (is_quantity(text) and not text[-1].isalpha()):
            certain += 1
        elif parts := _AFFIXED.fullmatch(text):
            before, digits, after = parts.groups()
            if _is_money(before, digits, after):
                certain += 1
            elif _is_measure(before, digits, after):
                likely.append(digits)
                affixes.add((before.strip("-+( "), after.strip("-) ")))
    # Categories like `1.2 Theft` recur, and each has its own words.
    varies = len(set(likely)) > min(len(likely) // 3, _MOST_CATEGORIES)
    return 2 * (certain + len(likely) * (varies and len(affixes) <= _MOST_AFFIXES)) >= len(texts)


def _is_money(before: str, digits: str, after: str) -> bool:
    # Where its only letters are £ or ¥, a Windows-1252 file may be read in a page that has these.
    if before in tuple("ŁĄЈҐ") or any(unicodedata.category(c) == "Sc" for c in before + after):
        return True
    is_name = not digits.strip("10") or (before[-1:].isalpha() and digits.isdigit())
    return not is_name and _CODE.search(f"{before} {after}") is not None


def _is_measure(before: str, digits: str, after: str) -> bool:
    if _FRACTION.fullmatch(digits):
        is_code = re.search(r"[A-Za-z][-_]?$", before) and re.fullmatch(r"\d\d?\.\d", digits)
        return not is_code
    is_code = re.fullmatch(r"[-_./:].*|[A-Z]*", after) or re.match(r"0\d", digits)
    return not before.strip("-+( ") and not is_code
