"""The entries of `factors` that some books need, or that a history offers by itself."""

from collections.abc import Sequence

import numpy as np

from riskrun.core.errors import listing
from riskrun.drafting.books import Book
from riskrun.drafting.currencies import code_of, is_in_hundredths
from riskrun.drafting.draft import Draft
from riskrun.drafting.exchange_rates import ExchangeRates
from riskrun.drafting.groups import Group, curve_group, price_groups, volatility_group
from riskrun.drafting.histories import Catalogue, History, Offer
from riskrun.drafting.money import Money, Quoting
from riskrun.drafting.timing import WINDOW
from riskrun.tables.words import folded

_MOST_NAMES = 50


def groups_for(
    books: Sequence[tuple[Book, Money]], catalogue: Catalogue, home: str | None, scenario: Draft
) -> list[Group]:
    """What no history has becomes a question in the scenario."""
    held: dict[str, tuple[Offer, Quoting]] = {}
    currencies: set[str] = set()
    unknown, booked, spelt = [], dict[str, float](), dict[str, str]()
    for book, money in books:
        currencies |= book.currencies(money)
        booked |= money.booked_rates()
        if foreign := listing(money.likely_foreign(), 6):
            scenario.warn(
                f"the booked value is a multiple of the history's for {foreign}. If that is an "
                "exchange rate, move the name to a group with its `currency`.",
                "factors",
            )
        for line in book.lines.held:
            name, offer = book.lines.factor(line), book.lines.offer(line)
            kind = book.lines.kinds[line.row]
            if not name or kind == "cash" or (kind in ("bond", "other") and not offer):
                continue
            if code_of(name) and (offer is None or offer.history.kind == "exchange rates"):
                currencies.add(name.upper())
            elif offer is None:
                unknown.append(name)
            elif spelt.setdefault(folded(name), name) == name:
                held.setdefault(name, (offer, money.quoting(line, offer)))
    if unknown:
        catalogue.refuse_unreadable(unknown)
        scenario.ask(
            f"no history has {listing(dict.fromkeys(unknown), 20)}. Give `riskrun init` a file of "
            "their prices too, or say in a group's `names` what its history calls them.",
            "factors",
        )
    rivals = [other for offer, _ in held.values() for other in catalogue.rivals(offer)]
    groups = list(price_groups(held, home, always_named=bool(rivals)))
    if repeated := [o for o in rivals if o.history.kind != "exchange rates"]:
        names = listing(f"{offer.name} of {offer.history.path}" for offer in repeated)
        scenario.warn(
            f"an earlier file has the same name, and is used in the place of {names}.", "factors"
        )
    for book, _ in books:
        found = ((name, catalogue.find(name)) for name in book.volatilities)
        groups += [volatility_group({name: offer}) for name, offer in found if offer]
    currencies |= {quoting.currency for _, quoting in held.values() if quoting.currency}
    groups += _curves(books, catalogue, home, scenario)
    day = next((book.dates[-1] for book, _ in books if book.dates), None)
    rates = ExchangeRates(home, currencies, booked, day)
    groups += rates.groups(catalogue.histories, {offer for offer, _ in held.values()})
    if home and (missing := sorted(rates.missing)):
        catalogue.refuse_unreadable(missing)
        scenario.ask(
            f"no history has the exchange rate of {listing(missing)} against {home}. Give "
            "`riskrun init` one too, such as the ECB's eurofxref-hist.zip.",
            "factors",
        )
    return groups


def _curves(
    books: Sequence[tuple[Book, Money]], catalogue: Catalogue, home: str | None, scenario: Draft
) -> list[Group]:
    histories = [history for history in catalogue.histories if history.kind == "interest rates"]
    needy = [(book, money) for book, money in books if book.needs_curves]
    if not needy:
        return []
    if not histories:
        scenario.remark("Bonds, swaps and forwards need a history of interest rates.", "factors")
    codes = {money.currency(line) for book, money in needy for line in book.lines.held} - {None}
    currency = codes.pop() if len(codes) == 1 else home
    return [_curve(history, currency) for history in histories]


def _curve(history: History, currency: str | None) -> Group:
    return curve_group(history, currency, _window_start(history))


def _window_start(history: History) -> np.datetime64:
    dates = max((offer.data.dates for offer in history.offers), key=len)
    start: np.datetime64 = dates[-WINDOW - 1 :][0]
    return start


def groups_in(history: History, home: str | None) -> list[Group]:
    """The series of a history that fill the window, where no book says what is wanted."""
    if history.kind == "interest rates":
        return [_curve(history, home)]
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
        return Quoting(code, 0.01 if is_in_hundredths(cell) else 1, "the history says so")
    return Quoting(None)
