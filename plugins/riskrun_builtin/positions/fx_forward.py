"""An outright currency forward."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from riskrun import AddedLater, Currency, Holdings, Market, Position, Run, Wanted, each, invalid
from riskrun_builtin.positions._curves import curve_numbers
from riskrun_builtin.positions._ranges import may_pay_much, ordinary_rate
from riskrun_builtin.positions._terms import (
    Term,
    YearlyRate,
    called,
    check_strike,
    ends_today,
    years_left,
)
from riskrun_builtin.positions._underlyings import Pair, currencies_of


def _first_may_pay_much(forward: "FxForward", run: Run) -> bool:
    return may_pay_much(forward.currencies()[0], run)


def _second_may_pay_much(forward: "FxForward", run: Run) -> bool:
    return may_pay_much(forward.currencies()[1], run)


class FxForward(Position):
    """An exchange of two currencies at maturity. Each is discounted on its own curve or rate."""

    warning_codes = ("inverted_strike",)

    type: Literal["fx_forward"] = "fx_forward"
    currency: Currency | None = Field(
        default=None, description="The currency that is bought or sold."
    )
    pair: Annotated[Pair | None, AddedLater()] = Field(
        default=None,
        description="`currency` and the other one as the market quotes them, like USDJPY.",
    )
    amount: float = Field(description="How much of it is received. Negative is delivered.")
    maturity: Term = Field(description="The settlement: a date, or years from today.")
    strike: PositiveFloat | None = Field(
        default=None,
        description="The agreed price of one unit, in the second currency of `pair`, or else in "
        "the scenario's.",
    )
    counter_currency: Currency | None = Field(
        default=None, description="The other currency, in place of a `strike`."
    )
    counter_amount: float | None = Field(
        default=None, description="How much of the other is received. Negative is delivered."
    )
    rate: Annotated[YearlyRate | None, ordinary_rate(_first_may_pay_much), AddedLater()] = Field(
        default=None,
        description="A flat continuous interest rate for `currency`, or the first of `pair`. "
        "Default: its curve.",
    )
    counter_rate: Annotated[
        YearlyRate | None, ordinary_rate(_second_may_pay_much), AddedLater()
    ] = Field(default=None, description="The same for the other currency.")
    curve: Annotated[str | None, AddedLater()] = Field(
        default=None, description="A named curve, for whichever of the two currencies it is in."
    )

    @model_validator(mode="after")
    def _names_its_currencies(self) -> Self:
        if not (self.pair or self.currency):
            raise invalid("this fx_forward needs a `currency`, or else a `pair`", "currency")
        for key, code in zip(("currency", "counter_currency"), self.currencies(), strict=True):
            if (written := getattr(self, key)) not in (None, code):
                raise invalid(
                    f"{called(self)} has the `{key}` {written}, but its `pair` makes that {code}; "
                    f"remove `{key}`, and see that `amount` is in the pair's first currency",
                    key,
                )
        return self

    @model_validator(mode="after")
    def _has_one_other_side(self) -> Self:
        remedy = "give either `strike`, or `counter_currency` and `counter_amount`"
        is_named = self.currencies()[1] is not None
        has_amount = self.counter_amount is not None
        if self.strike is not None and (has_amount or (is_named and not self.pair)):
            raise invalid(f"{called(self)} gives its other side twice; {remedy}", "strike")
        if self.strike is None and not (is_named and has_amount):
            raise invalid(f"{called(self)} lacks its other side; {remedy}")
        if self.direction and self.counter_amount:
            # An export that has a direction writes both amounts without their signs.
            vars(self)["counter_amount"] = math.copysign(self.counter_amount, -self.amount)
        if self.amount * (self.counter_amount or 0) > 0:
            fault = f"{called(self)} {'receives' if self.amount > 0 else 'pays'} both currencies"
            raise invalid(f"{fault}; make only the amount delivered negative", "counter_amount")
        return self

    def currencies(self) -> tuple[str, str | None]:
        """That of `amount`, and the other one unless it is left to be the scenario's."""
        if self.pair:
            return currencies_of(self.pair)
        return str(self.currency), self.counter_currency

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset(filter(None, self.currencies())))

    def subject(self) -> str:
        return "/".join(filter(None, self.currencies()))

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        return self._amounts(market) if ends_today(self.maturity, market) else None

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.forwards import forwards_held

        curves: list[str] = []
        legs = each(positions, lambda forward: forward._legs(curves, market))
        return forwards_held(legs, curves, market)

    def _legs(self, curves: list[str], market: Market) -> list[dict[str, Any]]:
        years, amounts = years_left(self, "maturity", market), self._amounts(market)
        keys = dict(zip(amounts, ("rate", "counter_rate"), strict=True))
        lacking = {code: key for code, key in keys.items() if getattr(self, key) is None}
        numbers = curve_numbers(self, lacking, curves, market, "pair" if self.pair else "currency")
        return [
            {"currency": code, "fx": market.fx(code), "time": years, "amount": amount}
            | {"curve": numbers.get(code), "rate": getattr(self, keys[code]) or 0.0}
            for code, amount in amounts.items()
        ]

    def _amounts(self, market: Market) -> dict[str, float]:
        first, second = self.currencies()
        second = second or market.currency
        if second == first:
            message = f"{called(self)} exchanges {first} for {first}; name the foreign currency"
            raise self.error(message, "currency")
        counter = -self.amount * self.strike if self.strike else self.counter_amount or 0.0
        if self.amount and counter:
            level = market.fx_rate(first) / market.fx_rate(second)
            check_strike(self, -counter / self.amount, level, market)
        return {first: self.amount, second: counter}
