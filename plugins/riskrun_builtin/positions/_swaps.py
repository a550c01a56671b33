"""What swaps and swaptions share: a fixed leg against a floating one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from riskrun import AddedLater, Market, each, folded
from riskrun_builtin._keys import DayCount
from riskrun_builtin.positions._floating import Margin, Overnight, floating_terms
from riskrun_builtin.positions._ranges import near_the_curve
from riskrun_builtin.positions._scheduled import Scheduled
from riskrun_builtin.positions._terms import Frequency, YearlyRate

if TYPE_CHECKING:
    from riskrun_builtin.pricing.legs import SwapLegs

_SIDES = dict.fromkeys(["pay", "payer", "pay fixed"], "pay") | dict.fromkeys(
    ["receive", "receiver", "rec", "receive fixed"], "receive"
)


def _side_meant(written: Any) -> Any:
    return _SIDES.get(folded(written), written) if isinstance(written, str) else written


class SwapTerms(Scheduled):
    usual_day_count = "30/360"
    calendar_keys = (*Scheduled.calendar_keys, "float_day_count")

    fixed_rate: Annotated[YearlyRate, near_the_curve("fixed_rate", wider=False)] = Field(
        description="The fixed leg's rate a year, as a decimal."
    )
    frequency: Frequency = Field(description="The fixed leg's payments a year.")
    side: Annotated[Literal["pay", "receive"], BeforeValidator(_side_meant)] = Field(
        description="Whether the holder pays or receives the fixed leg."
    )
    float_frequency: Annotated[Frequency | None, AddedLater()] = Field(
        default=None, description="The floating leg's payments a year. Default: `frequency`."
    )
    float_day_count: Annotated[DayCount | None, AddedLater()] = Field(
        default=None, description="The floating leg's day count. Default: act/360."
    )
    margin: Annotated[Margin, AddedLater()] = 0.0
    overnight: Annotated[Overnight, AddedLater()] = False

    @property
    def sign(self) -> float:
        """That of the floating leg."""
        return 1.0 if self.side == "pay" else -1.0

    @property
    def floating_leg(self) -> tuple[int, str, str]:
        """Its arguments to `schedule`."""
        frequency = self.float_frequency or self.frequency
        return frequency, "float_frequency", self.float_day_count or "act/360"

    @classmethod
    def legs_of(cls, positions: Sequence[Self], curves: list[str], market: Market) -> "SwapLegs":
        from riskrun_builtin.pricing.legs import FloatingRates, SwapLegs
        from riskrun_builtin.pricing.schedules import Schedules

        fixed, floating, rates = zip(
            *each(positions, lambda swap: swap._terms(curves, market)), strict=True
        )
        return SwapLegs(
            cls.periods_of(positions, Schedules.of(fixed), market),
            np.array([swap.fixed_rate for swap in positions]),
            cls.periods_of(positions, Schedules.of(floating), market),
            FloatingRates.of(rates),
        )

    def _terms(self, curves: list[str], market: Market) -> tuple[dict[str, Any], ...]:
        return (
            self.schedule(market, self.frequency),
            self.schedule(market, *self.floating_leg),
            self.curve_terms(curves, market) | floating_terms(self),
        )
