"""A fixed-rate bond."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from riskrun import Floats, Holdings, Market, invalid
from riskrun_builtin.positions._coupons import Scheduled
from riskrun_builtin.positions._terms import Frequency, YearlyRate, called
from riskrun_builtin.pricing.flow_holdings import FlowHoldings
from riskrun_builtin.pricing.flows import Flows

_NEWTON_STEPS = 50
_WIDE_SPREAD = 0.5


class Bond(Scheduled):
    """A bond with a fixed coupon, discounted on its currency's curve.

    Coupons count back from maturity, and the value includes accrued interest.
    """

    type: Literal["bond"] = "bond"
    coupon: YearlyRate = Field(ge=0, description="The interest a year, as a decimal.")
    frequency: Frequency | None = Field(
        default=None, description="Coupons a year. A bond without a coupon needs none."
    )
    clean_price: PositiveFloat | None = Field(
        default=None,
        description="Today's price per 100, without accrued interest. It sets a constant spread "
        "over the curve.",
    )

    @model_validator(mode="after")
    def _has_a_frequency(self) -> Self:
        if self.coupon and self.frequency is None:
            raise invalid(f"{called(self)} has no `frequency`; give the number of coupons a year")
        return self

    def payments_a_year(self) -> int:
        return self.frequency or 1

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        curves, dates = cls.schedules(positions, market, "coupon")
        coupons = np.array([bond.coupon for bond in positions])
        unit = Flows.joined(
            dates.coupons(coupons), dates.once(dates.maturity, np.ones(len(coupons)))
        )
        unit = unit.take(unit.amount != 0)
        accrued = coupons * (1 / dates.frequency - dates.next_time)
        prices = np.array([bond.clean_price or np.nan for bond in positions]) / 100 + accrued
        spreads = _spreads(unit, unit.present_values(curves, market.spot), prices)
        for row in np.flatnonzero(~(np.abs(spreads) < _WIDE_SPREAD)).tolist():
            positions[row]._doubt_price(spreads[row], market)
        notionals = np.array([bond.notional for bond in positions])
        flows = replace(
            unit, amount=unit.amount * notionals[unit.owner], spread=spreads[unit.owner]
        )
        return FlowHoldings(len(positions), curves, flows)

    def _doubt_price(self, spread: float, market: Market) -> None:
        fault = f"{called(self)} has a `clean_price` of {self.clean_price:g}"
        if not np.isfinite(spread):
            raise self.error(f"{fault}, which no spread gives; write it per 100", "clean_price")
        message = f"{fault}, a spread of {spread:.0%} a year; check that the price is per 100"
        market.warn("suspect_unit", message)


def _spreads(flows: Flows, values: Floats, prices: Floats) -> Floats:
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
