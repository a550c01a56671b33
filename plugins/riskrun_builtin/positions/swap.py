"""An interest rate swap."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from riskrun import Holdings, Market
from riskrun_builtin.positions._coupons import Scheduled
from riskrun_builtin.positions._terms import ANY_CASE, Frequency, YearlyRate
from riskrun_builtin.pricing.flow_holdings import FlowHoldings
from riskrun_builtin.pricing.flows import FloatingLegs, Flows


class Swap(Scheduled):
    """A fixed rate against a floating one. One curve gives the forward rates and discounts.

    Both legs pay on the same dates, counted back from maturity.
    """

    type: Literal["swap"] = "swap"
    fixed_rate: YearlyRate = Field(description="The fixed leg's rate a year, as a decimal.")
    frequency: Frequency = Field(description="Payments a year.")
    side: Annotated[Literal["pay", "receive"], ANY_CASE] = Field(
        description="Whether the holder pays or receives the fixed leg."
    )
    fixing: YearlyRate | None = Field(
        default=None,
        description="The floating rate of the running period. Default: the curve's simple rate to "
        "the next payment.",
    )

    def payments_a_year(self) -> int:
        return self.frequency

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        curves, dates = cls.schedules(positions, market, "fixed_rate")
        notionals = np.array([s.notional if s.side == "pay" else -s.notional for s in positions])
        first = dates.next_time
        simple_rates = np.expm1(curves.rates(dates.curve, first).today(market.spot) * first) / first
        given = np.array([swap.fixing for swap in positions], float)
        fixings = np.where(np.isnan(given), simple_rates, given)
        flows = Flows.joined(
            dates.coupons(-notionals * np.array([swap.fixed_rate for swap in positions])),
            dates.once(first, notionals * (1 + fixings / dates.frequency)),
            dates.once(dates.maturity, -notionals),
        )
        floating = FloatingLegs(dates.curve, dates.maturity, dates.frequency, notionals)
        return FlowHoldings(len(positions), curves, flows, floating)
