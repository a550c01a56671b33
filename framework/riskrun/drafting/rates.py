"""Entries of `factors` for curves, spreads and volatilities."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from riskrun.core.arrays import DAY
from riskrun.core.errors import listing
from riskrun.drafting.currencies import currency_named_in
from riskrun.drafting.draft import Draft, shortest
from riskrun.drafting.groups import Group
from riskrun.drafting.histories import Catalogue, History, Offer
from riskrun.market.tenor import Tenor
from riskrun.tables.words import folded

_CURVE_CURRENCIES = {
    "USD": r"treasury|sofr|fedfunds|\bdff\b|dgs\d|dtb\d|\b\d+ mo\b",
    "EUR": r"ecb|euribor|estr|€str|eonia|bund",
    "GBP": r"sonia|gilt|sterling",
}
_QUOTES = {
    r"\b(?:spot|zeros?|strips?|sveny\d+|sr \d+[my])\b": "zero rates",
    r"\b(?:swaps?|irs|ois|sofr|estr|sonia)\b": "swap rates",
    r"\b(?:par|treasury|cmt|constant maturity|dgs\d+\w*|\d+ mo|py \d+[my])\b": "par yields",
}
"""What a table's name and labels say that it holds. The first that fits counts."""
NAMING_KEYS = {
    "volatility": ("volatility", 4, np.inf),
    "volatility_factor": ("volatility", 4, np.inf),
    "normal_volatility": ("volatility", 0.05, 5),
    "spread_factor": ("spread", 0.25, 25),
}
"""The keys that name such factors: their type, and their highest decimal and percent."""


def curve_group(history: History, currency: str | None, since: np.datetime64) -> Group:
    """Of the rates that have values from `since` to the table's end."""
    end = max(offer.data.dates[-1] for offer in history.offers)
    current = [o for o in history.offers if o.data.dates[-1] >= end - 10 * DAY]
    offers = [o for o in current if o.data.dates[0] <= since] or current
    terms = {offer.term: offer for offer in offers if offer.term}
    draft = Draft(type="rate", history=shortest(history.table))
    draft.set("unit", *_rate_unit(history))
    labels = [history.stem, offers[0].name, *history.survey.labels_over(offers[0].series)]
    words = folded(" ".join(labels)).replace("_", " ")
    named = (code for code, pattern in _CURVE_CURRENCIES.items() if re.search(pattern, words))
    if code := currency_named_in(history.stem.upper()) or next(named, None):
        draft.set("currency", currency := code, "As the names suggest.")
    else:
        draft.set("currency", currency, "Nothing in the table says whose curve it is; check this.")
    if terms:
        _set_quotes(draft, words, currency)
    used = _set_tenors(draft, terms or {Tenor(12): offers[0]}, currency)
    if not terms:
        draft.remark("One rate without a term makes a flat curve.", "tenors")
    if others := [offer.name for offer in history.offers if offer not in used.values()]:
        draft.remark(f"Not used, for lack of a term or of values: {listing(others)}.", "tenors")
    return Group(draft, used)


def _set_quotes(draft: Draft, words: str, currency: str | None) -> None:
    found = next((kind for pattern, kind in _QUOTES.items() if re.search(pattern, words)), None)
    if found is None:
        why = "Nothing says that these are continuously compounded zero rates. If they are yields "
        draft.set("quotes", "zero", f"{why}of coupon bonds or swap rates, write `par`.")
        return
    draft.set("quotes", "zero" if found == "zero rates" else "par", f"By the names, {found}.")
    if found == "swap rates":
        draft.set("frequency", 1, "As overnight swaps pay; check the fixed leg's conventions.")
        draft.set("day_count", "act/365" if currency == "GBP" else "act/360")


def _set_tenors(draft: Draft, terms: Mapping[Tenor, Offer], code: str | None) -> dict[str, Offer]:
    """Two curves may both have a 10Y, so the factors' names start with the currency."""
    used = {f"{code} {offer.name}": offer for offer in terms.values()}
    if all(Tenor.named_in(offer.series) == term for term, offer in terms.items()):
        draft.set("names", [offer.series for offer in terms.values()])
        draft.set("tenors", "auto")
    else:
        draft.set("names", {name: offer.series for name, offer in used.items()})
        draft.set("tenors", dict(zip(used, map(str, terms), strict=True)))
    return used


def name_further_curves(groups: list[Group]) -> None:
    """A currency has one curve without a name."""
    seen = set()
    for group in groups:
        draft = group.draft
        if (code := draft.keys.get("currency")) in seen:
            name = next(iter(group.offers.values())).history.stem
            why = f"A second {code} curve. Only positions that name it as their `curve` use it."
            draft.set("curve", name, why)
        seen.add(code)


def _rate_unit(history: History) -> tuple[str, str]:
    values = np.concatenate([offer.data.values for offer in history.offers])
    changes = np.concatenate([np.diff(offer.data.values) for offer in history.offers])
    if np.median(values) > 60:
        return "bp", "The rates are too high for percent."
    if np.abs(values).max() > 0.6 or (len(changes) and changes.std() > 0.003):
        return "percent", "The rates are too high, or move too much, for decimals."
    return "decimal", "The rates are low and calm; if they are near zero in percent, say so."


def named_groups(keys: Mapping[str, str], catalogue: Catalogue) -> Iterator[Group]:
    """For the series that positions name, given the key under which each stands."""
    alike: dict[tuple[History, tuple[str, float, float]], dict[str, Offer]] = defaultdict(dict)
    for name, key in keys.items():
        if offer := catalogue.find(name):
            alike[offer.history, NAMING_KEYS[key]][name] = offer
    for (history, (kind, most_decimal, most_percent)), offers in alike.items():
        draft = Draft(type=kind, history=shortest(history.table))
        draft.set("names", {name: offer.series for name, offer in offers.items()})
        level = max(offer.level_on(None) for offer in offers.values())
        unit = "bp" if level > most_percent else "percent" if level > most_decimal else "decimal"
        draft.set("unit", unit, f"The latest values reach {level:.4g}.")
        yield Group(draft, offers)
