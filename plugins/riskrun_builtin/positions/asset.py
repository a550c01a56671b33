"""A holding of something that has a price."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from riskrun import Holdings, Market, Position, Wanted, each
from riskrun_builtin.positions._sizes import require_one_size, value_of
from riskrun_builtin.positions._terms import priced_factor
from riskrun_builtin.pricing.linear import Leg, LinearHoldings


class Asset(Position):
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
        require_one_size(self, "quantity", "value", "weight")
        return self

    def wanted(self) -> Wanted:
        return Wanted(names=frozenset([self.factor]))

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        return LinearHoldings.of(each(positions, lambda asset: asset._leg(market)))

    def _leg(self, market: Market) -> Leg:
        index = priced_factor(self, self.factor, market)
        factor, quantity = market.factors[index], self.quantity
        if quantity is None:
            unit = float(market.spot.levels[index]) * market.fx_rate(factor.currency)
            if unit == 0:
                raise self.error(f"{factor.name} is at zero today; give a `quantity`", "factor")
            quantity = value_of(self, self.value, self.weight, market) / unit
        return Leg(quantity, index, market.fx(factor.currency), self.beta)
