"""A holding of something that has a price."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from riskrun import AddedLater, Currency, Market, Plausible, Wanted, invalid
from riskrun_builtin.positions._linear import Linear
from riskrun_builtin.positions._ranges import IN_PERCENT, PRICED, Weight
from riskrun_builtin.positions._terms import priced_factor


def _is_no_subunit(code: object) -> object:
    if isinstance(code, str) and (whole := _SUBUNITS.get(code.strip())):
        raise invalid(
            f"{code} means hundredths of {whole}; see that the price's group has `scale: 0.01`, "
            f"and write {whole}, in a table with `translate: {{currency: {{{code}: {whole}}}}}`"
        )
    return code


_SUBUNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
_PriceCurrency = Annotated[Currency, BeforeValidator(_is_no_subunit)]


class Asset(Linear):
    """A holding whose value follows one price. A negative size is short.

    One that is priced in a foreign currency carries that currency's risk too.
    """

    type: Literal["asset"] = "asset"
    factor: str = Field(description="The price that it follows.")
    quantity: Annotated[float | None, PRICED] = Field(
        default=None, description="The size, in units."
    )
    value: float | None = Field(default=None, description="The size, in the scenario's currency.")
    weight: Weight = Field(default=None, description="The size, as a fraction of `nav`.")
    multiplier: Annotated[PositiveFloat, AddedLater()] = Field(
        default=1.0, description="The units of the price in one of `quantity`, such as a lot's."
    )
    currency: Annotated[_PriceCurrency | None, AddedLater()] = Field(
        default=None, description="A check: it must be the currency of the price."
    )
    beta: Annotated[float, Plausible(IN_PERCENT, -20, 20)] = Field(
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
        factor = market.factors[index]
        if self.currency and not factor.is_priced_in(self.currency, market.currency):
            raise self.error(
                f"this position is in {self.currency}, but {factor.name} is priced in "
                f"{factor.currency or market.currency}; list {factor.name} in a `price` group "
                f"with `currency: {self.currency}`, or correct the position",
                "currency",
            )
        if self.quantity is not None:
            quantity = self.quantity * self.multiplier
        else:
            unit = float(market.spot.levels[index]) * market.fx_rate(factor.currency)
            if unit == 0:
                raise self.error(f"{factor.name} is at zero today; give a `quantity`", "factor")
            quantity = self.value_of(self.value, self.weight, market) / unit
        fx = market.fx(factor.currency)
        return {"quantity": quantity, "price": index, "fx": fx, "beta": self.beta, "funded": 1.0}
