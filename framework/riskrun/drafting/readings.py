"""How one line of an export is to be read: its type, and the column of each of its keys."""

from dataclasses import dataclass, field
from functools import cached_property

from riskrun.drafting.currencies import code_of, is_near, rough_rate
from riskrun.drafting.draft import UNKNOWN
from riskrun.drafting.export import Line
from riskrun.drafting.money import Money
from riskrun.drafting.sides import Side, unsigned_sides
from riskrun.market.position_tables.headings import changes_nothing
from riskrun.tables.words import folded, quoted

OPTION_TERMS = ("factor", "right", "strike", "expiry")
_LEAVE_OUT = "To go without them, delete this entry."


@dataclass
class Reading:
    """Lines that are read alike share an entry of `positions`."""

    what: str
    columns: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, object] = field(default_factory=dict)
    remark: str = ""
    question: str = ""
    doubt: str = ""

    @property
    def is_ordinary(self) -> bool:
        """Whether a line that is new in tomorrow's export may safely be read so."""
        return not (self.defaults or self.question)


class Reader:
    """Where a key cannot be told, its default is `UNKNOWN`, which the run refuses."""

    def __init__(self, money: Money) -> None:
        self.money, self.lines, self.export = money, money.lines, money.export
        self._sides = unsigned_sides(self.lines)

    def read(self, line: Line) -> Reading:
        export, reading = self.export, self._by_kind(line)
        if "value" in reading.columns and export.title_currency not in (None, self.money.home):
            heading, reading.defaults["value"] = quoted(reading.columns.pop("value")), UNKNOWN
            reading.question = (
                f"the title says that {heading} is in {export.title_currency}; export values in "
                "the scenario's currency, or run `riskrun init` again with that `--currency`."
            )
        if abs(export.number(line, "short quantity")) > 0:
            reading.what, reading.defaults["direction"] = f"short {reading.what}", "short"
            if "quantity" in reading.columns:
                reading.columns["quantity"] = export.columns["short quantity"]
            if abs(export.number(line, "quantity")) > 0:
                reading.defaults["direction"] = UNKNOWN
                reading.question = "these lines are both long and short; net them in the file."
        elif "quantity" in reading.columns and self._is_unsigned_short(line):
            reading.what, reading.defaults["direction"] = f"short {reading.what}", "short"
        elif side := self._sides.get(line.row):
            _take_side(reading, side)
        return reading

    def _by_kind(self, line: Line) -> Reading:
        kind = self.lines.kinds[line.row]
        if kind == "bond" and self.lines.offer(line):
            return self._priced_bond(line)
        readers = {
            "asset": self._asset,
            "cash": self._cash,
            "future": self._future,
            "option": self._option,
            "bond": self._bond,
        }
        return readers.get(kind, self._other)(line)

    def _columns(self, *keys: str, **roles: str) -> dict[str, str]:
        """Of the keys that the table has. Every position may have a direction and an id."""
        found = {key: key for key in (*keys, "direction")} | roles
        columns = self.export.columns
        return {key: columns[role] for key, role in found.items() if role in columns}

    def _is_at_home(self, line: Line) -> bool:
        return "value" in self.export.columns and self.money.value_currency(line) == self.money.home

    def _booked(self) -> dict[str, str]:
        is_usable = "value" in self.export.columns and self.money.of_values == self.money.home
        return {"booked_value": "value"} if is_usable else {}

    def _asset(self, line: Line) -> Reading:
        export, offer = self.export, self.lines.offer(line)
        if not export.text(line, "factor"):
            question = (
                "these lines name no series. Give each a ticker in the file, or write the one "
                f"that they follow as `factor` here. {_LEAVE_OUT}"
            )
            columns = self._sized(line, "", by_quantity=False).columns
            columns.pop("factor", None)
            return Reading("holdings without a ticker", columns, {"factor": UNKNOWN}, "", question)
        has_levels = offer is None or offer.history.kind != "returns"
        reading = self._sized(line, "holdings", by_quantity=has_levels)
        if self._has_price_currencies:
            reading.columns |= self._columns("currency")
        if offer is None and self._has_histories and not code_of(self.lines.factor(line)):
            reading.what = "holdings without a history"
            reading.question = f"the run refuses these until they have prices. {_LEAVE_OUT}"
        return reading

    @cached_property
    def _has_histories(self) -> bool:
        return any(map(self.lines.offer, self.lines.of("asset")))

    @cached_property
    def _has_price_currencies(self) -> bool:
        """If so, the run holds each holding's currency against that of its price."""
        offers = ((line, self.lines.offer(line)) for line in self.lines.of("asset"))
        return all(
            self.money.quoting(line, offer).currency == code_of(self.export.text(line, "currency"))
            for line, offer in offers
            if offer
        )

    def _sized(self, line: Line, what: str, by_quantity: bool) -> Reading:
        """A quantity is preferred to a value, and that to a weight."""
        export, columns = self.export, self.export.columns
        # A blank among quantities is a fault of the export, unless a value stands in for it.
        has_quantity = export.text(line, "quantity") or export.text(line, "short quantity")
        lacks_quantity = not has_quantity and export.has(line, "value")
        if "quantity" in columns and by_quantity and not lacks_quantity:
            keys = self._columns("factor", "quantity", "multiplier", **self._booked())
            is_unbooked = "value" in columns and not self._booked()
            return Reading(what, keys, remark=self.money.why_not_booked() if is_unbooked else "")
        if self._is_at_home(line):
            return Reading(f"{what} by value", self._columns("factor", "value"))
        if "weight" in columns:
            return Reading(f"{what} by weight", self._columns("factor", "weight"))
        if "quantity" in columns:
            return Reading(what, self._columns("factor", "quantity", "multiplier"))
        return Reading(what, self._columns("factor"), {"value": UNKNOWN}, "", self._no_size())

    def _no_size(self) -> str:
        home = self.money.home or "the scenario's currency"
        steps = "take it out of `labels`, and `value` out of `defaults`"
        if "value" not in self.export.columns:
            return (
                f"which column is the size? Name it in `columns` as `quantity`, as `value` (in "
                f"{home}) or as `weight`, {steps}."
            )
        heading = quoted(self.export.columns["value"])
        if self.money.of_values:
            return (
                f"{heading} is in {self.money.of_values}; export quantities, or values in {home}."
            )
        return (
            f"is {heading} in {home} for the foreign holdings too? If so, name it in `columns` as "
            f"`value`, {steps}. If not, export quantities."
        )

    def _is_unsigned_short(self, line: Line) -> bool:
        """A column that is no direction as a whole, such as an account's type, may say so."""
        export = self.export
        if "direction" in export.columns or not export.number(line, "quantity") > 0:
            return False
        return any(folded(line.cells[heading]) == "short" for heading in export.candidates["class"])

    def _cash(self, line: Line) -> Reading:
        export, money = self.export, self.money
        of_value = money.value_currency(line) if "value" in export.columns else None
        currency = money.currency(line) or of_value or money.home
        value, quantity = export.number(line, "value"), export.number(line, "quantity")
        rate = value / quantity if quantity else 0
        if export.has(line, "quantity") and (
            not export.has(line, "value")
            or is_near(rate, rough_rate(currency, of_value), 1.05 if currency == of_value else 2)
        ):
            size = self._columns(amount="quantity", **self._booked())
        elif export.has(line, "amount"):
            size = self._columns("amount")
        elif export.has(line, "value") and money.home in (of_value, of_value or currency):
            size = self._columns("value")
        elif export.has(line, "value") and of_value == currency:
            size = self._columns(amount="value")
        elif export.has(line, "local value"):
            size = self._columns(amount="local value")
        elif export.has(line, "weight"):
            size = self._columns("weight")
        elif export.is_of_currencies:
            size = {}
        else:
            question = f"how much cash is this? Write its `amount`. {_LEAVE_OUT}"
            defaults = {"type": "cash", "currency": currency, "amount": UNKNOWN}
            return Reading("cash", self._columns(id="factor"), dict(defaults), question=question)
        reading = Reading("cash", dict(size), {"type": "cash"})
        if code_of(export.text(line, "currency")):
            reading.columns |= self._columns("currency")
        else:
            reading.defaults["currency"] = currency or UNKNOWN
        if question := self._about_amounts(size, currency):
            reading.columns.pop("amount", None)
            reading.defaults["amount"], reading.question = UNKNOWN, question
        return reading

    def _about_amounts(self, size: dict[str, str], currency: str | None) -> str:
        """What must be asked of a line in a table of currencies."""
        export, heading = self.export, size.get("amount", "")
        if not export.is_of_currencies:
            return ""
        how = (
            "Name it in `columns` as `amount` if it is in each line's own currency, or as `value` "
            f"if in {self.money.home or 'that of the scenario'}. Take it out of `labels`, and "
            "`amount` out of `defaults`."
        )
        if not size:
            return f"which column is the size? {how}"
        # Beside a column of values, the title is about those.
        is_local = not heading or "local" in folded(heading) or "value" in export.columns
        if not is_local and export.title_currency not in (None, currency):
            return f"is {quoted(heading)} in {export.title_currency}, as the title says? {how}"
        return ""

    def _future(self, line: Line) -> Reading:
        export = self.export
        columns = self._columns("factor", "quantity", "multiplier")
        reading = Reading("futures", columns, {"type": "future"})
        if "quantity" not in columns:
            reading.defaults |= dict.fromkeys(("quantity", "multiplier"), UNKNOWN)
            reading.question = (
                "a future's value is not its exposure. Write the contracts as `quantity`, and as "
                f"`multiplier` what one earns if its price rises by 1. {_LEAVE_OUT}"
            )
            return reading
        if export.has(line, "multiplier"):
            return reading
        worth = export.number(line, "quantity") * export.number(line, "price")
        implied = abs(export.number(line, "exposure") / worth) if worth else 0
        # A notional in another currency than the price leaves no round number.
        if implied > 0 and is_near(implied, multiplier := float(f"{implied:.2g}"), 1.0005):
            reading.defaults["multiplier"] = int(multiplier) if multiplier >= 10 else multiplier
            heading = quoted(export.columns["exposure"])
            reading.remark = f"The multiplier is {heading} over quantity and price."
        else:
            reading.defaults["multiplier"] = UNKNOWN
            reading.question = (
                "write the `multiplier`: what a contract earns if its price rises by 1."
            )
        return reading

    def _option(self, line: Line) -> Reading:
        export = self.export
        columns = self._columns(*OPTION_TERMS, "quantity", "multiplier", **self._booked())
        if self.lines.option_terms(line):
            columns |= dict.fromkeys(OPTION_TERMS, export.columns["factor"])
        unknown = [key for key in (*OPTION_TERMS, "multiplier") if key not in columns]
        unknown += [key for key in ("volatility", "rate") if not export.is_headed(key)]
        reading = Reading("options", columns, {"type": "option"} | dict.fromkeys(unknown, UNKNOWN))
        if unknown:
            reading.question = (
                f"write each {UNKNOWN} of `defaults`, or name its column in `columns`. The "
                "volatility and the rate are decimals a year, like 0.3 and 0.04, and a listed "
                f"option on shares mostly has a multiplier of 100. {_LEAVE_OUT}"
            )
        return reading

    def _priced_bond(self, line: Line) -> Reading:
        """With a history of its own it is an asset, whose price may be for 100 of face value."""
        money, export = self.money, self.export
        reading = self._asset(line)
        multipliers = [export.text(line, "multiplier") or "1"]
        if "quantity" not in reading.columns or not changes_nothing("multiplier", multipliers):
            return reading
        rate = rough_rate(money.currency(line) or money.home, money.value_currency(line))
        if is_near(ratio := money.implied_rate(line) / rate, 1, 4):
            return reading
        reading.what = "bonds with a history of their own"
        reading.columns.pop("multiplier", None)
        if is_near(ratio, 0.01, 4):
            reading.defaults["multiplier"] = 0.01
            reading.remark = "Their values show that the prices are for 100 of face value."
        else:
            reading.defaults["multiplier"] = UNKNOWN
            reading.question = "write `multiplier: 0.01` if a price is for 100 of face value, or 1."
        return reading

    def _bond(self, line: Line) -> Reading:
        face = "notional" if "notional" in self.export.columns else "quantity"
        roles = {"notional": face, "clean_price": "price", **self._booked()}
        columns = self._columns("currency", "coupon", "maturity", **roles)
        unknown = [key for key in ("notional", "coupon", "maturity") if key not in columns]
        unknown += [] if self.export.is_headed("frequency") else ["frequency"]
        defaults: dict[str, object] = {"type": "bond", **dict.fromkeys(unknown, UNKNOWN)}
        if "currency" not in columns:
            defaults["currency"] = self.money.currency(line) or self.money.home or UNKNOWN
        question = (
            f"write each {UNKNOWN} of `defaults` (`frequency` is the coupons a year), or name its "
            f"column in `columns`. Or give a history of their prices. {_LEAVE_OUT}"
        )
        return Reading("bonds", columns, defaults, question=question if unknown else "")

    def _other(self, line: Line) -> Reading:
        question = (
            "write their `type`, and the keys that it takes; `riskrun plugins position` lists "
            f"the types. {_LEAVE_OUT}"
        )
        columns = self._columns("factor", "quantity")
        return Reading("other contracts", columns, {"type": UNKNOWN}, question=question)


def _take_side(reading: Reading, side: Side) -> None:
    reading.defaults["direction"] = side.direction
    if side.direction == UNKNOWN:
        question = f"these {side.evidence}, and have no sign. Write `direction`: short, or long."
        reading.question = f"{question} {reading.question}".strip()
    else:
        reading.what = f"short {reading.what}"
        reading.doubt = (
            f"these {side.evidence}, and are taken as short. `where` does not see that title, so "
            "draft again for a new export."
        )
