"""What exports call the terms of a trade. It serves guesses and warnings, and never a figure."""

import re
from collections.abc import Collection

from riskrun.market.position import DIRECTIONS
from riskrun.tables.cells.spelling import CODES
from riskrun.tables.words import folded

_HEADINGS = {
    "factor": (
        "factor|(?:(?:bloomberg|bbg|stock|holding|issuer|emittenten|underlying|security) ?)?"
        "(?:ticker|symbol|symbool|symbole|símbolo|simbolo)(?: symbol| isin| cusip)?",
        "ric|epic|underlying|(?:financial )?instrument|security|stock|asset"
        "|(?:stock|security|instrument) (?:code|id)",
        "isin|cusip|sedol|wkn|figi|(?:security )?identifier|codice",
    ),
    "quantity": (
        "(?:net |current |long )?(?:quantity|qty)(?: held| available)?"
        "|(?:(?:no|number) of )?(?:shares|units)(?: held| owned| par(?: value)?)?",
        "(?:(?:no|number) of )?(?:lots|contracts)|(?:net )?position|pos|holdings?"
        "|share (?:count|quantity)|shrs or prn amt|ssh prnamt|bestand"
        "|stück(?:zahl)?|anzahl|menge|nominale|aantal|antal|cantidad|quantit[àé]|quantidade",
    ),
    "value": (
        "(?:(?:market|mkt|position) )?val(?:ue)? (?:in )?base(?: currency| ccy)?"
        "|base (?:(?:market|mkt) )?val(?:ue)?",
        "(?:total |net )?(?:market|mkt) val(?:ue)?|mv|value|marktwert|kurswert"
        "|wert|waarde|valore?|valeur",
        "(?:position|current|fair|holding|total) value|valuation|mtm",
    ),
    "weight": (
        "(?:portfolio |fund |market )?weight(?:ing|s)?|allocation|gewicht(?:ung)?",
        "(?:(?:percent|pct) )?of (?:net assets|nav|funds?|portfolio|account|acct|market value)",
    ),
    # A fund that has both gives its own currency under the plain heading.
    "currency": (
        "(?:market|local|trading|trade|price|quote) (?:currency|ccy)|marktwährung",
        "(?:currency|ccy)(?: primary| code)?|curr?|währung|valuta|devise|divisa|moneda",
    ),
    "direction": (
        "direction|(?:position |trade )?side|long ?(?:or )?short(?: flag| ind\\w*)?|l s|ls",
        "buy ?(?:or )?sell(?: flag| ind\\w*)?|b s|bs|bought sold",
        "(?:is )?short(?: flag)?|payoff profile|sign",
    ),
    "multiplier": (
        "(?:contract |price )?(?:multiplier|mult)|(?:contract|lot) ?(?:size|unit)|point value",
        "(?:shares|units) per contract|value per point|kontraktgrösse",
    ),
    "right": ("put ?(?:or )?call|call ?(?:or )?put|p c|c p|cp|cp flag|option type|right",),
    "strike": ("(?:strike|exercise)(?: price)?",),
    "expiry": ("(?:expiry|expiration|exp)(?: date)?",),
    "maturity": ("maturity(?: date)?",),
    "coupon": ("coupon(?: rate)?|cpn",),
    "side": ("pay ?(?:or )?rec(?:eive)?",),
    "start": ("(?:forward |accrual )?(?:start|effective)(?: ?date| dt)?",),
    "id": ("(?:trade|deal|position) ?(?:id|no|number|ref)|deal",),
}
"""Each key's headings, the likeliest first."""
_UNITS = "|".join([*CODES, "teur", "tusd", "tchf", "thousands", "millions", "000s?"]).lower()
_ASIDES = re.compile(rf"\((?!base|local).*?\)|\[.*?\]|\b(?:(?:in|en|em) )?(?:{_UNITS})\b")

