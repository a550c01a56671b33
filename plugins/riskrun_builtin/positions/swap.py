"""An interest rate swap."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np

from riskrun import AddedLater, Holdings, Market, listing
from riskrun_builtin.positions._floating import Fixing, require_fixings
from riskrun_builtin.positions._scheduled import Start
from riskrun_builtin.positions._swaps import SwapTerms
from riskrun_builtin.positions._terms import called


class Swap(SwapTerms):
    """A fixed rate against a floating one, from a `start` that may be in the future.

    If its `maturity` is in years, a missing `fixing` is the simple rate to the next payment.
    """

    size_keys = ()
    warning_codes = ("signed_notional",)
    type: Literal["swap"] = "swap"
    start: Annotated[Start, AddedLater()] = None
    fixing: Fixing = None

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not self.ends_today(market):
            return None
        if self.fixing is None:
            message = f"{called(self)} ends today, and no curve gives its last period's rate"
            raise self.error(f"{message}; give its `fixing`, or remove it", "maturity")
        fixed = self.fixed_rate * self.last_period(market, self.frequency).accrual
        floating = (self.fixing + self.margin) * self.last_period(
            market, *self.floating_leg
        ).accrual
        return {self.currency: self.sign * self.notional * (floating - fixed).item()}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.curves import Curves
        from riskrun_builtin.pricing.flow_holdings import FlowHoldings
        from riskrun_builtin.pricing.quoted import on_quotes

        names: list[str] = []
        legs, curves = cls.legs_of(positions, names, market), Curves(names, market)
        for swap, count in zip(positions, np.bincount(legs.fixed.owner).tolist(), strict=True):
            if swap.fixed_rate:
                swap.check_payments_left(count, swap.frequency, market)
        if signed := [called(swap) for swap in positions if swap.notional < 0]:
            market.warn(
                "signed_notional",
                f"a negative `notional` reverses the `side` of {listing(signed, 4)}; if the sign "
                "only repeats the side, write the notionals without it",
            )
        legs = legs.fixed_on_curve(np.array([not s.is_dated(market) for s in positions]), curves)
        require_fixings(positions, legs.rates, legs.floating, market)
        flows = legs.flows(np.array([swap.sign * swap.notional for swap in positions]))
        return on_quotes(FlowHoldings(len(positions), curves, flows), curves)
