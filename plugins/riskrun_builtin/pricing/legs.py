"""The cash flows of fixed and floating legs. Each term has one entry for each contract."""

from dataclasses import dataclass, replace

import numpy as np

from riskrun import Flags, Floats, Indices
from riskrun_builtin.pricing.columns import Columns
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flows import Flows
from riskrun_builtin.pricing.schedules import INSTANT, Periods


def coupons(periods: Periods, curve: Indices, yearly: Floats) -> Flows:
    owner = periods.owner
    return _without_nil(
        Flows.fixed(owner, curve[owner], periods.paid, yearly[owner] * periods.accrual)
    )


def once(curve: Indices, times: Floats, amounts: Floats) -> Flows:
    """One flow for each contract."""
    return _without_nil(Flows.fixed(np.arange(len(curve)), curve, times, amounts))


@dataclass(frozen=True)
class FloatingRates(Columns):
    curve: Indices
    forward_curve: Indices
    margin: Floats
    fixing: Floats
    """The rate of the running period; if it is `overnight`, that of its days so far. Or NaN."""
    overnight: Flags

    def lacking(self, periods: Periods) -> Indices:
        """The contracts that have no fixing, and need one."""
        owner = periods.owner
        has_earned_nothing = self.overnight[owner] & (periods.start > -INSTANT)
        lacking: Indices = owner[periods.is_running & ~has_earned_nothing]
        return lacking[np.isnan(self.fixing[lacking])]

    def flows(self, periods: Periods, notional: Floats) -> Flows:
        owner, is_running = periods.owner, periods.is_running
        is_fixed = is_running & ~self.overnight[owner]
        fixed_part = np.where(is_fixed, periods.accrual, periods.accrued)
        earned = np.where(is_running, np.nan_to_num(self.fixing)[owner] * fixed_part, 0)
        known = notional[owner] * (earned + self.margin[owner] * periods.accrual)
        fixed = Flows.fixed(owner, self.curve[owner], periods.paid, known)
        floating = replace(
            fixed,
            amount=np.where(is_fixed, 0, notional[owner] * (1 + earned)),
            forward_curve=self.forward_curve[owner],
            reset=np.maximum(periods.start, 0),
            is_overnight=self.overnight[owner],
        )
        return Flows.joined(_without_nil(fixed), _without_nil(floating))

    def accrued(self, periods: Periods) -> Floats:
        """The interest so far on a notional of one."""
        return (np.nan_to_num(self.fixing) + self.margin) * accrued_years(periods)


@dataclass(frozen=True)
class SwapLegs:
    fixed: Periods
    fixed_rate: Floats
    floating: Periods
    rates: FloatingRates

    def flows(self, notional: Floats) -> Flows:
        """A positive notional pays the fixed rate."""
        fixed = coupons(self.fixed, self.rates.curve, -notional * self.fixed_rate)
        return Flows.joined(fixed, self.rates.flows(self.floating, notional))

    def annuities(self) -> Flows:
        return coupons(self.fixed, self.rates.curve, np.ones(len(self.fixed_rate)))

    def fixed_on_curve(self, among: Flags, curves: Curves) -> "SwapLegs":
        """Where these swaps lack a fixing, it is the simple rate to the next payment."""
        rates, times = self.rates, self.floating.first.paid
        simple = (
            np.expm1(curves.rates(rates.forward_curve, times).today(curves.today) * times) / times
        )
        fixings = np.where(among & np.isnan(rates.fixing), simple, rates.fixing)
        return replace(self, rates=replace(rates, fixing=fixings))


def accrued_years(periods: Periods) -> Floats:
    return np.bincount(periods.owner, periods.accrued).astype(float)


def _without_nil(flows: Flows) -> Flows:
    return flows.take(flows.amount != 0)
