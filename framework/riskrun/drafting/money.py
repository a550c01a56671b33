"""Which currency an export's values are in, and which each holding's price."""

import math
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
from riskrun.drafting.export import Line
from riskrun.drafting.histories import Offer
from riskrun.drafting.lines import Lines
from riskrun.tables.words import quoted

LOCAL = "each line's own currency"
_SAME = 1.03


@dataclass(frozen=True)
class Quoting:
    """How a price is quoted, and what shows it."""

    currency: str | None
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
        elif not split_ticker(self._series_name(line))[1]:
            texts.append(export.text(line, "price"))
        return next(filter(None, (currency_named_in(text, self.home) for text in texts)), None)

    def quoting(self, line: Line, offer: Offer) -> Quoting:
        own, stated = offer.currency_cell, self.currency(line)
        if code := code_of(own):
            return Quoting(code, 0.01 if is_in_hundredths(own) else 1, "the history says")
        by_exchange = split_ticker(offer.name)[1]
        # One currency in all lines may be that of the values, where the tickers say otherwise.
        if by_exchange and (not stated or (stated != by_exchange and self._is_converted(line))):
            code, evidence = by_exchange, "the tickers' exchange suggests"
        elif stated:
            code, evidence = stated, f"{self.export.grid.name} says"
        else:
            known = self._stated_of_values
            return Quoting(None) if known in (None, LOCAL) else Quoting(known, 1, "the values are")
        return Quoting(code, self._scale(line, offer, code), evidence)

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
        return bool(
            self.export.text(line, "currency") or offer.currency_cell or split_ticker(offer.name)[1]
        )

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

    def _series_name(self, line: Line) -> str:
        offer = self.lines.offer(line)
        return offer.name if offer else ""

    def _price_currency(self, line: Line) -> str | None:
        offer = self.lines.offer(line)
        own = code_of(offer.currency_cell) if offer else None
        return own or self.currency(line) or split_ticker(self._series_name(line))[1] or self.home

    def _is_converted(self, line: Line) -> bool:
        return self._has_one_currency and not _is_one(self.implied_rate(line))

    @cached_property
    def _has_one_currency(self) -> bool:
        return len({self.currency(line) for line in self.lines.of("asset")}) == 1

    def _units(self, line: Line) -> float:
        multiplier = self.export.number(line, "multiplier")
        return self.export.number(line, "quantity") * (multiplier if multiplier > 0 else 1)

    def _scale(self, line: Line, offer: Offer, code: str) -> float | None:
        export = self.export
        if code not in ("GBP", "ZAR", "ILS") or offer.history.kind == "returns":
            return 1
        ratio = self.implied_rate(line) / rough_rate(code, self.value_currency(line) or self.home)
        is_in_pence = is_in_hundredths(export.text(line, "currency"))
        if is_in_pence and self.of_values == LOCAL:
            ratio = math.nan
        if not ratio > 0 and (level := offer.level_on(self._day)):
            # A price beside `GBP` is often in pence all the same, so agreement shows nothing.
            ratio = export.number(line, "price") / level * (0.01 if is_in_pence else 1)
            ratio = ratio if is_in_pence or ratio < 0.1 else math.nan
        if ratio > 0:
            return 0.01 if is_near(ratio, 0.01, 4) else 1
        if is_in_pence:
            return 0.01
        may_be_pence = split_ticker(offer.name)[1] == code and export.has(line, "quantity")
        return None if may_be_pence else 1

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
