"""What an asset class, a ticker, a name or a section's title says that a holding is."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from riskrun.tables.words import folded

Kind = Literal["asset", "cash", "future", "option", "bond", "other", "total", "note", "lot"]

CLASSES: dict[Kind, str] = {
    "option": r"option|warrant|^(?:opt|fop|war|put|call)$",
    "future": r"future|^fut$",
    "other": r"swap|forward|\bcfd|^(?!.*cash).*derivat|^(?:fx|fwd|irs|cds|trs|repo)$",
    "asset": r"equit|stock|share|\betf|fund|aktie|^(?:stk|eq|adr|reit)$",
    "bond": r"bond|fixed income|treasury|\bbills?\b|\bnotes?\b|anleihe|renten",
    "cash": r"cash|money market|geldmarkt|liquid|^(?:currency|forex)$",
}
"""In this order, since `Equity Options` are options and `Cash Equities` are shares."""
_DELIVERY = r"[FGHJKMNQUVXZ]\d\d?"
# MUV2 and CMIG4 are shares, so a bare month and year count only after a well-known contract.
_FUTURE_TICKER = re.compile(
    rf".+=F|/\w+|.+\d!|.+ Comdty|\w+ ?{_DELIVERY} (?:Index|Curncy)"
    rf"|(?:M?ES|M?NQ|YM|RTY|CL|NG|GC|HG|Z[BCFNSTW]|6[A-Z]|TY|FV|FESX|FDAX|FGB[LMS]){_DELIVERY}"
)
_EXPIRY = r"(?:(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W{0,2}\d|\d/\d)"
_NAMES: dict[Kind, str] = {
    "option": rf"\d (?:put|call)\b|\b(?:put|call) \$?\d"
    rf"|^(?=.*{_EXPIRY}).*\b(?:put|call|option)s?\b",
    "future": rf"\be-?mini\b|\bfutr?$|^(?=.*{_EXPIRY}).*\bfut(?:r|ures?)?\b",
    "other": r"\b(?:cfd|(?:equity|index|return|rate|default) swap)\b"
    r"|\b(?:fx|currency) (?:forward|fwd)\b",
}
"""Future plc and Forward Air are shares, so one word alone does not tell."""
_OF_A_FUND = re.compile(r"\b(?:et[fnc]|fund|ucits)\b")
_TITLE = re.compile(r"(?:\w+ ){0,2}(?:futures|options|swaps|forwards|derivatives|cfds)(?: \w+)?:?")


@lru_cache(maxsize=1024)
def class_of(cell: str) -> Kind | None:
    if "money market" in cell:
        return "cash"
    return next((kind for kind, pattern in CLASSES.items() if re.search(pattern, cell)), None)


def derivative_called(ticker: str, names: Iterable[str], title: str) -> Kind | None:
    """For a line that states no class. `title` is that of its section."""
    for name in map(folded, (ticker, *names)):
        for kind, pattern in _NAMES.items():
            if re.search(pattern, name) and not _OF_A_FUND.search(name):
                return kind
    if _FUTURE_TICKER.fullmatch(ticker):
        return "future"
    return class_of(folded(title)) if _TITLE.fullmatch(folded(title)) else None
