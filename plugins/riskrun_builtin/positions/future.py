"""A futures contract."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from riskrun import AddedLater, Market, Wanted
from riskrun_builtin.positions._linear import Linear
from riskrun_builtin.positions._ranges import PRICED
from riskrun_builtin.positions._terms import Term, ends_today, priced_factor, years_left


class Future(Linear):
    """A future is worth nothing today, and earns the change in its price.

    In a foreign currency only that gain or loss is exposed to the exchange rate.
    """

    type: Literal["future"] = "future"
    factor: str = Field(description="The future's price.")
    quantity: Annotated[float, PRICED] = Field(
        description="The number of contracts. Negative is short."
    )
    multiplier: PositiveFloat = Field(
        default=1.0, description="What one contract earns when the price rises by 1."
    )

    expiry: Annotated[Term | None, AddedLater()] = Field(
        default=None, description="A check: a contract that has expired is refused."
    )

    def wanted(self) -> Wanted:
        return Wanted(names=frozenset([self.factor]))

    def terms(self, market: Market) -> dict[str, float | None]:
        if self.expiry is not None and market.as_of and not ends_today(self.expiry, market):
            years_left(self, "expiry", market)
        index = priced_factor(self, self.factor, market)
        units, fx = self.quantity * self.multiplier, market.fx(market.factors[index].currency)
        return {"quantity": units, "price": index, "fx": fx, "beta": 1.0, "funded": 0.0}
