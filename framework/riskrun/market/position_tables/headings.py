"""What exports call the terms of a trade. It serves guesses and warnings, and never a figure."""

import re
from collections.abc import Collection

from riskrun.market.position import DIRECTIONS
from riskrun.tables.words import folded

_HEADINGS = {
    "factor": (
        "(?:(?:bloomberg|bbg|stock|holding|issuer|underlying|security) )?(?:ticker|symbol)"
        "(?: symbol)?",
        "ric|epic|underlying|instrument|security|stock|(?:stock|security|instrument) (?:code|id)",
        "isin|cusip|sedol|wkn|figi|identifier",
    ),
    "quantity": (
        "(?:net |current )?(?:quantity|qty)(?: held)?"
        "|(?:(?:no|number) of )?(?:shares|units)(?: held| par)?",
        "(?:(?:no|number) of )?(?:lots|contracts)|position|pos|holding|share count|stück|anzahl",
    ),
    "value": (
        "(?:base |total |net )?(?:market|mkt) val(?:ue)?(?: base)?|mv|value|marktwert|kurswert",
        "(?:position|current|fair|holding) value|valuation|mtm",
    ),
    "weight": (
        "(?:portfolio |fund )?weight(?:ing|s)?|allocation|gewicht(?:ung)?",
        "(?:(?:percent|pct) )?of (?:net assets|nav|funds?|portfolio|account)",
    ),
    "currency": ("(?:(?:market|local|trading|trade|price|quote) )?(?:currency|ccy)|cur|währung",),
    "direction": (
        "direction|(?:position |trade )?side|long ?(?:or )?short(?: flag| ind\\w*)?|l s|ls",
        "buy ?(?:or )?sell(?: flag| ind\\w*)?|b s|bs|bought sold",
        "(?:is )?short(?: flag)?|payoff profile",
    ),
    "multiplier": (
        "(?:contract |price )?(?:multiplier|mult)|(?:contract|lot) ?(?:size|unit)|point value",
        "(?:shares|units) per contract|value per point|kontraktgrösse",
    ),
    "right": ("put ?(?:or )?call|call ?(?:or )?put|p c|c p|cp|cp flag|option type|right",),
    "strike": ("(?:strike|exercise)(?: price)?",),
    "expiry": ("(?:expiry|expiration|exp)(?: date)?",),
    "maturity": ("maturity(?: date)?",),
    "start": ("(?:forward |accrual )?(?:start|effective)(?: ?date| dt)?",),
    "id": ("(?:trade|deal|position) ?(?:id|no|number|ref)|deal",),
}
"""Each key's headings, the likeliest first."""
_ASIDES = re.compile(r"\(.*?\)|\[.*?\]|\b(?:in )?(?:usd|eur|gbp|chf|jpy|cad|aud)$")

TERMS = {
    "direction": "a direction",
    "right": "put or call",
    "multiplier": "a multiplier",
    "start": "a start date",
}
"""The keys without which a position is still valid, and wrong."""


def _words(heading: str) -> str:
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    return " ".join(re.findall(r"[^\W_]+", _ASIDES.sub("", spaced.replace("_", " "))))


def likely_key(heading: str, cells: Collection[str] = ()) -> tuple[str, int] | None:
    """The key that a column seems to hold, and the rank of that guess: 0 is the surest."""
    words = {folded(cell) for cell in cells}
    if _are_directions(words):
        return "direction", 0
    if words & {"put", "call"} and len(words - {"put", "call"}) <= 2:
        return "right", 0
    for key, patterns in _HEADINGS.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, _words(heading)):
                return key, rank
    return None


def _are_directions(words: set[str]) -> bool:
    """One letter alone may be a rating or a size."""
    meant = {DIRECTIONS.get(word) for word in words}
    return meant == {"long", "short"} or (meant == {"short"} and words != {"s"})


def changes_nothing(key: str, cells: Collection[str]) -> bool:
    """Whether a term's cells all say what holds without it."""
    if key == "direction":
        return all(DIRECTIONS.get(folded(cell)) == "long" for cell in cells)
    return key == "multiplier" and all(re.fullmatch(r"1(?:[.,]00?)?|0|-+", cell) for cell in cells)