_NO_DIRECTION = re.compile(
    r"rating|recommend|consensus|analyst|signal|outlook|\bterm\b|period|duration|maturity", re.I
)
"""An analyst says buy and sell too, and a gain is long or short term."""
_TRADES = (
    *("long/short", "buy/sell", "bought/sold", "bot/sld"),
    *("kauf/verkauf", "achat/vente", "compra/venta", "acquisto/vendita", "koop/verkoop"),
)
_ENTRIES = (
    *("dr/cr", "debit/credit", "inflow/outflow"),
    *("receivable/payable", "receivables/payables", "asset/liability", "assets/liabilities"),
)
_OPPOSITES = [set(pair.split("/")) for pair in (*_TRADES, *_ENTRIES)]
TRADE_SIDES = {
    word: side
    for pair in _TRADES
    for word, side in zip(pair.split("/"), ("long", "short"), strict=True)
}
LEDGER_SIDES = {word for pair in _ENTRIES for word in pair.split("/")}
"""Which of them is long depends on whose ledger it is."""
OF_SHORTS = re.compile(
    r"^\W*(?:shorts?\W*$|short (?:position|holding|sale|equit|securit|book|stock))"
    r"|sold short|options written|written options|leerverk"
)
"""The title of a section."""
_MOST_WORDS = 6

TERMS = {
    "direction": "a direction",
    "right": "put or call",
    "strike": "an option's strike",
    "multiplier": "a multiplier",
    "start": "a start date",
}
"""The keys without which a position is still valid, and wrong."""
_OWN_TERMS = {
    "notional": r"(?:par|face|nominal|notional)(?: amount| value)?",
    "clean_price": r"(?:(?:clean|market|mid|bid|last) )?(?:price|px)|kurs",
    "frequency": r"(?:(?:cpn|coupon|payment|pay|fixed(?: leg)?) )?freq(?:uency)?",
    "float_frequency": r"(?:float(?:ing)?|flt)(?: leg)? freq(?:uency)?",
    "day_count": r"(?:fixed(?: leg)? )?(?:day ?count(?: convention| basis)?|basis|dcc)",
    "float_day_count": r"(?:float(?:ing)?|flt)(?: leg)? (?:day ?count(?: convention)?|basis|dcc)",
    "margin": r"(?:(?:float(?:ing)?|flt|quoted) )?(?:margin|spread)",
    "fixing": r"(?:current|last) (?:fixing|reset rate|index rate)",
    "exercise": r"(?:exercise |option )?style|exercise(?: type)?",
    "carry_yield": r"div(?:idend)? (?:yield|yld)",
}
"""Headings that mean a key only for the types that have it: a share's `Price` is no term."""


def words_of(heading: str) -> str:
    """A heading in plain words, without its unit or currency."""
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    return " ".join(re.findall(r"[^\W_]+", _ASIDES.sub("", spaced.replace("_", " "))))


def likely_key(heading: str, cells: Collection[str] = ()) -> tuple[str, int] | None:
    """The key that a column seems to hold, and the rank of that guess: 0 is the surest."""
    words = {folded(cell) for cell in cells}
    if _are_directions(words) and not _NO_DIRECTION.search(heading):
        return "direction", 0
    if words & {"put", "call"} and len(words - {"put", "call"}) <= 2:
        return "right", 0
    for key, patterns in _HEADINGS.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, words_of(heading)):
                return key, rank
    return None


def own_term(heading: str, keys: Collection[str]) -> str | None:
    """The one of these keys for which an export would have this heading."""
    words = words_of(heading)
    return next((k for k in _OWN_TERMS if k in keys and re.fullmatch(_OWN_TERMS[k], words)), None)


def _are_directions(words: set[str]) -> bool:
    """One letter alone may be a rating or a size."""
    meant = {DIRECTIONS.get(word) for word in words}
    if any(pair <= words for pair in _OPPOSITES):
        return len(words) <= _MOST_WORDS
    return meant == {"long", "short"} or (meant == {"short"} and words != {"s"})


def changes_nothing(key: str, cells: Collection[str]) -> bool:
    """Whether a term's cells all say what holds without it."""
    if key == "direction":
        return all(DIRECTIONS.get(folded(cell)) == "long" for cell in cells)
    usual = {"multiplier": r"1(?:[.,]00?)?", "exercise": "e(?:uropean)?", "overnight": "false|no?"}
    idle = rf"0(?:[.,]00?)?|-+|{usual.get(key, '0')}"
    return all(re.fullmatch(idle, cell, re.I) for cell in cells)
