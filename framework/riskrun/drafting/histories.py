"""What the series of a history are: prices, returns, interest rates or exchange rates."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import PurePath
from typing import Literal

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError
from riskrun.drafting.currencies import code_of, split_ticker
from riskrun.drafting.draft import table_of
from riskrun.market.tenor import Tenor
from riskrun.tables.grids import NAME, Grids
from riskrun.tables.layouts.history import Series
from riskrun.tables.source import TableSource
from riskrun.tables.survey import Survey, likely_close
from riskrun.tables.words import VALUE_LABEL, aliases, folded

Kind = Literal["prices", "returns", "interest rates", "exchange rates"]

_INTEREST = re.compile(
    r"yield|interest|percent:|\b(?:sonia|sofr|estr|libor|euribor|eonia|fedfunds|dff|dgs\d+(?:mo)?"
    r"|dtb\d|swap rate|rendite|zins\w*)\b|€str",
    re.I,
)
_PAIR = re.compile(r"([A-Z]{3})[/._-]?([A-Z]{3})(?:=X?| Curncy)?", re.I)
_YAHOO_PAIR = re.compile("([A-Z]{3})=X")
_PRICE_THEN_UNIT = re.compile(r"\.[DM]\.([A-Z]{3})\.([A-Z]{3})\.|^DEX([A-Z]{2})([A-Z]{2})$")
"""The keys of the ECB, the Bundesbank and FRED name the currency of the price first."""
_PER_UNIT = re.compile(r"Currency:_Per_([A-Z]{3}) 1 ([A-Z]{3})")
"""The Federal Reserve's rows for the unit, the multiplier and the currency."""
_FRED = {"US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "SZ": "CHF", "CA": "CAD", "AL": "AUD"}


@dataclass(frozen=True, eq=False)
class Offer:
    """A series, under the name by which a book would know it."""

    history: "History"
    name: str
    series: str
    """What the table calls it, which for a file of one security is a heading like `Close`."""

    @property
    def data(self) -> Series:
        return self.history.survey.series[self.series]

    @property
    def currency_cell(self) -> str:
        """What the history's own column of currencies says of it."""
        cells = self.history.survey.currency_cells
        return cells.get(self.series) or cells.get("", "")

    @property
    def end(self) -> date:
        last: date = self.data.dates[-1].item()
        return last

    def level_on(self, day: date | None) -> float:
        at = np.searchsorted(self.data.dates, np.datetime64(day or date.max), "right")
        return float(self.data.values[max(int(at) - 1, 0)])

    @cached_property
    def pair(self) -> tuple[str, str] | None:
        """The currency of which it prices one unit, and that of the price, if its name says so."""
        codes: tuple[str | None, ...] = ()
        if parts := _PAIR.fullmatch(self.name):
            codes = code_of(parts[1]), code_of(parts[2])
        elif parts := _YAHOO_PAIR.fullmatch(self.name):
            codes = "USD", code_of(parts[1])
        elif parts := _PRICE_THEN_UNIT.search(self.series):
            codes = tuple(_FRED.get(c) or code_of(c) for c in reversed(parts.groups()) if c)
        elif parts := _PER_UNIT.search(" ".join(self.history.survey.labels_over(self.series))):
            codes = code_of(parts[1]), code_of(parts[2])
        return (codes[0], codes[1]) if codes and codes[0] and codes[1] else None

    @property
    def is_named_as_pair(self) -> bool:
        """Whether its name is one that `quote: pairs` reads."""
        is_spelt_so = _PAIR.fullmatch(self.name) or _YAHOO_PAIR.fullmatch(self.name)
        return bool(self.pair and is_spelt_so)

    @property
    def table_key(self) -> object:
        """Alike for the series of one table, and for like files that `{name}` reads as one."""
        history, path = self.history, PurePath(self.history.path)
        if not history.close or self.name != history.stem or len(history.table) > 1:
            return history
        return path.parent, path.suffix, history.close, history.level_column, history.kind

    @property
    def code(self) -> str:
        """Its name as that of a currency, without a number of units."""
        return aliases(self.name, per_units=True)[-1][0].upper()

    @cached_property
    def term(self) -> Tenor | None:
        """If its name or its description has one."""
        texts = self.name, *self.history.survey.labels_over(self.series)
        term = next(filter(None, map(Tenor.named_in, texts)), None)
        # Alone, ON is a share, and 1d says how often a price was taken.
        return None if term == Tenor(days=1) and len(self.history.offers) == 1 else term


class History:
    """A table of series."""

    def __init__(self, grids: Grids, source: TableSource) -> None:
        self.survey = survey = Survey.of(grids, source)
        self.table = table_of(survey.source)
        self.path = str(self.table["path"])
        if not survey.series:
            problems = [problem for e in survey.failures.values() for problem in e.problems]
            nothing = InputError(f"{self.path} has no named column of numbers; add a header")
            raise InputError.of(dict.fromkeys(problems)) if problems else nothing
        self.stem = PurePath(self.table.get("sheet", self.path)).stem
        self.close = None if NAME in self.path else _close_of(survey)
        self.offers = [Offer(self, name, name) for name in survey.series]
        if self.close:
            self.offers = [Offer(self, survey.sole_name or self.stem, self.close)]

    @cached_property
    def kind(self) -> Kind:
        """Of the table as a whole. One of prices may hold some exchange rates too."""
        offers = self.offers
        if all(_are_returns(offer.data.values) for offer in offers):
            return "returns"
        if self.survey.per_units or all(offer.pair or code_of(offer.code) for offer in offers):
            return "exchange rates"
        are_terms = all(offer.term for offer in offers)
        is_named_so = _INTEREST.search(self.stem) or all(
            _INTEREST.search(" ".join(self.survey.labels_over(offer.series))) for offer in offers
        )
        # A high-yield fund has a price, and so has 3M.
        is_low = all(np.median(offer.data.values) < 25 for offer in offers)
        is_curve = are_terms and len(offers) > 1
        return "interest rates" if is_curve or (is_low and (are_terms or is_named_so)) else "prices"

    @property
    def with_like_files(self) -> dict[str, object]:
        """The table that reads each file of one security beside this one."""
        path = PurePath(self.path).with_stem(NAME)
        return {"path": path.as_posix(), "value_column": self.close}

    @property
    def level_column(self) -> str | None:
        """The quoted close, where the changes come from an adjusted one."""
        used = self.close or self.survey.source.value_column or ""
        labels = list(self.survey.series) if self.close else self.survey.choices
        quoted = (label for label in labels if folded(label) == "close")
        return next(quoted, None) if folded(used).startswith("adj") else None


class Catalogue:
    """Finds the series that a book's cell means, and of two by one name the later to end."""

    def __init__(self, histories: Iterable[History]) -> None:
        self.histories = list(histories)
        self.offers = [o for h in self.histories if h.kind != "interest rates" for o in h.offers]
        self._exact: dict[str, list[Offer]] = defaultdict(list)
        self._loose: dict[str, list[Offer]] = defaultdict(list)
        latest_first = sorted(self.offers, key=lambda offer: offer.end, reverse=True)
        # Nokia's ticker is NOK, so a price comes before a currency.
        for offer in sorted(latest_first, key=lambda o: o.history.kind == "exchange rates"):
            if folded(offer.name) not in self._exact:
                self._loose[_bare(offer.name)].append(offer)
            self._exact[folded(offer.name)].append(offer)

    def find(self, cell: str) -> Offer | None:
        """The one of that name, or else the only one that differs by an exchange or punctuation."""
        if exact := self._exact.get(folded(cell)):
            return exact[0]
        alike = self._loose.get(_bare(cell), []) if _bare(cell) else []
        if len(alike) != 1 or alike[0].history.kind == "exchange rates":
            return None
        exchanges = {split_ticker(name)[1] for name in (cell, alike[0].name)} - {None}
        return alike[0] if len(exchanges) < 2 else None

    def has_price(self, cell: str) -> bool:
        offer = self.find(cell)
        return offer is not None and offer.history.kind != "exchange rates"

    def refuse_unreadable(self, names: Iterable[str]) -> None:
        """Of names that it does not find, some may be series with a bad cell."""
        wanted = set(map(_bare, names))
        failures = (item for history in self.histories for item in history.survey.failures.items())
        if problems := [p for name, e in failures if _bare(name) in wanted for p in e.problems]:
            raise InputError.of(problems)

    def rivals(self, offer: Offer) -> list[Offer]:
        """The series of the same name in other histories."""
        return [other for other in self._exact[folded(offer.name)] if other is not offer]


def _bare(ticker: str) -> str:
    return re.sub(r"[\W_]", "", folded(split_ticker(ticker)[0])).lstrip("0")


def _close_of(survey: Survey) -> str | None:
    """In a table of one security, the heading of its price."""
    first, *others = series = [*survey.series, *survey.failures]
    close = likely_close(series) or (first if not others and VALUE_LABEL.fullmatch(first) else None)
    if close in survey.failures:
        raise survey.failures[close]
    return close


def _are_returns(values: Floats) -> bool:
    """Levels seldom cross zero."""
    return bool(10 * np.count_nonzero(values[1:] * values[:-1] < 0) > len(values))
