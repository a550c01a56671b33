"""A futures contract."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, PositiveFloat

from riskrun import Holdings, Market, Position, Wanted, each
from riskrun_builtin.positions._terms import priced_factor
from riskrun_builtin.pricing.linear import Leg, LinearHoldings


class Future(Position):
    """A future is worth nothing today, and earns the change in its price.

    In a foreign currency only that gain or loss is exposed to the exchange rate.
    """

    type: Literal["future"] = "future"
    factor: str = Field(description="The future's price.")
    quantity: float = Field(description="The number of contracts. Negative is short.")
    multiplier: PositiveFloat = Field(
        default=1.0, description="What one contract earns when the price rises by 1."
    )

    def wanted(self) -> Wanted:
        return Wanted(names=frozenset([self.factor]))

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        return LinearHoldings.of(each(positions, lambda future: future._leg(market)))

    def _leg(self, market: Market) -> Leg:
        index = priced_factor(self, self.factor, market)
        fx = market.fx(market.factors[index].currency)
        return Leg(self.quantity * self.multiplier, index, fx, paid_for=False)
