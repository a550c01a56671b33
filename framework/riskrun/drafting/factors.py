"""The entries of `factors` that some books need, or that a history offers by itself."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from riskrun.core.arrays import DAY
from riskrun.core.errors import listing
from riskrun.drafting.books import Book
from riskrun.drafting.currencies import METALS, code_of, is_in_hundredths
from riskrun.drafting.draft import UNKNOWN, Draft
from riskrun.drafting.exchange_rates import ExchangeRates
from riskrun.drafting.groups import Group, price_groups
from riskrun.drafting.histories import Catalogue, History, Offer
from riskrun.drafting.money import Money, Quoting
from riskrun.drafting.rates import curve_group, name_further_curves, named_groups
from riskrun.drafting.timing import WINDOW
from riskrun.tables.words import folded

Books: TypeAlias = Sequence[tuple[Book, Money]]
_MOST_NAMES = 50


class Needs:
    """What the books name, and which of it the histories have."""

    def __init__(self, books: Books, home: str | None) -> None:
        self.prices: dict[str, tuple[Offer, Quoting]] = {}
        self.currencies: set[str] = set()
        self.unknown: list[str] = []
        self.pairs: dict[str, tuple[str, str]] = {}
        """Held pairs that owe a foreign currency, whose risk a share's price would not have."""
        seen: set[str] = set()
        for book, money in books:
            self.currencies |= book.currencies(money)
            seen |= set(map(folded, book.named_factors))
            for line in book.lines.held:
                name, offer = book.lines.factor(line), book.lines.offer(line)
                kind = book.lines.kinds[line.row]
                has_no_price = kind == "cash" or (kind in ("bond", "other") and not offer)
                if not name or has_no_price or folded(name) in seen:
                    continue
                seen.add(folded(name))
                if code_of(name) and (offer is None or offer.history.kind == "exchange rates"):
                    self.currencies.add(name.upper())
                elif offer is None:
                    self.unknown.append(name)
                elif kind == "asset" and offer.pair and _owes_foreign(offer.pair, home):
                    self.pairs[name] = offer.pair
                    self.currencies.update(offer.pair)
                else:
                    self.prices[name] = offer, money.quoting(line, offer)
        quoted_in = {each.currency for _, each in self.prices.values() if each.currency}
        self.currencies |= quoted_in - {UNKNOWN}


def _owes_foreign(pair: tuple[str, str], home: str | None) -> bool:
    return pair[1] != home and pair[0] not in METALS


def groups_for(
    books: Books, currencies: set[str], catalogue: Catalogue, home: str | None, market: Draft
) -> list[Group]:
    """For the books, and further `currencies`. What no history has is a question in `market`."""
    needs = Needs(books, home)
    needs.currencies |= currencies
    groups = _prices(needs, catalogue, home, market)
    keys = {name: key for book, _ in books for name, key in book.named_factors.items()}
    groups += named_groups(keys, catalogue)
    for _, money in books:
        if foreign := listing(money.likely_foreign(), 6):
            market.warn(
                f"the booked value is a multiple of the history's for {foreign}. If that is an "
                "exchange rate, move the name to a group with its `currency`.",
                "factors",
            )
    taken = {offer for group in groups for offer in group.offers.values()}
    histories = [
        history
        for history in catalogue.histories
        if history.kind == "interest rates"
        and (taken.isdisjoint(history.offers) or any(offer.term for offer in history.offers))
    ]
    groups += _curves(books, histories, home, market)
    booked = {code: rate for _, money in books for code, rate in money.booked_rates().items()}
    day = next((book.dates[-1] for book, _ in books if book.dates), None)
    rates = ExchangeRates(home, needs.currencies, booked, day)
    shares = {offer for offer, _ in needs.prices.values() if not offer.pair}
    groups += rates.groups(catalogue.histories, shares)
    if home and rates.missing:
        _ask_for_rates(sorted(rates.missing), catalogue, home, market)
    return groups


