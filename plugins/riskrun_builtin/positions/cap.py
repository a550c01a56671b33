"""A cap or a floor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from riskrun import Holdings, Market, Wanted, each
from riskrun_builtin.positions._floating import (
    Fixing,
    floating_terms,
    require_fixings,
    required_fixing,
)
from riskrun_builtin.positions._normal_volatility import (
    NormalVolatility,
    volatility_terms,
    wanted_with,
)
from riskrun_builtin.positions._ranges import near_the_curve
from riskrun_builtin.positions._scheduled import Scheduled, Start
from riskrun_builtin.positions._terms import ANY_CASE, Frequency, YearlyRate


class Cap(Scheduled):
    """Options on a floating rate, one for each period, by Bachelier's formula.

    Each expires at its period's start and pays at its end. A negative notional is sold.
    """

    added_in_release = "0.2"
    type: Literal["cap"] = "cap"
    right: Annotated[Literal["cap", "floor"], ANY_CASE] = Field(
        description="Whether it pays the rate above the strike, or what the rate lacks of it."
    )
    strike: Annotated[YearlyRate, near_the_curve("strike")] = Field(
        description="A rate a year, as a decimal."
    )
    frequency: Frequency = Field(description="Periods a year.")
    start: Start = None
    fixing: Fixing = None
    normal_volatility: NormalVolatility

    @property
    def sign(self) -> float:
        return 1.0 if self.right == "cap" else -1.0

    def wanted(self) -> Wanted:
        return wanted_with(self, self.normal_volatility)

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not self.ends_today(market):
            return None
        accrual = self.last_period(market, self.frequency).accrual.item()
        gain = max(self.sign * (required_fixing(self) - self.strike), 0.0)
        return {self.currency: self.notional * gain * accrual}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.curves import Curves
        from riskrun_builtin.pricing.legs import FloatingRates, SwapLegs
        from riskrun_builtin.pricing.rate_options import RateOptions
        from riskrun_builtin.pricing.schedules import Schedules

        names: list[str] = []
        terms = each(positions, lambda cap: cap._terms(names, market))
        rates = FloatingRates.of(terms)
        periods = cls.periods_of(positions, Schedules.of(terms), market)
        require_fixings(positions, rates, periods, market)
        strikes, signs = np.array([(cap.strike, cap.sign) for cap in positions])[periods.owner].T
        # Each period is an option on a swap of its own.
        own = replace(periods, owner=np.arange(len(strikes)))
        swaps = SwapLegs(own, strikes, own, rates.take(periods.owner))
        caplets = RateOptions.of(terms).take(periods.owner)
        caplets = replace(caplets, owner=periods.owner, expiry=np.maximum(periods.start, 0))
        return caplets.held(swaps, signs, Curves(names, market))

    def _terms(self, curves: list[str], market: Market) -> dict[str, Any]:
        return (
            self.schedule(market, self.frequency)
            | self.curve_terms(curves, market)
            | floating_terms(self)
            | volatility_terms(self, self.normal_volatility, market)
            | {"owner": None, "notional": self.notional, "expiry": None}
        )
