"""Entries of `factors` for prices, interest rates and volatilities."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskrun.core.errors import listing
from riskrun.drafting.currencies import currency_named_in
from riskrun.drafting.draft import UNKNOWN, Draft, shortest
from riskrun.drafting.histories import History, Offer
from riskrun.drafting.money import Quoting
from riskrun.market.calendar import spacing_fault
from riskrun.tables.words import folded

_LEVELS = "Changes come from the adjusted close, and today's level from the quoted one."
_TRADING_DAYS = {"day": 1, "week": 5}
_WILD_DAILY_MOVE, _WILD_DAILY_GAIN = 0.03, 0.004
_CURVE_CURRENCIES = {
    "USD": r"treasury|sofr|fedfunds|\bdff\b|dgs\d|dtb\d",
    "EUR": r"ecb|euribor|estr|€str|eonia|bund",
    "GBP": r"sonia|gilt|sterling",
}


@dataclass
class Group:
    """An entry of `factors`, and the series that it gives under each name."""

    draft: Draft
    offers: dict[str, Offer]


def price_groups(
    held: Mapping[str, tuple[Offer, Quoting]], home: str | None, always_named: bool
) -> Iterator[Group]:
    """One for each table and way of quoting. Like files of one security each share a group."""
    alike: dict[object, dict[str, Offer]] = defaultdict(dict)
    quotings: dict[object, Quoting] = {}
    for name, (offer, quoting) in held.items():
        key: object = (offer.table_key, quoting.currency, quoting.scale)
        alike[key][name] = offer
        quotings.setdefault(key, quoting)
    for key, offers in alike.items():
        quoting = quotings[key]
        is_foreign = quoting.currency not in (None, home)
        yield _price_group(offers, quoting, home, always_named or len(alike) > 1 or is_foreign)


def _price_group(
    offers: dict[str, Offer], quoting: Quoting, home: str | None, is_named: bool
) -> Group:
    history = next(iter(offers.values())).history
    table, series = history.table, {name: offer.series for name, offer in offers.items()}
    if len({offer.history for offer in offers.values()}) > 1:
        table = history.with_like_files
        series = {name: offer.name for name, offer in offers.items()}
    draft = Draft(type="price")
    column = history.close or table.get("value_column")
    draft.set(
        "history", shortest(table), f"The prices are those under '{column}'." if column else ""
    )
    renamed = [f"{n} is {o.name}" for n, o in offers.items() if folded(n) != folded(o.name)]
    if any(folded(name) != folded(own) for name, own in series.items()):
        draft.set("names", series, f"Taken to be the same: {listing(renamed)}." if renamed else "")
    elif is_named:
        draft.set("names", list(series))
    draft.set("level_column", history.level_column, _LEVELS if history.level_column else "")
    if quoting.currency == UNKNOWN:
        draft.set("currency", UNKNOWN)
        draft.ask(
            f"{quoting.evidence}. Write the `currency` of {listing(offers, 6)}, and an `fx` group "
            "if none has it; or give the positions a column `Currency`.",
            "currency",
        )
    elif quoting.currency not in (None, home):
        draft.set("currency", quoting.currency, f"In {quoting.currency}, as {quoting.evidence}.")
    elif quoting.currency is None:
        draft.remark("Taken to be in the scenario's currency; if not, add `currency`.", "currency")
    if quoting.scale is None:
        draft.set("scale", UNKNOWN)
        draft.ask(
            f"write `scale: 0.01` if the prices of {listing(offers, 6)} are in pence or cents, or "
            "else 1. If only some are, move those to a group of their own.",
            "scale",
        )
    elif quoting.scale != 1 and history.kind != "returns":
        draft.set("scale", quoting.scale, "The prices are in pence or cents.")
    if history.kind == "returns":
        _describe_returns(draft, list(offers.values()))
    elif min(offer.data.values.min() for offer in offers.values()) <= 0:
        draft.set("change", "absolute", "A price is zero or less, so it has no relative change.")
    return Group(draft, offers)


def _describe_returns(draft: Draft, offers: Sequence[Offer]) -> None:
    history = offers[0].history
    if re.search(r"(?<![a-z])log", folded(f"{history.stem} {offers[0].name}")):
        draft.set("values", "log_returns", "These look like returns, and are called logarithmic.")
    else:
        draft.set("values", "returns", "These look like returns; or write `log_returns`.")
    _set_unit_of_returns(draft, history)


def _set_unit_of_returns(draft: Draft, history: History) -> None:
    """A calm fund's returns in percent are as large as a wild share's in decimals."""
    series, dates = [offer.data.values for offer in history.offers], history.offers[0].data.dates
    days = next((n for period, n in _TRADING_DAYS.items() if not spacing_fault(dates, period)), 21)
    deviation = float(np.median([values.std() for values in series]))
    # A money fund hardly moves, but read as decimals it gains more than any share keeps up.
    sure_gain = np.median([x.mean() - 2 * x.std() / math.sqrt(len(x)) for x in series])
    if deviation > (0.12 if days == 1 else 0.35):
        draft.set("unit", "percent", f"As decimals, they would move by {deviation:.0%} a period.")
    elif deviation > _WILD_DAILY_MOVE * math.sqrt(days) or sure_gain > _WILD_DAILY_GAIN * days:
        draft.set("unit", UNKNOWN)
        draft.ask(
            f"these returns move by {deviation:.2g} a period. Write `unit: percent` if that is "
            f"{deviation:.2g}%, or `unit: decimal` if it is {100 * deviation:.2g}%.",
            "unit",
        )


def curve_group(
    history: History, currency: str | None, since: np.datetime64, is_alone: bool
) -> Group:
    """Of the rates that have values from `since` to the table's end."""
    end = max(offer.data.dates[-1] for offer in history.offers)
    current = [o for o in history.offers if o.data.dates[-1] >= end - 10]
    offers = [o for o in current if o.data.dates[0] <= since] or current
    terms = {offer.term: offer for offer in offers if offer.term}
    draft = Draft(type="rate", history=shortest(history.table))
    draft.set("unit", *_rate_unit(history))
    words = " ".join([history.stem, *history.survey.labels_over(offers[0].series)])
    named = (
        code for code, pattern in _CURVE_CURRENCIES.items() if re.search(pattern, folded(words))
    )
    if code := currency_named_in(history.stem.upper()) or next(named, None):
        draft.set("currency", currency := code, "As the names suggest.")
    else:
        draft.set("currency", currency, "Nothing in the table says whose curve it is; check this.")
    why = "Terms in years. The rates are taken as continuously compounded zero rates, which par "
    why += "yields are only roughly."
    if not terms:
        terms, why = {1: offers[0]}, "One rate without a term makes a flat curve."
    # Two curves may both have a 10Y.
    used = {
        offer.name if is_alone else f"{currency} {offer.name}": offer for offer in terms.values()
    }
    if history.close or not is_alone:
        draft.set("names", {name: offer.series for name, offer in used.items()})
    draft.set("tenors", dict(zip(used, map(_whole, terms), strict=True)), why)
    if others := [offer.name for offer in history.offers if offer not in used.values()]:
        draft.remark(f"Not used, for lack of a term or of values: {listing(others)}.", "tenors")
    return Group(draft, used)


def _whole(number: float) -> float:
    return int(number) if number == int(number) else number


def _rate_unit(history: History) -> tuple[str, str]:
    values = np.concatenate([offer.data.values for offer in history.offers])
    changes = np.concatenate([np.diff(offer.data.values) for offer in history.offers])
    if np.median(values) > 60:
        return "bp", "The rates are too high for percent."
    if np.abs(values).max() > 0.6 or (len(changes) and changes.std() > 0.003):
        return "percent", "The rates are too high, or move too much, for decimals."
    return "decimal", "The rates are low and calm; if they are near zero in percent, say so."


def volatility_group(name: str, offer: Offer) -> Group:
    draft = Draft(type="volatility", history=shortest(offer.history.table))
    draft.set("names", {name: offer.series})
    level = offer.level_on(None)
    draft.set("unit", "percent" if level > 4 else "decimal", f"Its latest value is {level:.4g}.")
    return Group(draft, {name: offer})