def _ask_for_rates(missing: list[str], catalogue: Catalogue, home: str, market: Draft) -> None:
    catalogue.refuse_unreadable(missing)
    question = (
        f"no history has the exchange rate of {listing(missing)} against {home}. Give "
        "`riskrun init` one too, such as the ECB's eurofxref-hist.zip."
    )
    if legs := [o.name for o in catalogue.offers if o.pair and {*o.pair} & {*missing}]:
        question += (
            f" A cross through {listing(legs, 4)} needs each of its legs named like EURUSD, as "
            "columns of one table or as like files in one folder."
        )
    market.ask(question, "factors")


def _prices(needs: Needs, catalogue: Catalogue, home: str | None, market: Draft) -> list[Group]:
    if needs.unknown:
        catalogue.refuse_unreadable(needs.unknown)
        market.ask(
            f"no history has {listing(needs.unknown, 20)}. Give `riskrun init` a file of their "
            "prices too, or say in a group's `names` what its history calls them.",
            "factors",
        )
    for name, (bought, sold) in needs.pairs.items():
        market.ask(
            f"{name} is two positions: {bought} held, and {sold} owed for it. In the place of its "
            f"line, write two of `type: cash`: its quantity as an `amount` of {bought}, and that "
            f"times the rate, with the other sign, as an `amount` of {sold}.",
            "factors",
        )
    held = needs.prices
    has_rates = any(history.kind == "exchange rates" for history in catalogue.histories)
    if has_rates and needs.currencies <= {home}:
        # Nobody gives exchange rates for a book that has no foreign holding.
        doubt = "exchange rates are given, but nothing shows which prices are foreign"
        held = {
            name: (offer, own if own.currency else replace(own, currency=UNKNOWN, evidence=doubt))
            for name, (offer, own) in held.items()
        }
    rivals = [other for offer, _ in held.values() for other in catalogue.rivals(offer)]
    if repeated := [offer for offer in rivals if offer.history.kind != "exchange rates"]:
        names = listing(f"{offer.name} of {offer.history.path}" for offer in repeated)
        market.warn(f"of two series by one name, the later to end is used, not {names}.", "factors")
    return list(price_groups(held, home, always_named=bool(rivals or needs.pairs)))


def _curves(books: Books, histories: list[History], home: str | None, market: Draft) -> list[Group]:
    needy = [(book, money) for book, money in books if book.needs_curves]
    if not needy:
        return []
    if not histories:
        market.remark("Bonds, swaps and forwards need a history of interest rates.", "factors")
    codes = {money.currency(line) for book, money in needy for line in book.lines.held} - {None}
    currency = codes.pop() if len(codes) == 1 else home
    groups = [curve_group(history, currency, _window_start(history)) for history in histories]
    name_further_curves(groups)
    return groups


def _window_start(history: History) -> np.datetime64:
    dates = max((offer.data.dates for offer in history.offers), key=len)
    start: np.datetime64 = dates[-WINDOW - 1 :][0]
    return start


def groups_in(history: History, home: str | None) -> list[Group]:
    """The series of a history that fill the window, where no book says what is wanted."""
    if history.kind == "interest rates":
        return [curve_group(history, home, _window_start(history))]
    end = max(offer.data.dates[-1] for offer in history.offers)
    start = _window_start(history)
    offers = [o for o in history.offers if o.data.dates[-1] >= end - 7 * DAY]
    offers = [o for o in offers if o.data.dates[0] <= start + 7 * DAY] or offers
    if history.kind == "exchange rates":
        codes = {code for offer in offers for code in offer.pair or [offer.code]}
        pair = next((offer.pair for offer in offers if offer.pair), None)
        home = home if not pair or home in codes else pair[1]
        return ExchangeRates(home, codes).groups([history])
    held = {offer.name: (offer, _quoting(offer)) for offer in offers if not offer.pair}
    return list(price_groups(held, home, always_named=len(held) <= _MOST_NAMES))


def _quoting(offer: Offer) -> Quoting:
    if code := code_of(cell := offer.currency_cell):
        return Quoting(code, 0.01 if is_in_hundredths(cell) else 1, "the history says")
    return Quoting(None)
