"""Money in a currency."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from riskrun import Currency, Holdings, Market, Position, Wanted, each
from riskrun_builtin.positions._sizes import require_one_size, value_of
from riskrun_builtin.pricing.linear import Leg, LinearHoldings


class Cash(Position):
    """An open position in a currency. A negative size is short."""

    type: Literal["cash"] = "cash"
    currency: Currency = Field(description="The currency that is held.")
    amount: float | None = Field(default=None, description="The size, in that currency.")
    value: float | None = Field(default=None, description="The size, in the scenario's currency.")
    weight: float | None = Field(default=None, description="The size, as a fraction of `nav`.")

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        require_one_size(self, "amount", "value", "weight")
        return self

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset([self.currency]))

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        return LinearHoldings.of(each(positions, lambda cash: cash._leg(market)))

    def _leg(self, market: Market) -> Leg:
        amount = self.amount
        if amount is None:
            amount = value_of(self, self.value, self.weight, market) / market.fx_rate(self.currency)
        return Leg(amount, fx=market.fx(self.currency))
