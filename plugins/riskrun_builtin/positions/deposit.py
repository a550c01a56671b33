"""A term deposit or loan."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from riskrun import Holdings, Market, each
from riskrun_builtin.positions._ranges import near_the_curve
from riskrun_builtin.positions._scheduled import Scheduled
from riskrun_builtin.positions._terms import YearlyRate, called


class Deposit(Scheduled):
    """Money that is lent at simple interest, all paid at maturity. A negative one is borrowed."""

    added_in_release = "0.2"
    type: Literal["deposit"] = "deposit"
    rate: Annotated[YearlyRate, near_the_curve("rate")] = Field(
        description="The simple interest a year, as a decimal."
    )
    start: date | None = Field(
        default=None,
        description="When the money is lent. With a `maturity` in years there is none, and the "
        "interest counts from today.",
    )

    def years_to_start(self, market: Market) -> float:
        if self.start is None and self.is_dated(market):
            fault = f"{called(self)} has no `start`, so its interest is not known"
            raise self.error(f"{fault}; give the date on which the money is lent", "start")
        return super().years_to_start(market) if self.start else 0.0

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not self.ends_today(market):
            return None
        if not self.is_dated(market) and self.start is None:
            return {self.currency: self.notional}
        accrual = self.last_period(market, self._frequency(market)).accrual.item()
        return {self.currency: self.notional * (1 + self.rate * accrual)}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.curves import Curves
        from riskrun_builtin.pricing.flow_holdings import FlowHoldings
        from riskrun_builtin.pricing.flows import Flows
        from riskrun_builtin.pricing.legs import once
        from riskrun_builtin.pricing.quoted import on_quotes
        from riskrun_builtin.pricing.schedules import Schedules

        names: list[str] = []
        terms = each(positions, lambda deposit: deposit._terms(names, market))
        curve, curves = np.array([row["curve"] for row in terms]), Curves(names, market)
        periods = cls.periods_of(positions, Schedules.of(terms), market)
        notional, rate = np.array([(one.notional, one.rate) for one in positions]).T
        flows = Flows.joined(
            once(curve, periods.start, np.where(periods.is_running, 0, -notional)),
            once(curve, periods.paid, notional * (1 + rate * periods.accrual)),
        )
        return on_quotes(FlowHoldings(len(positions), curves, flows), curves)

    def _terms(self, curves: list[str], market: Market) -> dict[str, Any]:
        return self.schedule(market, self._frequency(market)) | self.curve_terms(curves, market)

    def _frequency(self, market: Market) -> float:
        """So low that its life is one period: the fewest whole years that hold it."""
        start, end = self.start or market.as_of, self.maturity
        if not (isinstance(end, date) and start):
            return 1 / max(math.ceil(end), 1) if isinstance(end, float) else 1.0
        # From the end of February, a year back may be the 29th.
        last = (2, 29) if (end.month, end.day) == (2, 28) else (end.month, end.day)
        years = end.year - start.year + (last > (start.month, start.day))
        return 1 / max(years + (not self.is_dated(market)), 1)
