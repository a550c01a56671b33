"""Entries of `factors` for exchange rates, with their direction and their home currency."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date

from riskrun.drafting.currencies import ROUGH_DOLLARS, code_of, is_near, rough_rate
from riskrun.drafting.draft import UNKNOWN, Draft, shortest
from riskrun.drafting.groups import Group
from riskrun.drafting.histories import History, Offer

_POWERS = {"direct": 1, "indirect": -1}


class ExchangeRates:
    """Serves each wanted currency from the first history that has it."""

    def __init__(
        self, home: str | None, booked: Mapping[str, float], day: date | None = None
    ) -> None:
        self._home, self._booked, self._day = home, booked, day
        self.served: set[str] = set()

    def groups(
        self, histories: Sequence[History], wanted: Collection[str], prices: Collection[Offer]
    ) -> Iterator[Group]:
        missing = set(wanted) - {self._home}
        self._is_shared = sum(history.kind == "exchange rates" for history in histories) > 1
        for history in histories:
            offers = [offer for offer in history.offers if offer not in prices]
            if history.kind in ("prices", "exchange rates"):
                yield from self._of_pairs(offers, missing)
                yield from self._of_codes(offers, missing)
        self.served = set(wanted) - missing

    def _of_pairs(self, offers: Sequence[Offer], missing: set[str]) -> Iterator[Group]:
        pairs = {offer.pair: offer for offer in offers if offer.pair}
        alike: dict[tuple[str, str], dict[str, Offer]] = defaultdict(dict)
        for (unit, price), offer in pairs.items():
            alike["direct", price][unit] = alike["indirect", unit][price] = offer
        for (quote, against), own in sorted(alike.items(), key=lambda x: x[0][1] != self._home):
            if against != self._home and self._home not in own:
                continue
            if served := missing & {*own, against}:
                missing -= served
                used = {code: own[code] for code in sorted(own) if code in (*served, self._home)}
                draft = _started(next(iter(used.values())).history)
                draft.set("quote", quote, "The names of the pairs give the direction.")
                draft.set("against", None if against == self._home else against)
                draft.set("names", {code: offer.series for code, offer in used.items()})
                yield Group(draft, used)

    def _of_codes(self, offers: Sequence[Offer], missing: set[str]) -> Iterator[Group]:
        is_table_of_rates = bool(offers) and offers[0].history.survey.per_units
        rates = {o.code: o for o in offers if is_table_of_rates or code_of(o.code)}
        if not rates:
            return
        quote, against, why = self._quoting(rates)
        is_crossed = against != self._home
        if not (served := missing & {*rates, against} if against else missing & {*rates}):
            if against or self._home not in rates or not missing:
                return
            served = set(missing)
        missing -= served
        history, first = next((offer.history, offer) for offer in rates.values())
        draft = _started(history)
        if quote:
            draft.set("quote", quote, why)
        else:
            code, home = first.code, against or "the home currency"
            draft.ask(
                f"{code} is {first.level_on(None):.6g}. Write `quote: direct` if that is {home} "
                f"for one {code}, or `quote: indirect` if it is {code} for one {home}.",
                "quote",
            )
        if against is None and self._home is None:
            draft.remark(
                "If these are not against the scenario's currency, add `against`.", "against"
            )
        elif against is None:
            draft.set("against", UNKNOWN)
            draft.ask("which currency are these rates against? Write its code.", "against")
        elif is_crossed:
            draft.set("against", against, "The currency that the table lacks, by the rates' sizes.")
        used = {
            code: o
            for code, o in rates.items()
            if code in served or (is_crossed and code == self._home)
        }
        if history.close:
            draft.set("names", {code: offer.series for code, offer in used.items()})
        elif not is_table_of_rates or self._is_shared:
            draft.set("names", sorted(served & {*rates}))
        yield Group(draft, used)

    def _quoting(self, rates: Mapping[str, Offer]) -> tuple[str | None, str | None, str]:
        """The direction and the home currency, as far as the sizes of the rates tell."""
        levels = {code: offer.level_on(self._day) for code, offer in rates.items()}
        levels = {code: level for code, level in levels.items() if level > 0}
        if own := next((c for c, o in rates.items() if (o.data.values == 1).all()), None):
            homes = [own]
        else:
            homes = [code for code in ROUGH_DOLLARS if code not in rates]
        may_be_home = self._home is not None and (self._home not in rates or own == self._home)
        if may_be_home and (quote := self._as_booked(levels)):
            return quote, self._home, "The direction is that which the booked values imply."
        fits = {
            (quote, home): max(errors)
            for quote in _POWERS
            for home in homes
            if (errors := _errors(levels, quote, home))
        }
        fitting = [key for key in fits if fits[key] < math.log(2)]
        at_home = [key for key in fitting if key[1] == self._home]
        if may_be_home and (at_home or len(levels) < 3 or self._home not in ROUGH_DOLLARS):
            fitting = at_home
        elif close := [key for key in fitting if fits[key] < min(fits.values()) + 0.15]:
            fitting = close
        quotes, against = {quote for quote, _ in fitting}, {home for _, home in fitting}
        quote = quotes.pop() if len(quotes) == 1 else None if fitting else _by_order(levels)
        home = (
            against.pop()
            if len(against) == 1
            else self._home
            if may_be_home and not fitting
            else None
        )
        meaning = f"{home or 'home currency'} for one foreign unit"
        if quote == "indirect":
            meaning = f"foreign units for one {home or 'unit of the home currency'}"
        return quote, home, f"By their sizes, the rates are {meaning}."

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


def _errors(levels: Mapping[str, float], quote: str, home: str) -> list[float]:
    """How far each rate is from its rough value, if it is quoted so."""
    return [
        abs(math.log(level ** _POWERS[quote] / rough_rate(code, home)))
        for code, level in levels.items()
        if code in ROUGH_DOLLARS and home in ROUGH_DOLLARS and code != home
    ]


def _by_order(levels: Mapping[str, float]) -> str | None:
    """Whatever the home currency, a dear currency's direct quote is far above a cheap one's."""
    known = sorted(levels.keys() & ROUGH_DOLLARS.keys(), key=ROUGH_DOLLARS.__getitem__)
    if not known or (expected := rough_rate(known[-1], known[0])) < 5:
        return None
    ratio = levels[known[-1]] / levels[known[0]]
    return next((q for q, power in _POWERS.items() if is_near(ratio**power, expected, 2.5)), None)
