"""Dated cash flows, and the floating legs whose coupons are not all known yet."""

from dataclasses import dataclass, replace

import numpy as np

from riskrun import Floats, Indices, Spot
from riskrun_builtin.pricing.columns import Columns
from riskrun_builtin.pricing.curves import Curves

_INSTANT = 1e-6
"""Half a minute in years: a payment this close to a date falls on it, whatever the rounding."""


@dataclass(frozen=True)
class Flows(Columns):
    """Amounts, each worth amount x exp(-(rate + spread) x time) in its curve's currency.

    A negative time stands for interest earned: the amount grows for that long, at that term's rate.
    """

    owner: Indices
    curve: Indices
    time: Floats
    amount: Floats
    spread: Floats

    def present_values(self, curves: Curves, spot: Spot) -> Floats:
        rates = curves.rates(self.curve, np.abs(self.time)).today(spot)
        return self.amount * np.exp(-(rates + self.spread) * self.time)

    def after(self, years: float) -> "Flows":
        """A flow that has fallen due stays, at its face value."""
        return replace(self, time=np.maximum(self.time - years, 0))


@dataclass(frozen=True)
class Schedules(Columns):
    """Payment dates, counted back from each maturity."""

    curve: Indices
    maturity: Floats
    frequency: Indices
    notional: Floats

    @property
    def counts(self) -> Indices:
        counts: Indices = np.ceil((self.maturity - _INSTANT) * self.frequency).astype(np.intp)
        return np.maximum(counts, 1)

    @property
    def next_time(self) -> Floats:
        return self.maturity - (self.counts - 1) / self.frequency

    def coupons(self, yearly_amounts: Floats) -> Flows:
        counts = self.counts
        owner = np.repeat(np.arange(len(counts)), counts)
        back = np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
        time = self.maturity[owner] - back / self.frequency[owner]
        amount = (yearly_amounts / self.frequency)[owner]
        return Flows(owner, self.curve[owner], time, amount, np.zeros(len(owner)))

    def once(self, times: Floats, amounts: Floats) -> Flows:
        """One flow for each schedule."""
        return Flows(np.arange(len(times)), self.curve, times, amounts, np.zeros(len(times)))


@dataclass(frozen=True)
class FloatingLegs(Schedules):
    """Until its next payment, a leg is its notional plus that coupon then, less it at maturity."""

    def resets(self, years: float) -> Flows:
        """What the coupons that are fixed within `years` add, as flows seen from then.

        A coupon that was also paid takes the simple rate for a whole period. The running one takes
        the simple rate to its payment, as a swap without a `fixing` does today.
        """
        period, first, counts = 1 / self.frequency, self.next_time, self.counts
        due = np.floor((years + _INSTANT - first) * self.frequency + 1).clip(0, counts)
        paid = self.notional * np.maximum(due - 1, 0)
        is_running = (due > 0) & (due < counts)
        left = np.where(is_running, first + due * period - years, period)
        accruing = self.notional * (period / left - 1)
        flows = Flows.joined(
            self.once(-period, paid),
            self.once(left, -accruing),
            self.once(np.zeros(len(left)), accruing - paid),
        )
        return flows.take(flows.amount != 0)
