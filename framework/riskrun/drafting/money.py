"""Which currency an export's values are in, and which each holding's price."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from statistics import median

from riskrun.drafting.currencies import (
    code_of,
    currency_named_in,
    is_in_hundredths,
    is_near,
    rough_rate,
    split_ticker,
)
from riskrun.drafting.draft import UNKNOWN
from riskrun.drafting.export import Line
from riskrun.drafting.histories import Offer
from riskrun.drafting.lines import Lines
from riskrun.tables.words import quoted

LOCAL = "each line's own currency"
_SAME = 1.03
_IN_PENCE = re.compile(r"\b(?:[Pp]ence|PENCE|GB[Xxp])\b|\(p\)")
_PRICED_IN = re.compile(r"\w+[-/]([A-Z]{3})")
"""As in BTC-EUR."""


@dataclass(frozen=True)
class Quoting:
    """How a price is quoted, and what shows it."""

    currency: str | None
    """None if it is taken to be the scenario's, and `UNKNOWN` if that is in doubt."""
    scale: float | None = 1.0
    """None if it may well be pence, and nothing tells."""
    evidence: str = ""


class Money:
    """Goes by what the export says, and then by how its values compare with the histories."""

    def __init__(self, lines: Lines, home: str | None, day: date | None) -> None:
        self.lines, self.export, self.home, self._day = lines, lines.export, home, day

    def currency(self, line: Line) -> str | None:
        """As the line itself says it."""
        export = self.export
        if cell := export.text(line, "currency"):
            return code_of(cell) or (cell.upper() if len(cell) == 3 else None)
        texts = [export.text(line, "local value")]
        texts += [line.cells[heading] for heading in export.candidates["value"][1:]]
        if self.lines.kinds[line.row] == "cash":
            texts = [export.text(line, "factor"), export.text(line, "name"), *texts]
        # A broker that converts its values writes every price with the sign of that currency.
        elif not self._by_ticker(line):
            texts.append("GBP" if self._has_prices_in_pence else export.text(line, "price"))
        return next(filter(None, (currency_named_in(text, self.home) for text in texts)), None)

    def quoting(self, line: Line, offer: Offer) -> Quoting:
        own, stated = offer.currency_cell, self.currency(line)
        if code := code_of(own):
            return Quoting(code, 0.01 if is_in_hundredths(own) else 1, "the history says")
        if offer.pair:
            return Quoting(offer.pair[1], 1, "the pair's name says")
        by_ticker = self._by_ticker(line)
        # One currency in all lines may be that of the values, where the tickers say otherwise.
        if by_ticker and (not stated or (stated != by_ticker and self._is_converted(line))):
            code, evidence = by_ticker, "the tickers suggest"
        elif stated:
            code, evidence = stated, f"{self.export.grid.name} says"
        else:
            return self._unstated_quoting(line, offer)
        return Quoting(code, self._scale(line, offer, code), evidence)

    def _unstated_quoting(self, line: Line, offer: Offer) -> Quoting:
        known = None if self._stated_of_values == LOCAL else self._stated_of_values
        is_settled = known and _is_one(self.implied_rate(line))
        # Where other tickers name their exchange, one that does not is mostly American.
        if self._names_exchanges and (known or self.home) != "USD" and not is_settled:
            return Quoting(UNKNOWN, 1, "some tickers name their exchange, and others do not")
        return Quoting(known, self._scale(line, offer, known or self.home), "the values are")

    @cached_property
    def of_values(self) -> str | None:
        """A currency or `LOCAL`. None if the table has foreign lines, and nothing tells."""
        if stated := self._stated_of_values:
            return stated
        priced = {line.row: self._price_currency(line) for line in self.lines.held}
        currencies = set(priced.values())
        if currencies <= {self.home} or self.export.is_headed("factor"):
            return self.home
        ratios = defaultdict(list)
        for line in self.lines.of("asset"):
            if (ratio := self.implied_rate(line)) > 0:
                ratios[priced[line.row]].append(ratio)
        unconverted = [code for code, own in ratios.items() if _is_one(median(own))]
        if unconverted == [self.home] and len(ratios) > 1:
            return self.home
        if set(unconverted) - {self.home}:
            return unconverted[0] if len(unconverted) == 1 < len(ratios) else LOCAL
        if len(currencies) > 1 and self._follow_weights():
            return self.home
        if all(self._is_quantity_times_price(line) for line in self.lines.of("asset")) and ratios:
            return LOCAL
        return self.home if ratios.keys() - {self.home} else None

    def value_currency(self, line: Line) -> str | None:
        return self._price_currency(line) if self.of_values == LOCAL else self.of_values

    def implied_rate(self, line: Line) -> float:
        """A line's value over its worth at the history's price: an exchange rate, or a scale."""
        export, offer = self.export, self.lines.offer(line)
        if offer is None or offer.history.kind == "returns":
            return math.nan
        worth = self._units(line) * offer.level_on(self._day)
        return abs(export.number(line, "value") / worth) if worth else math.nan

    def booked_rates(self) -> dict[str, float]:
        """The value of each currency at home, as the booked values imply it."""
        rates = defaultdict(list)
        for line in self.lines.of("asset") if self.of_values == self.home else ():
            if (offer := self.lines.offer(line)) and (rate := self.implied_rate(line)) > 0:
                quoting = self.quoting(line, offer)
                rates[quoting.currency or ""].append(rate / (quoting.scale or 1))
        return {code: median(own) for code, own in rates.items()}

    def likely_foreign(self) -> Iterator[str]:
        """Holdings of no known currency whose values look converted, if by too little to refuse."""
        for line in self.lines.of("asset") if self._day and self.of_values == self.home else ():
            offer, rate = self.lines.offer(line), self.implied_rate(line)
            if (
                offer
                and rate > 0
                and not is_near(rate, 1, 1.05)
                and not self._is_stated(line, offer)
            ):
                yield f"{self.lines.called(line)} ({rate:.3g})"

    def _is_stated(self, line: Line, offer: Offer) -> bool:
        cell = self.export.text(line, "currency") or offer.currency_cell
        return bool(cell or self._by_ticker(line))

    def why_not_booked(self) -> str:
        heading = quoted(self.export.columns["value"])
        if self.of_values is None:
            return f"{heading} is only a label, since nothing shows that it is in {self.home}."
        return f"{heading} is only a label, since it is in {self.of_values}."

    @cached_property
    def _stated_of_values(self) -> str | None:
        export = self.export
        if (heading := export.columns.get("value")) is None:
            return None
        if "local" in heading.lower():
            return LOCAL
        if code := currency_named_in(heading, self.home):
            return code
        signs = {currency_named_in(cell, self.home) for cell in export.cells[heading]} - {None}
        if signs:
            return signs.pop() if len(signs) == 1 else LOCAL
        for other in export.candidates["currency"][1:]:
            if len(codes := set(map(code_of, export.cells[other]))) == 1:
                return codes.pop()
        return self.home if "base" in heading.lower() else None

    def _tickers(self, line: Line) -> list[str]:
        """The history's name for it, and the book's."""
        offer = self.lines.offer(line)
        return [offer.name, self.lines.factor(line)] if offer else []

    def _by_ticker(self, line: Line) -> str | None:
        for ticker in self._tickers(line):
            priced_in = _PRICED_IN.fullmatch(ticker)
            if code := code_of(priced_in[1]) if priced_in else split_ticker(ticker)[1]:
                return code
        return None

    @cached_property
    def _names_exchanges(self) -> bool:
        return any(split_ticker(t)[1] for line in self.lines.held for t in self._tickers(line))

    @cached_property
    def _has_prices_in_pence(self) -> bool:
        return bool(_IN_PENCE.search(self.export.columns.get("price", "")))

    def _price_currency(self, line: Line) -> str | None:
        offer = self.lines.offer(line)
        own = code_of(offer.currency_cell) if offer else None
        return own or self.currency(line) or self._by_ticker(line) or self.home

    def _is_converted(self, line: Line) -> bool:
        return self._has_one_currency and not _is_one(self.implied_rate(line))

    @cached_property
    def _has_one_currency(self) -> bool:
        return len({self.currency(line) for line in self.lines.of("asset")}) == 1

    def _units(self, line: Line) -> float:
        multiplier = self.export.number(line, "multiplier")
        return self.export.number(line, "quantity") * (multiplier if multiplier > 0 else 1)

    def _scale(self, line: Line, offer: Offer, code: str | None) -> float | None:
        export, kind = self.export, self.lines.kinds[line.row]
        if code not in ("GBP", "ZAR", "ILS") or offer.history.kind == "returns" or kind == "bond":
            return 1
        is_in_pence = is_in_hundredths(export.text(line, "currency"))
        # A derivative's value and price are not those of what it follows.
        if kind == "asset" and (ratio := self._implied_scale(line, offer, code)) > 0:
            return 0.01 if is_near(ratio, 0.01, 4) else 1
        if is_in_pence:
            return 0.01
        is_in_points = kind == "future" and not self._by_ticker(line)
        has_quantity = export.has(line, "quantity") or export.has(line, "short quantity")
        return None if has_quantity and not is_in_points else 1

    def _implied_scale(self, line: Line, offer: Offer, code: str) -> float:
        """By the line's value, or else by its price. NaN if neither tells."""
        export = self.export
        is_in_pence = is_in_hundredths(export.text(line, "currency"))
        ratio = self.implied_rate(line) / rough_rate(code, self.value_currency(line) or self.home)
        if ratio > 0 and not (is_in_pence and self.of_values == LOCAL):
            return ratio
        ratio = export.number(line, "price") / (offer.level_on(self._day) or math.nan)
        if is_in_pence or self._has_prices_in_pence:
            return 0.01 * ratio
        # A price beside `GBP` is often in pence all the same, but not one that is written with £.
        has_sign = "£" in export.columns.get("price", "") + export.text(line, "price")
        return ratio if has_sign or ratio < 0.1 else math.nan

    def _follow_weights(self) -> bool:
        """Values in proportion to the weights are all in one currency."""
        export = self.export
        pairs = [(export.number(x, "value"), export.number(x, "weight")) for x in self.lines.held]
        largest = max((weight for _, weight in pairs if weight > 0), default=0)
        totals = [value / weight for value, weight in pairs if weight > largest / 20]
        return len(totals) > 1 and is_near(max(totals), min(totals), _SAME)

    def _is_quantity_times_price(self, line: Line) -> bool:
        worth = self._units(line) * self.export.number(line, "price")
        return bool(worth) and _is_one(abs(self.export.number(line, "value") / worth))


def _is_one(ratio: float) -> bool:
    """Also for a price in pence."""
    return is_near(ratio, 1, _SAME) or is_near(ratio, 0.01, _SAME)
