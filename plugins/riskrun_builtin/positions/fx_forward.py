"""An outright currency forward."""

import math
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from riskrun import Currency, Holdings, Market, Position, Wanted, each, invalid
from riskrun_builtin.positions._terms import (
    Term,
    called,
    check_strike,
    curve_number,
    ends_today,
    years_left,
)


class FxForward(Position):
    """An exchange of two currencies at maturity. Each is discounted on its own curve."""

    warning_codes = ("inverted_strike",)

    type: Literal["fx_forward"] = "fx_forward"
    currency: Currency = Field(description="The currency that is bought or sold.")
    amount: float = Field(description="How much of it is received. Negative is delivered.")
    maturity: Term = Field(description="The settlement: a date, or years from today.")
    strike: PositiveFloat | None = Field(
        default=None, description="The agreed price of one unit, in the scenario's currency."
    )
    counter_currency: Currency | None = Field(
        default=None, description="The other currency, in place of a `strike`."
    )
    counter_amount: float | None = Field(
        default=None, description="How much of the other is received. Negative is delivered."
    )

    @model_validator(mode="after")
    def _has_one_other_side(self) -> Self:
        remedy = "give either `strike`, or `counter_currency` and `counter_amount`"
        counter_keys = (self.counter_currency is not None) + (self.counter_amount is not None)
        if self.strike is not None and counter_keys:
            raise invalid(f"{called(self)} gives its other side twice; {remedy}", "strike")
        if self.strike is None and counter_keys < 2:
            raise invalid(f"{called(self)} lacks its other side; {remedy}")
        if self.direction and self.counter_amount:
            # An export that has a direction writes both amounts without their signs.
            vars(self)["counter_amount"] = math.copysign(self.counter_amount, -self.amount)
        if self.amount * (self.counter_amount or 0) > 0:
            fault = f"{called(self)} {'receives' if self.amount > 0 else 'pays'} both currencies"
            raise invalid(f"{fault}; make only the amount delivered negative", "counter_amount")
        return self

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset([self.currency, self.counter_currency or self.currency]))

    def subject(self) -> str:
        return "/".join(filter(None, [self.currency, self.counter_currency]))

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        return self._amounts(market) if ends_today(self.maturity, market) else None

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.forwards import forwards_held

        curves: list[str] = []
        legs = each(positions, lambda forward: forward._legs(curves, market))
        return forwards_held(legs, curves, market)

    def _legs(self, curves: list[str], market: Market) -> list[dict[str, float]]:
        years, legs = years_left(self, "maturity", market), []
        for currency, amount in self._amounts(market).items():
            curve = curve_number(self, currency, curves, market, "currency")
            legs.append({"curve": curve, "time": years, "amount": amount})
        return legs

    def _amounts(self, market: Market) -> dict[str, float]:
        other = self.counter_currency or market.currency
        if other == self.currency:
            message = f"{called(self)} exchanges {other} for {other}; name the foreign currency"
            raise self.error(message, "currency")
        counter = -self.amount * self.strike if self.strike else self.counter_amount or 0.0
        if self.amount and counter:
            level = market.fx_rate(self.currency) / market.fx_rate(other)
            check_strike(self, -counter / self.amount, level, market)
        return {self.currency: self.amount, other: counter}
