"""The cash flows of bonds and swaps. Their terms number `currencies`' curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskrun import Floats, Market
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flows import FloatingLegs, FlowHoldings, Flows, Schedules

_NEWTON_STEPS = 50


@dataclass(frozen=True)
class Bonds(Schedules):
    coupon: Floats
    clean_price: Floats
    """Per 100. NaN for a bond that is priced on the curve."""

    def held(self, currencies: Sequence[str], market: Market) -> tuple[FlowHoldings, Floats]:
        """The holdings, and each bond's spread over its curve."""
        count, curves = len(self.coupon), Curves(currencies, market)
        unit = Flows.joined(self.coupons(self.coupon), self.once(self.maturity, np.ones(count)))
        unit = unit.take(unit.amount != 0)
        accrued = self.coupon * (1 / self.frequency - self.next_time)
        prices = self.clean_price / 100 + accrued
        spreads = _z_spreads(unit, unit.present_values(curves, market.spot), prices)
        amounts = unit.amount * self.notional[unit.owner]
        flows = replace(unit, amount=amounts, spread=spreads[unit.owner])
        return FlowHoldings(count, curves, flows), spreads


def _z_spreads(flows: Flows, values: Floats, prices: Floats) -> Floats:
    """The spread at which each bond has its price: zero if it has none, NaN if none fits.

    The log of the value is convex in the spread, so Newton's method cannot stray.
    """
    spreads, is_quoted = np.zeros(len(prices)), ~np.isnan(prices)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            moved = values * np.exp(-spreads[flows.owner] * flows.time)
            totals = np.bincount(flows.owner, moved)
            misses = np.where(is_quoted, np.log(totals / prices), 0)
            if not (np.abs(misses) > 1e-14).any():
                break
            spreads += misses * totals / np.bincount(flows.owner, moved * flows.time)
    return np.where(np.abs(misses) < 1e-10, spreads, np.nan)


@dataclass(frozen=True)
class Swaps(FloatingLegs):
    """A positive notional pays the fixed rate."""

    fixed_rate: Floats
    fixing: Floats
    """NaN for the curve's simple rate to the next payment."""

    def held(self, currencies: Sequence[str], market: Market) -> FlowHoldings:
        curves, first = Curves(currencies, market), self.next_time
        simple_rates = np.expm1(curves.rates(self.curve, first).today(market.spot) * first) / first
        fixings = np.where(np.isnan(self.fixing), simple_rates, self.fixing)
        flows = Flows.joined(
            self.coupons(-self.notional * self.fixed_rate),
            self.once(first, self.notional * (1 + fixings / self.frequency)),
            self.once(self.maturity, -self.notional),
        )
        return FlowHoldings(len(first), curves, flows, self)
