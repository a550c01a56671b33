"""A European option."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from riskrun import Holdings, Market, Plausible, Position, Run, Wanted, each, invalid
from riskrun_builtin.positions._ranges import (
    IN_PERCENT,
    PRICED,
    may_pay_much,
    ordinary_rate,
    underlying,
)
from riskrun_builtin.positions._terms import (
    ANY_CASE,
    Term,
    YearlyRate,
    called,
    check_strike,
    curve_number,
    ends_today,
    priced_factor,
    years_left,
)


def _is_on_a_currency(option: "Option", run: Run) -> bool:
    return underlying(option, run).role == "fx"


def _strike_may_pay_much(option: "Option", run: Run) -> bool:
    return may_pay_much(underlying(option, run).currency, run)


def _is_on_a_high_rate(option: "Option", run: Run) -> bool:
    return _is_on_a_currency(option, run) and may_pay_much(underlying(option, run).name, run)


_Volatility = Annotated[
    float | str,
    Plausible(IN_PERCENT, high=4, wider=False),
    Plausible(
        "no price is so still, so check for a feed that had none; write a decimal a year, like 0.3",
        low=0.01,
        unless=_is_on_a_currency,
    ),
]


class Option(Position):
    """A European call or put on a price or a currency, valued by Black, Scholes and Merton."""

    warning_codes = ("inverted_strike",)

    type: Literal["option"] = "option"
    factor: str = Field(description="The underlying price or currency.")
    right: Annotated[Literal["call", "put"], ANY_CASE] = Field(description="To buy or to sell.")
    strike: PositiveFloat = Field(
        description="In the price's currency; for a currency, the value of one foreign unit."
    )
    expiry: Term = Field(description="A date, or years from today.")
    quantity: Annotated[float, PRICED] = Field(
        description="The number of options. Negative is written."
    )
    multiplier: PositiveFloat = Field(
        default=1.0, description="The units of the underlying in one option."
    )
    volatility: _Volatility = Field(
        description="The implied volatility a year: a decimal, or a `volatility` factor's name."
    )
    rate: Annotated[YearlyRate | None, ordinary_rate(unless=_strike_may_pay_much)] = Field(
        default=None,
        description="The continuous interest rate. Default: the curve of the strike's currency.",
    )
    carry_yield: Annotated[YearlyRate | None, ordinary_rate(unless=_is_on_a_high_rate)] = Field(
        default=None,
        description="The continuous dividend yield, or the foreign rate. Default: 0 for a price, "
        "and the foreign curve for a currency.",
    )

    @model_validator(mode="after")
    def _has_a_volatility(self) -> Self:
        if not isinstance(self.volatility, str) and self.volatility < 0:
            fault = f"{called(self)} has a negative volatility, {self.volatility:g}"
            raise invalid(f"{fault}; write one like 0.2", "volatility")
        if str(self.volatility).endswith("%"):
            fault = f"{called(self)} has a volatility of {self.volatility}"
            raise invalid(f"{fault}; write a decimal, such as 0.2 for 20%", "volatility")
        return self

    def wanted(self) -> Wanted:
        named = [self.volatility] if isinstance(self.volatility, str) else []
        return Wanted(names=frozenset([self.factor, *named]))

    def subject(self) -> str:
        return f"{self.factor} {self.strike:g} {self.right}"

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not ends_today(self.expiry, market):
            return None
        index = self._underlying(market)
        gain = float(market.spot.levels[index]) - self.strike
        intrinsic = max(gain if self.right == "call" else -gain, 0.0)
        currency = market.factors[index].currency or market.currency
        return {currency: self.quantity * self.multiplier * intrinsic}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.option_holdings import OptionTerms

        curves: list[str] = []
        terms = each(positions, lambda option: option._terms(curves, market))
        return OptionTerms.of(terms).held(curves, market)

    def _terms(self, curves: list[str], market: Market) -> dict[str, float | None]:
        expiry, index = years_left(self, "expiry", market), self._underlying(market)
        factor, rate_curve, yield_curve = market.factors[index], None, None
        if self.rate is None:
            currency = factor.currency or market.currency
            rate_curve = curve_number(self, currency, curves, market, "factor", "rate")
        if self.carry_yield is None and factor.role == "fx":
            yield_curve = curve_number(self, factor.name, curves, market, "factor", "carry_yield")
        volatility_factor, volatility = self._volatility(market)
        return {
            "underlying": index,
            "is_currency": factor.role == "fx",
            "fx": market.fx(factor.currency),
            "sign": 1.0 if self.right == "call" else -1.0,
            "strike": self.strike,
            "expiry": expiry,
            "units": self.quantity * self.multiplier,
            "volatility_factor": volatility_factor,
            "volatility": volatility,
            "rate_curve": rate_curve,
            "rate": self.rate or 0.0,
            "yield_curve": yield_curve,
            "carry_yield": self.carry_yield or 0.0,
        }

    def _underlying(self, market: Market) -> int:
        index = priced_factor(self, self.factor, market)
        level = float(market.spot.levels[index])
        if level <= 0:
            raise self.error(
                f"{called(self)} is on {self.factor}, which is at {level:g}, and Black-Scholes "
                "needs a price above zero; hold the option's delta as a `future` instead",
                "factor",
            )
        check_strike(self, self.strike, level, market)
        return index

    def _volatility(self, market: Market) -> tuple[int | None, float]:
        if not isinstance(self.volatility, str):
            return None, self.volatility
        index = market.index(self.volatility)
        if market.factors[index].role != "volatility":
            raise self.error(
                f"{called(self)} takes its volatility from {self.volatility}, which is not one; "
                "name a factor of a `volatility` group, or write a number",
                "volatility",
            )
        return index, 0.0
