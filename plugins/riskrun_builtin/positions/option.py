"""A European or American option."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from riskrun import AddedLater, Holdings, Market, Plausible, Position, Run, Wanted, each, invalid
from riskrun_builtin.positions._curves import curve_numbers
from riskrun_builtin.positions._premiums import STILLEST_PRICE, WILDEST, implied_volatilities
from riskrun_builtin.positions._ranges import IN_PERCENT, PRICED, may_pay_much, ordinary_rate
from riskrun_builtin.positions._terms import (
    ANY_CASE,
    Term,
    YearlyRate,
    called,
    check_strike,
    ends_today,
    named_factor,
    years_left,
)
from riskrun_builtin.positions._underlyings import Pair, Underlying, currencies_of


def _is_on_a_currency(option: "Option", run: Run) -> bool:
    return option.underlying(run.market).foreign is not None


def _strike_may_pay_much(option: "Option", run: Run) -> bool:
    return may_pay_much(option.underlying(run.market).currency, run)


def _is_on_a_high_rate(option: "Option", run: Run) -> bool:
    foreign = option.underlying(run.market).foreign
    return foreign is not None and may_pay_much(foreign, run)


def _has_a_price(option: "Option", run: Run) -> bool:
    market, underlying = run.market, option.underlying(run.market)
    factors = underlying.factor, market.fx(underlying.currency) if option.pair else None
    return all(market.has_level(market.names[at]) for at in factors if at is not None)


_Volatility = Annotated[
    float | str,
    Plausible(IN_PERCENT, high=WILDEST, wider=False),
    Plausible(
        "no price is so still, so check for a feed that had none; write a decimal a year, like 0.3",
        low=STILLEST_PRICE,
        unless=_is_on_a_currency,
    ),
]


class Option(Position):
    """A call or a put on a price, a currency or a pair, under Black, Scholes and Merton's model."""

    warning_codes = ("inverted_strike",)

    type: Literal["option"] = "option"
    factor: str | None = Field(default=None, description="The underlying price or currency.")
    pair: Annotated[Pair | None, AddedLater()] = Field(
        default=None,
        description="Two currencies as the market quotes them, like USDJPY, in the place of "
        "`factor`. The option is on the first, and its strike is in the second.",
    )
    right: Annotated[Literal["call", "put"], ANY_CASE] = Field(description="To buy or to sell.")
    exercise: Annotated[Literal["european", "american"], ANY_CASE, AddedLater()] = Field(
        default="european", description="At expiry alone, or on any day up to it."
    )
    strike: PositiveFloat = Field(
        description="In the price's currency; for a currency, the value of one foreign unit."
    )
    expiry: Term = Field(description="A date, or years from today.")
    quantity: Annotated[float, replace(PRICED, unless=_has_a_price)] = Field(
        description="The number of options. Negative is written."
    )
    multiplier: PositiveFloat = Field(
        default=1.0, description="The units of the underlying in one option."
    )
    volatility: _Volatility | None = Field(
        default=None,
        description="The implied volatility a year: a decimal, or a `volatility` factor's name.",
    )
    premium: Annotated[float | None, AddedLater()] = Field(
        default=None,
        description="Today's price for one unit of the underlying, in the strike's currency, in "
        "the place of `volatility`.",
    )
    volatility_factor: Annotated[str | None, AddedLater()] = Field(
        default=None,
        description="A `volatility` factor, by whose relative change the option's own moves.",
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
    curve: Annotated[str | None, AddedLater()] = Field(
        default=None, description="A named curve, in the place of its currency's own."
    )

    @model_validator(mode="after")
    def _has_one_of_each(self) -> Self:
        for one, other in (("factor", "pair"), ("volatility", "premium")):
            given = [key for key in (one, other) if getattr(self, key) is not None]
            if not given:
                raise invalid(f"this option needs a `{one}`, or else a `{other}`", one)
            if len(given) > 1:
                raise invalid(f"{called(self)} has both `{one}` and `{other}`; keep one", other)
        return self

    @model_validator(mode="after")
    def _has_a_volatility(self) -> Self:
        if isinstance(self.volatility, float) and self.volatility < 0:
            fault = f"{called(self)} has a negative volatility, {self.volatility:g}"
            raise invalid(f"{fault}; write one like 0.2", "volatility")
        if str(self.volatility).endswith("%"):
            fault = f"{called(self)} has a volatility of {self.volatility}"
            raise invalid(f"{fault}; write a decimal, such as 0.2 for 20%", "volatility")
        if isinstance(self.volatility, str) and self.volatility_factor:
            fault = f"{called(self)} already moves with {self.volatility}, its `volatility`"
            remedy = "write a number there, or remove `volatility_factor`"
            raise invalid(f"{fault}; {remedy}", "volatility_factor")
        return self

    def wanted(self) -> Wanted:
        named = (self.factor, self.volatility, self.volatility_factor)
        return Wanted(
            names=frozenset(name for name in named if isinstance(name, str)),
            currencies=frozenset(currencies_of(self.pair) if self.pair else ()),
        )

    def subject(self) -> str:
        return f"{self.pair or self.factor} {self.strike:g} {self.right}"

    def underlying(self, market: Market) -> Underlying:
        if self.pair:
            return Underlying.of_pair(self.pair, market)
        return Underlying.of_factor(self, str(self.factor), market)

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not ends_today(self.expiry, market):
            return None
        underlying = self._checked_underlying(market)
        gain = underlying.level - self.strike
        intrinsic = max(gain if self.right == "call" else -gain, 0.0)
        return {underlying.currency: self.quantity * self.multiplier * intrinsic}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.curves import Curves
        from riskrun_builtin.pricing.option_holdings import OptionHoldings
        from riskrun_builtin.pricing.options import AgedOptions, OptionTerms
        from riskrun_builtin.pricing.quoted import on_quotes

        currencies: list[str] = []
        terms = OptionTerms.of(each(positions, lambda option: option._terms(currencies, market)))
        curves = Curves(currencies, market)
        premiums = {row: p.premium for row, p in enumerate(positions) if p.premium is not None}
        if premiums:
            today = AgedOptions.of(terms, curves, 0)
            terms.volatility[list(premiums)] *= implied_volatilities(
                positions, premiums, today, curves.today, market
            )
        holdings = OptionHoldings(terms, curves, may_tabulate=market.numerics == "fast")
        return on_quotes(holdings, curves)

    def _terms(self, curves: list[str], market: Market) -> dict[str, float | None]:
        expiry, underlying = years_left(self, "expiry", market), self._checked_underlying(market)
        keys = {underlying.currency: "rate", underlying.foreign: "carry_yield"}
        lacking = {code: key for code, key in keys.items() if code and getattr(self, key) is None}
        numbers = curve_numbers(self, lacking, curves, market, "pair" if self.pair else "factor")
        volatility_factor, volatility = self._volatility(market)
        return {
            "underlying": underlying.factor,
            "is_currency": underlying.foreign is not None,
            "is_pair": self.pair is not None,
            "fx": market.fx(underlying.currency),
            "is_american": self.exercise == "american",
            "sign": 1.0 if self.right == "call" else -1.0,
            "strike": self.strike,
            "expiry": expiry,
            "units": self.quantity * self.multiplier,
            "volatility_factor": volatility_factor,
            "volatility": volatility,
            "rate_curve": numbers.get(underlying.currency),
            "rate": self.rate or 0.0,
            "yield_curve": numbers.get(underlying.foreign or ""),
            "carry_yield": self.carry_yield or 0.0,
        }

    def _checked_underlying(self, market: Market) -> Underlying:
        underlying = self.underlying(market)
        if underlying.level <= 0:
            raise self.error(
                f"{called(self)} is on {self.factor}, which is at {underlying.level:g}, and "
                "Black-Scholes needs a price above zero; hold the option's delta as a `future` "
                "instead",
                "factor",
            )
        check_strike(self, self.strike, underlying.level, market)
        return underlying

    def _volatility(self, market: Market) -> tuple[int | None, float]:
        """Its factor, and the multiple of that. A premium's volatility is 1 until it is found."""
        if isinstance(self.volatility, str):
            return named_factor(
                self, "volatility", "volatility", market, ", or write a number"
            ), 1.0
        own = 1.0 if self.volatility is None else self.volatility
        if self.volatility_factor is None:
            return None, own
        index = named_factor(self, "volatility_factor", "volatility", market)
        return index, own / float(market.spot.levels[index])
