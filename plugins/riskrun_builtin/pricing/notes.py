"""Bonds and floaters: coupons and a principal, discounted at a spread over a curve."""

from dataclasses import dataclass, replace

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.pricing.columns import Columns
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flows import Flows
from riskrun_builtin.pricing.legs import once
from riskrun_builtin.pricing.schedules import Periods

_NEWTON_STEPS = 50


@dataclass(frozen=True)
class Spreads:
    """What the notes' prices imply."""

    yearly: Floats
    """Zero without a price, and NaN where none gives the price."""
    discounts: Floats
    """How far each price lies below the curve's, on a notional of one. NaN without a price."""


@dataclass(frozen=True)
class Notes(Columns):
    curve: Indices
    notional: Floats
    clean_price: Floats
    """Per 100. NaN for a note that is priced on the curve."""
    spread_factor: Indices

    def flows(
        self, periods: Periods, coupons: Flows, accrued: Floats, curves: Curves
    ) -> tuple[Flows, Spreads]:
        """All their flows, and their spreads, given the interest on a notional of one."""
        unit = Flows.joined(coupons, once(self.curve, periods.last.paid, np.ones(len(accrued))))
        prices = self.clean_price / 100 + accrued
        values = unit.present_values(curves, curves.today)
        spreads = _z_spreads(unit, values, prices)
        # A price says what the spread is today, and leaves the factor only its changes.
        levels = np.append(curves.today.levels, 0.0)[self.spread_factor]
        over_factor = np.where(np.isnan(prices), 0.0, spreads - levels)
        flows = replace(
            unit,
            amount=unit.amount * self.notional[unit.owner],
            spread=over_factor[unit.owner],
            spread_factor=self.spread_factor[unit.owner],
        )
        return flows, Spreads(spreads, np.bincount(unit.owner, values) - prices)


def _z_spreads(flows: Flows, values: Floats, prices: Floats) -> Floats:
    """The log of the value is convex in the spread, so Newton's method cannot stray."""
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
