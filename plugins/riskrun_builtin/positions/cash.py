"""Money in a currency."""

from typing import Literal, Self

from pydantic import Field, model_validator

from riskrun import Currency, Market, Wanted
from riskrun_builtin.positions._linear import Linear
from riskrun_builtin.positions._ranges import Weight


class Cash(Linear):
    """An open position in a currency. A negative size is short."""

    type: Literal["cash"] = "cash"
    currency: Currency = Field(description="The currency that is held.")
    amount: float | None = Field(default=None, description="The size, in that currency.")
    value: float | None = Field(default=None, description="The size, in the scenario's currency.")
    weight: Weight = Field(default=None, description="The size, as a fraction of `nav`.")

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        return self.with_one_size("amount", "value", "weight")

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset([self.currency]))

    def terms(self, market: Market) -> dict[str, float | None]:
        amount, fx = self.amount, market.fx(self.currency)
        if amount is None:
            amount = self.value_of(self.value, self.weight, market) / market.fx_rate(self.currency)
        return {"quantity": amount, "price": None, "fx": fx, "beta": 1.0, "funded": 1.0}
