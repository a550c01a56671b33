"""A floating-rate note."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from riskrun import Holdings, Market, each
from riskrun_builtin.positions._floating import (
    Fixing,
    Margin,
    Overnight,
    floating_terms,
    require_fixings,
    required_fixing,
)
from riskrun_builtin.positions._notes import Note
from riskrun_builtin.positions._terms import Frequency


class Floater(Note):
    """A bond whose coupon is a floating rate plus a margin. The value includes accrued interest."""

    added_in_release = "0.2"
    type: Literal["floater"] = "floater"
    frequency: Frequency = Field(description="Coupons a year.")
    margin: Margin = 0.0
    fixing: Fixing = None
    overnight: Overnight = False

    def paid_if_ending_today(self, market: Market) -> dict[str, float] | None:
        if not self.ends_today(market):
            return None
        accrual = self.last_period(market, self.frequency).accrual.item()
        interest = (required_fixing(self) + self.margin) * accrual
        return {self.currency: self.notional * (1 + interest)}

    @classmethod
    def hold(cls, positions: Sequence[Self], market: Market) -> Holdings:
        from riskrun_builtin.pricing.curves import Curves
        from riskrun_builtin.pricing.legs import FloatingRates
        from riskrun_builtin.pricing.notes import Notes
        from riskrun_builtin.pricing.schedules import Schedules

        names: list[str] = []
        terms = each(positions, lambda floater: floater._terms(names, market))
        notes, rates, curves = Notes.of(terms), FloatingRates.of(terms), Curves(names, market)
        periods = cls.periods_of(positions, Schedules.of(terms), market)
        require_fixings(positions, rates, periods, market)
        interest = rates.flows(periods, np.ones(len(terms))), rates.accrued(periods)
        return cls.held(positions, *notes.flows(periods, *interest, curves), curves, market)

    def _terms(self, curves: list[str], market: Market) -> dict[str, Any]:
        terms = self.schedule(market, self.frequency) | self.note_terms(curves, market)
        return terms | floating_terms(self)
