"""An interest rate swap."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field

from riskrun import Holdings, Market, each
from riskrun_builtin.positions._coupons import Scheduled
from riskrun_builtin.positions._ranges import is_near_the_curve, ordinary_rate
from riskrun_builtin.positions._terms import ANY_CASE, Frequency, YearlyRate, called, ends_today

_FixedRate = Annotated[
    YearlyRate,
    ordinary_rate(
        lambda swap, run: is_near_the_curve(swap.fixed_rate, swap.currency, run), wider=False
    ),
]
_Fixing = Annotated[
    YearlyRate | None,
    ordinary_rate(lambda swap, run: is_near_the_curve(swap.fixing, swap.currency, run)),
]


class Swap(Scheduled):
    """A fixed rate against a floating one. One curve gives the forward rates and discounts.

    Both legs pay on the same dates, counted back from maturity.
    """

    rate_key = "fixed_rate"
    size_keys = ()
    type: Literal["swap"] = "swap"
    fixed_rate: _FixedRate = Field(description="The fixed leg's rate a year, as a decimal.")
    frequency: Frequency = Field(description="Payments a year.")
    side: Annotated[Literal["pay", "receive"], ANY_CASE] = Field(
        description="Whether the holder pays or receives the fixed leg."
    )
    fixing: _Fixing = Field(
        default=None,
        description="The floating rate of the running period. Default: the curve's simple rate to "
        "the next payment.",
    )

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not ends_today(self.maturity, market):
            return None
        if self.fixing is None:
            message = f"{called(self)} ends today, and no curve gives its last period's rate"
            raise self.error(f"{message}; give its `fixing`, or remove it", "maturity")
        to_payer = self.notional * (self.fixing - self.fixed_rate) / self.frequency
        return {self.currency: to_payer if self.side == "pay" else -to_payer}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.fixed_income import Swaps

        curves: list[str] = []
        swaps = Swaps.of(each(positions, lambda swap: swap._terms(curves, market)))
        for swap, count in zip(positions, swaps.counts.tolist(), strict=True):
            swap.check_payments_left(count, swap.frequency, market)
        return swaps.held(curves, market)

    def _terms(self, curves: list[str], market: Market) -> dict[str, float]:
        return self.schedule(self.frequency, curves, market) | {
            "notional": self.notional if self.side == "pay" else -self.notional,
            "fixed_rate": self.fixed_rate,
            "fixing": math.nan if self.fixing is None else self.fixing,
        }
