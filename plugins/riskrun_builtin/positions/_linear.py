"""What cash, assets and futures share: a linear profit, and a size that is given in one way."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

from riskrun import Holdings, Market, Position, each, invalid


class Linear(Position):
    @abstractmethod
    def terms(self, market: Market) -> dict[str, float | None]:
        """Its entry in each of `Holdings.linear_terms`. None is no factor."""

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.linear import LinearHoldings

        return LinearHoldings.of(each(positions, lambda position: position.terms(market)))

    def with_one_size(self, *keys: str) -> Self:
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            choices = " or ".join(f"`{key}`" for key in keys)
            raise invalid(f"this position has no size; give its {choices}", keys[0])
        if len(given) > 1:
            raise invalid(f"both `{given[0]}` and `{given[1]}` give the size; keep one", given[1])
        return self

    def value_of(self, value: float | None, weight: float | None, market: Market) -> float:
        """The size in the scenario's currency, from whichever of the two is given."""
        if value is not None:
            return value
        if market.nav is None or weight is None:
            raise self.error("a `weight` is a fraction of the fund's value; set `nav`", "weight")
        return weight * market.nav
