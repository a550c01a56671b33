"""A fixed-rate bond."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from riskrun import Holdings, Market, each, invalid
from riskrun_builtin.positions._coupons import Scheduled
from riskrun_builtin.positions._ranges import is_near_the_curve, ordinary_rate
from riskrun_builtin.positions._terms import Frequency, YearlyRate, called, ends_today, warn_of_unit

_WIDE_SPREAD = 0.5
_Coupon = Annotated[
    YearlyRate,
    ordinary_rate(
        lambda bond, run: is_near_the_curve(bond.coupon, bond.currency, run), wider=False
    ),
]


class Bond(Scheduled):
    """A bond with a fixed coupon, discounted on its currency's curve.

    Coupons count back from maturity, and the value includes accrued interest.
    """

    rate_key = "coupon"
    type: Literal["bond"] = "bond"
    coupon: _Coupon = Field(ge=0, description="The interest a year, as a decimal.")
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

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        last = self.notional * (1 + self.coupon / (self.frequency or 1))
        return {self.currency: last} if ends_today(self.maturity, market) else None

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.fixed_income import Bonds

        curves: list[str] = []
        bonds = Bonds.of(each(positions, lambda bond: bond._terms(curves, market)))
        for bond, count in zip(positions, bonds.counts.tolist(), strict=True):
            bond.check_payments_left(count, bond.frequency or 1, market)
        holdings, spreads = bonds.held(curves, market)
        # A long zero-coupon bond is cheap at an ordinary spread; one quoted per 25 or 1,000 is not.
        prices = bonds.clean_price
        is_odd = ((prices < 40) & (spreads > 0.08)) | ((prices > 200) & (spreads < -0.03))
        for row in np.flatnonzero(is_odd | ~(np.abs(spreads) < _WIDE_SPREAD)).tolist():
            positions[row]._report_spread(spreads[row], market)
        return holdings

    def _terms(self, curves: list[str], market: Market) -> dict[str, float]:
        own = {"coupon": self.coupon, "clean_price": self.clean_price or np.nan}
        return self.schedule(self.frequency or 1, curves, market) | own

    def _report_spread(self, spread: float, market: Market) -> None:
        fault = f"{called(self)} has a `clean_price` of {self.clean_price:g}"
        if not np.isfinite(spread):
            raise self.error(f"{fault}, which no spread gives; write it per 100", "clean_price")
        message = f"{fault}, a spread of {spread:.0%} a year; write the price per 100 of face"
        warn_of_unit(self, message, market, wider=abs(spread) < _WIDE_SPREAD)
