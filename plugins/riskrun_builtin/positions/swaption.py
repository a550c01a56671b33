"""A European swaption."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from riskrun import Holdings, Market, Wanted, each
from riskrun_builtin.positions._normal_volatility import (
    NormalVolatility,
    volatility_terms,
    wanted_with,
)
from riskrun_builtin.positions._swaps import SwapTerms
from riskrun_builtin.positions._terms import Term, ends_today, years_left


class Swaption(SwapTerms):
    """The right to enter a swap at `expiry`, by Bachelier's formula. A negative one is sold."""

    added_in_release = "0.2"
    type: Literal["swaption"] = "swaption"
    expiry: Term = Field(description="When the swap would start: a date, or years from today.")
    normal_volatility: NormalVolatility

    def wanted(self) -> Wanted:
        return wanted_with(self, self.normal_volatility)

    def years_to_start(self, market: Market) -> float:
        if market.settles and ends_today(self.expiry, market):
            return 0.0
        return years_left(self, "expiry", market)

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not ends_today(self.expiry, market):
            return None
        value = self.hold([self], market).values(market.spot).item()
        return {self.currency: value / market.fx_rate(self.currency)}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.curves import Curves
        from riskrun_builtin.pricing.rate_options import RateOptions

        names: list[str] = []
        legs = cls.legs_of(positions, names, market)
        legs = replace(legs, floating=legs.floating.unfixed())
        terms = each(positions, lambda swaption: swaption._option_terms(market))
        options = replace(RateOptions.of(terms), owner=np.arange(len(terms)))
        signs = np.array([swaption.sign for swaption in positions])
        return options.held(legs, signs, Curves(names, market))

    def _option_terms(self, market: Market) -> dict[str, Any]:
        terms = {"owner": None, "notional": self.notional, "expiry": self.years_to_start(market)}
        return terms | volatility_terms(self, self.normal_volatility, market)
