"""Entries of `factors` for exchange rates, with their direction and their home currency."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date

from riskrun.drafting.currencies import (
    METALS,
    ROUGH_DOLLARS,
    code_of,
    dollar_quote,
    is_near,
    rough_rate,
)
from riskrun.drafting.draft import UNKNOWN, Draft, shortest
from riskrun.drafting.groups import Group
from riskrun.drafting.histories import History, Offer

_POWERS = {"direct": 1, "indirect": -1}
_QUOTED_IN_DOLLARS = ("EUR", "GBP", "AUD", "NZD", *METALS)
"""The market quotes every other currency for one dollar."""
_LARGEST_ERROR = math.log(2)
_AS_GOOD = 0.2
"""Home currencies whose errors differ by less cannot be told apart by rough values."""


class ExchangeRates:
    """Serves each wanted currency from the history that has it and ends latest."""

    def __init__(
        self,
        home: str | None,
        wanted: Collection[str],
        booked: Mapping[str, float] | None = None,
        day: date | None = None,
    ) -> None:
        self._home, self._booked, self._day = home, booked or {}, day
        self._wanted = set(wanted) - {home}
        self.missing = set(self._wanted)

    def groups(self, histories: Sequence[History], prices: Collection[Offer] = ()) -> list[Group]:
        histories = [each for each in histories if each.kind in ("prices", "exchange rates")]
        histories.sort(key=lambda history: max(o.end for o in history.offers), reverse=True)
        # Among prices, NOK may be Nokia.
        histories.sort(key=lambda history: history.kind == "prices")
        groups = list(self._of_crossed_files(histories))
        for history in histories:
            offers = [offer for offer in history.offers if offer not in prices]
            groups += self._of_pairs(
                [o for o in offers if o.is_named_as_pair and not history.close]
            )
            groups += self._of_described([offer for offer in offers if offer.pair])
            groups += self._of_codes(offers)
        return groups

    def _routes(self, offers: Sequence[Offer]) -> dict[str | None, list[Offer]]:
        """The pairs that lead from the home currency to each other."""
        routes: dict[str | None, list[Offer]] = {self._home: []}
        while onward := {
            new: [*routes[known], offer]
            for offer in offers
            if offer.pair
            for new, known in (offer.pair, offer.pair[::-1])
            if known in routes and new not in routes
        }:
            routes.update(onward.items())
        return routes

    def _of_crossed_files(self, histories: Sequence[History]) -> Iterator[Group]:
        """Files of one pair each are read as one table, if a cross needs more than one of them."""
        alike = defaultdict(list)
        for offer in (history.offers[0] for history in histories if history.close):
            if offer.is_named_as_pair:
                alike[offer.table_key].append(offer)
        for offers in alike.values():
            routes = self._routes(offers)
            if any(len(routes.get(code, ())) > 1 for code in self.missing):
                for group in self._of_pairs(offers):
                    group.draft.set("history", offers[0].history.with_like_files)
                    group.draft.set("names", list(group.offers))
                    yield group

    def _of_pairs(self, offers: Sequence[Offer]) -> Iterator[Group]:
        """Series like EURUSD, through which the run finds the crosses too."""
        routes = self._routes(offers)
        served = self.missing & routes.keys()
        # Such a group serves all that it can, so it cannot follow one that has some of them.
        if served and served == self._wanted & routes.keys():
            self.missing -= served
            draft = _started(offers[0].history)
            draft.set("quote", "pairs", "Each name says its direction: EURUSD is USD for one EUR.")
            yield Group(draft, {leg.name: leg for code in sorted(served) for leg in routes[code]})

    def _of_described(self, offers: Sequence[Offer]) -> Iterator[Group]:
        """Pairs that a file's name, a bank's key or a description tells."""
        for offer in offers:
            unit, price = offer.pair or ("", "")
            for quote, code, home in (("direct", unit, price), ("indirect", price, unit)):
                if home == self._home and code in self.missing:
                    self.missing.remove(code)
                    draft = _started(offer.history)
                    draft.set("quote", quote, f"By its name, this is {price} for one {unit}.")
                    draft.set("names", {code: offer.series})
                    yield Group(draft, {offer.name: offer})

    def _of_codes(self, offers: Sequence[Offer]) -> Iterator[Group]:
        """Series that are named by one currency each."""
        is_table_of_rates = bool(offers) and offers[0].history.survey.per_units
        rates = {offer.code: offer for offer in offers if is_table_of_rates or code_of(offer.code)}
        if not rates:
            return
        if self._home in ("USD", *rates) and (parts := _by_market_convention(rates)):
            for quote, part in parts:
                yield from self._of_dollar_rates(part, quote)
            return
        quote, against, why = self._quoting(rates)
        shown = {dollar_quote(code, offer.data) for code, offer in rates.items()}
        if against == "USD" and shown >= _POWERS.keys():
            yield from self._of_mixed_directions(rates)
        else:
            yield from self._served(rates, quote, against, why, is_whole=bool(is_table_of_rates))

    def _of_dollar_rates(self, rates: Mapping[str, Offer], quote: str | None) -> Iterator[Group]:
        """Some of a table's rates. A cross reads the home currency's in the same direction."""
        if self._home not in ("USD", *rates):
            return self._of_mixed_directions(rates)
        why = "By their sizes, the table's rates point both ways, as the market quotes them."
        return self._served(rates, quote, "USD", why, is_whole=False)

    def _of_mixed_directions(self, rates: Mapping[str, Offer]) -> Iterator[Group]:
        if not (codes := sorted(self.missing & rates.keys())):
            return
        self.missing -= rates.keys()
        draft = _started(rates[codes[0]].history)
        draft.set("names", codes)
        draft.ask(
            "this table seems to quote some currencies in dollars and others for one dollar. Head "
            "each column with its pair, like EURUSD and USDJPY, and run `riskrun init` again.",
            "quote",
        )
        yield Group(draft, {code: rates[code] for code in codes})

    def _served(
        self,
        rates: Mapping[str, Offer],
        quote: str | None,
        against: str | None,
        why: str,
        is_whole: bool,
    ) -> Iterator[Group]:
        """The group for those of the rates that are still missing."""
        served = self.missing & {*rates, against}
        if against is None and self._home in rates:
            served = set(self.missing)
        if not served:
            return
        is_alone = is_whole and self.missing == self._wanted
        self.missing -= served
        first = rates.get(min(served), next(iter(rates.values())))
        draft = _started(first.history)
        draft.set("quote", quote, why if quote else "")
        if not quote:
            code, home = first.code, against or "unit of the home currency"
            draft.ask(
                f"{code} is {first.level_on(None):.6g}. Write `quote: direct` if that is {home} "
                f"for one {code}, or `quote: indirect` if it is {code} for one {home}.",
                "quote",
            )
        self._set_against(draft, against)
        used = {code: rates[code] for code in rates if code in (*served, self._home)}
        if first.history.close:
            draft.set("names", {code: offer.series for code, offer in used.items()})
        elif not is_alone:
            draft.set("names", sorted(served))
        yield Group(draft, used)

    def _set_against(self, draft: Draft, against: str | None) -> None:
        if against is None and self._home is None:
            draft.remark("Add `against` if these are not against the scenario's currency.", "quote")
        elif against is None:
            draft.set("against", UNKNOWN)
            draft.ask("which currency are these rates against? Write its code.", "against")
        elif against != self._home:
            draft.set("against", against, "The currency that the table lacks, by the rates' sizes.")

    def _quoting(self, rates: Mapping[str, Offer]) -> tuple[str | None, str | None, str]:
        """The direction and the home currency, as far as the sizes of the rates tell, and why."""
        levels = {code: offer.level_on(self._day) for code, offer in rates.items()}
        levels = {code: level for code, level in levels.items() if level > 0}
        at_par = [code for code, offer in rates.items() if (offer.data.values == 1).all()]
        homes = at_par or [code for code in ROUGH_DOLLARS if code not in rates]
        may_be_home = self._home in at_par if at_par else self._home not in (None, *rates)
        if may_be_home and (quote := self._as_booked(levels)):
            return quote, self._home, "The direction is that which the booked values imply."
        errors = {(q, home): _error(levels, q, home) for q in _POWERS for home in homes}
        fitting = [key for key in errors if errors[key] < _LARGEST_ERROR]
        at_home = [key for key in fitting if key[1] == self._home]
        if may_be_home and (at_home or len(levels) == 1):
            quote, home = at_home[0][0] if len(at_home) == 1 else None, self._home
        elif fitting:
            least = min(errors[key] for key in fitting)
            quote, home = self._likeliest([k for k in fitting if errors[k] < least + _AS_GOOD])
        else:
            is_unknown = may_be_home and self._home not in ROUGH_DOLLARS
            quote, home = _by_order(levels), self._home if is_unknown else None
        meaning = f"{home or 'the home currency'} for one foreign unit"
        if quote == "indirect":
            meaning = f"foreign units for one {home or 'unit of the home currency'}"
        return quote, home, f"By their sizes, the rates are {meaning}."

    def _likeliest(self, fitting: list[tuple[str, str]]) -> tuple[str | None, str | None]:
        """A euro is worth about a franc, but only the ECB quotes foreign units for one of them."""
        quotes, homes = ({key[at] for key in fitting} for at in (0, 1))
        if len(quotes) > 1:
            return None, homes.pop() if len(homes) == 1 else None
        if ("indirect", "EUR") in fitting and "USD" not in homes:
            return "indirect", "EUR"
        return quotes.pop(), homes.pop() if len(homes) == 1 else None

    def _as_booked(self, levels: Mapping[str, float]) -> str | None:
        pairs = [(self._booked[code], levels[code]) for code in levels.keys() & self._booked.keys()]
        fitting = [
            quote
            for quote, power in _POWERS.items()
            if pairs and all(is_near(booked, level**power, 1.03) for booked, level in pairs)
        ]
        return fitting[0] if len(fitting) == 1 else None


def _started(history: History) -> Draft:
    return Draft(type="fx", history=shortest(history.table))


def _by_market_convention(rates: Mapping[str, Offer]) -> list[tuple[str | None, dict[str, Offer]]]:
    """The two parts of a table like EUR 1.07 and JPY 160, each with its direction if that is plain.

    There are none if the table cannot be quoted so.
    """
    parts = []
    for quote in _POWERS:
        part = {c: o for c, o in rates.items() if (c in _QUOTED_IN_DOLLARS) == (quote == "direct")}
        levels = {code: level for code, o in part.items() if (level := o.level_on(None)) > 0}
        shown = {dollar_quote(code, offer.data) for code, offer in part.items()} - {None}
        is_far_off = _LARGEST_ERROR < _error(levels, quote, "USD") < math.inf
        if not part or "USD" in part or shown - {quote} or is_far_off:
            return []
        parts.append((quote if shown else None, part))
    return parts


def _error(levels: Mapping[str, float], quote: str, home: str) -> float:
    """How far the worst rate is from its rough value, if they are quoted so."""
    ratios = (
        level ** _POWERS[quote] / rough_rate(code, home)
        for code, level in levels.items()
        if code != home
    )
    return max((abs(math.log(ratio)) for ratio in ratios if ratio > 0), default=math.inf)


def _by_order(levels: Mapping[str, float]) -> str | None:
    """Whatever the home currency, a dear currency's direct quote is far above a cheap one's."""
    known = sorted(levels.keys() & ROUGH_DOLLARS.keys(), key=ROUGH_DOLLARS.__getitem__)
    if not known or (expected := rough_rate(known[-1], known[0])) < 5:
        return None
    ratio = levels[known[-1]] / levels[known[0]]
    return next((q for q, power in _POWERS.items() if is_near(ratio**power, expected, 2.5)), None)
