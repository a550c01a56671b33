"""A fixed-rate bond."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import Holdings, Market, each, invalid
from riskrun_builtin.positions._notes import Note
from riskrun_builtin.positions._ranges import near_the_curve
from riskrun_builtin.positions._terms import Frequency, YearlyRate, called


class Bond(Note):
    """A bond with a fixed coupon, discounted on a curve and a spread.

    Coupons count back from maturity, and the value includes accrued interest.
    """

    usual_day_count = "act/act"
    is_a_bond = True
    type: Literal["bond"] = "bond"
    coupon: Annotated[YearlyRate, near_the_curve("coupon", wider=False)] = Field(
        ge=0, description="The interest a year, as a decimal."
    )
    frequency: Frequency | None = Field(
        default=None, description="Coupons a year. A bond without a coupon needs none."
    )

    @model_validator(mode="after")
    def _has_a_frequency(self) -> Self:
        if self.coupon and self.frequency is None:
            raise invalid(f"{called(self)} has no `frequency`; give the number of coupons a year")
        return self

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not self.ends_today(market):
            return None
        accrual = self.last_period(market, self.frequency or 1).accrual.item()
        return {self.currency: self.notional * (1 + self.coupon * accrual)}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.curves import Curves
        from riskrun_builtin.pricing.legs import accrued_years, coupons
        from riskrun_builtin.pricing.notes import Notes
        from riskrun_builtin.pricing.schedules import Schedules

        names: list[str] = []
        terms = each(positions, lambda bond: bond._terms(names, market))
        notes, curves = Notes.of(terms), Curves(names, market)
        periods = cls.periods_of(positions, Schedules.of(terms), market)
        for bond, count in zip(positions, np.bincount(periods.owner).tolist(), strict=True):
            if bond.coupon:
                bond.check_payments_left(count, bond.frequency or 1, market)
        rates = np.array([bond.coupon for bond in positions])
        interest = coupons(periods, notes.curve, rates), rates * accrued_years(periods)
        return cls.held(positions, *notes.flows(periods, *interest, curves), curves, market)

    def _terms(self, curves: list[str], market: Market) -> dict[str, Any]:
        return self.schedule(market, self.frequency or 1) | self.note_terms(curves, market)
