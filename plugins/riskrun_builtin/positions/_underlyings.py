"""Currency pairs, and what an option is written on."""

import re
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator

from riskrun import Market, Position, invalid
from riskrun_builtin.positions._terms import priced_factor

_PAIR = re.compile(r"([A-Z]{3}) ?[/_.:-]? ?([A-Z]{3})")


def _six_letters(written: str) -> str:
    match = _PAIR.fullmatch(written.strip().upper())
    if not match or match[1] == match[2]:
        raise invalid(f"'{written}' is no pair; write two currencies, like USDJPY or EUR/USD")
    return match[1] + match[2]


Pair = Annotated[str, AfterValidator(_six_letters)]


def currencies_of(pair: str) -> tuple[str, str]:
    return pair[:3], pair[3:]


class Underlying(NamedTuple):
    factor: int | None
    """None is the scenario's currency, as the first of a pair."""
    level: float
    currency: str
    """That of `level`, and of a strike."""
    foreign: str | None
    """Its code, if it is itself a currency."""

    @classmethod
    def of_factor(cls, position: Position, name: str, market: Market) -> Self:
        index = priced_factor(position, name, market)
        factor, level = market.factors[index], float(market.spot.levels[index])
        foreign = factor.name if factor.role == "fx" else None
        return cls(index, level, factor.currency or market.currency, foreign)

    @classmethod
    def of_pair(cls, pair: str, market: Market) -> Self:
        first, second = currencies_of(pair)
        return cls(market.fx(first), market.fx_rate(first) / market.fx_rate(second), second, first)
