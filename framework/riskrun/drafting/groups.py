"""Entries of `factors` for prices."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskrun.core.errors import listing
from riskrun.drafting.draft import UNKNOWN, Draft, shortest
from riskrun.drafting.histories import History, Offer
from riskrun.drafting.money import Quoting
from riskrun.market.calendar import spacing_fault
from riskrun.tables.words import folded

_LEVELS = "Changes come from the adjusted close, and today's level from the quoted one."
_TRADING_DAYS = {"day": 1, "week": 5}
_WILD_DAILY_MOVE, _WILD_DAILY_GAIN = 0.03, 0.004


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
