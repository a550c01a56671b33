"""A holding of something that has a price."""

from typing import Literal, Self

from pydantic import Field, model_validator

from riskrun import Market, Wanted
from riskrun_builtin.positions._linear import Linear
from riskrun_builtin.positions._terms import priced_factor


class Asset(Linear):
    """A holding whose value follows one price. A negative size is short.

    One that is priced in a foreign currency carries that currency's risk too.
    """

    type: Literal["asset"] = "asset"
    factor: str = Field(description="The price that it follows.")
    quantity: float | None = Field(default=None, description="The size, in units.")
    value: float | None = Field(default=None, description="The size, in the scenario's currency.")
    weight: float | None = Field(default=None, description="The size, as a fraction of `nav`.")
    beta: float = Field(
        default=1.0,
        description="Multiplies the factor's relative change, for a holding mapped to an index.",
    )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        return self.with_one_size("quantity", "value", "weight")

    def wanted(self) -> Wanted:
        return Wanted(names=frozenset([self.factor]))

    def terms(self, market: Market) -> dict[str, float | None]:
        index = priced_factor(self, self.factor, market)
        factor, quantity = market.factors[index], self.quantity
        if quantity is None:
            unit = float(market.spot.levels[index]) * market.fx_rate(factor.currency)
            if unit == 0:
                raise self.error(f"{factor.name} is at zero today; give a `quantity`", "factor")
            quantity = self.value_of(self.value, self.weight, market) / unit
        fx = market.fx(factor.currency)
        return {"quantity": quantity, "price": index, "fx": fx, "beta": self.beta, "funded": 1.0}
