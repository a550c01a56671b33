"""The entries of `factors` that some books need, or that a history offers by itself."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from riskrun.core.errors import listing
from riskrun.drafting.books import Book
from riskrun.drafting.currencies import code_of, is_in_hundredths
from riskrun.drafting.draft import UNKNOWN, Draft
from riskrun.drafting.exchange_rates import ExchangeRates
from riskrun.drafting.groups import Group, curve_group, price_groups, volatility_group
from riskrun.drafting.histories import Catalogue, History, Offer
from riskrun.drafting.money import Money, Quoting
from riskrun.drafting.timing import WINDOW
from riskrun.tables.words import folded

Books: TypeAlias = Sequence[tuple[Book, Money]]
_MOST_NAMES = 50


class Needs:
    """What the books name, and which of it the histories have."""

    def __init__(self, books: Books) -> None:
        self.prices: dict[str, tuple[Offer, Quoting]] = {}
        self.currencies: set[str] = set()
        self.unknown: list[str] = []
        seen = set()
        for book, money in books:
            self.currencies |= book.currencies(money)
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
                else:
                    self.prices[name] = offer, money.quoting(line, offer)
        self.currencies |= {each.currency for _, each in self.prices.values() if each.currency}


def groups_for(books: Books, catalogue: Catalogue, home: str | None, market: Draft) -> list[Group]:
    """What no history has becomes a question in `market`."""
    needs = Needs(books)
    groups = _prices(needs, catalogue, home, market)
    for book, money in books:
        found = ((name, catalogue.find(name)) for name in book.volatilities)
        groups += [volatility_group(name, offer) for name, offer in found if offer]
        if foreign := listing(money.likely_foreign(), 6):
            market.warn(
                f"the booked value is a multiple of the history's for {foreign}. If that is an "
                "exchange rate, move the name to a group with its `currency`.",
                "factors",
            )
    groups += _curves(books, catalogue, home, market)
    booked = {code: rate for _, money in books for code, rate in money.booked_rates().items()}
    day = next((book.dates[-1] for book, _ in books if book.dates), None)
    rates = ExchangeRates(home, needs.currencies, booked, day)
    groups += rates.groups(catalogue.histories, {offer for offer, _ in needs.prices.values()})
    if home and (missing := sorted(rates.missing)):
        catalogue.refuse_unreadable(missing)
        market.ask(
            f"no history has the exchange rate of {listing(missing)} against {home}. Give "
            "`riskrun init` one too, such as the ECB's eurofxref-hist.zip.",
            "factors",
        )
    return groups


def _prices(needs: Needs, catalogue: Catalogue, home: str | None, market: Draft) -> list[Group]:
    if needs.unknown:
        catalogue.refuse_unreadable(needs.unknown)
        market.ask(
            f"no history has {listing(needs.unknown, 20)}. Give `riskrun init` a file of their "
            "prices too, or say in a group's `names` what its history calls them.",
            "factors",
        )
    held = needs.prices
    has_rates = any(history.kind == "exchange rates" for history in catalogue.histories)
    if has_rates and needs.currencies <= {home}:
        # Nobody gives exchange rates for a book that has no foreign holding.
        held = {n: (o, q if q.currency else Quoting(UNKNOWN)) for n, (o, q) in held.items()}
    rivals = [other for offer, _ in held.values() for other in catalogue.rivals(offer)]
    if repeated := [offer for offer in rivals if offer.history.kind != "exchange rates"]:
        names = listing(f"{offer.name} of {offer.history.path}" for offer in repeated)
        market.warn(f"an earlier file's series is used in the place of {names}.", "factors")
    return list(price_groups(held, home, always_named=bool(rivals)))


def _curves(books: Books, catalogue: Catalogue, home: str | None, market: Draft) -> list[Group]:
    histories = [history for history in catalogue.histories if history.kind == "interest rates"]
    needy = [(book, money) for book, money in books if book.needs_curves]
    if not needy:
        return []
    if not histories:
        market.remark("Bonds, swaps and forwards need a history of interest rates.", "factors")
    codes = {money.currency(line) for book, money in needy for line in book.lines.held} - {None}
    currency = codes.pop() if len(codes) == 1 else home
    return [curve_group(h, currency, _window_start(h), len(histories) == 1) for h in histories]


def _window_start(history: History) -> np.datetime64:
    dates = max((offer.data.dates for offer in history.offers), key=len)
    start: np.datetime64 = dates[-WINDOW - 1 :][0]
    return start


def groups_in(history: History, home: str | None) -> list[Group]:
    """The series of a history that fill the window, where no book says what is wanted."""
    if history.kind == "interest rates":
        return [curve_group(history, home, _window_start(history), is_alone=True)]
    end = max(offer.data.dates[-1] for offer in history.offers)
    start = _window_start(history)
    offers = [o for o in history.offers if o.data.dates[-1] >= end - 7]
    offers = [o for o in offers if o.data.dates[0] <= start + 7] or offers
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
