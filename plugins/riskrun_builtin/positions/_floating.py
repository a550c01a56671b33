"""The keys of a floating leg."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from riskrun import Market, Plausible, each, listing
from riskrun_builtin.positions._ranges import IN_PERCENT, near_the_curve
from riskrun_builtin.positions._scheduled import Scheduled
from riskrun_builtin.positions._terms import YearlyRate, called

if TYPE_CHECKING:
    from riskrun_builtin.pricing.legs import FloatingRates
    from riskrun_builtin.pricing.schedules import Periods

_FIXING_LAG = 7 / 365
"""A system may hold a rate that was set a few days before its period."""

Margin = Annotated[
    YearlyRate,
    Plausible(IN_PERCENT, -0.099, 0.099),
    Field(description="What the floating leg pays over its rate, as a decimal a year."),
]
Fixing = Annotated[
    YearlyRate | None,
    near_the_curve("fixing"),
    Field(description="The floating rate of the running period, without the margin."),
]
Overnight = Annotated[
    bool,
    Field(description="Whether the rate compounds daily. `fixing` is then what it has earned."),
]


def floating_terms(position: Scheduled) -> dict[str, Any]:
    """Those of `FloatingRates`, but for the curves. A type may lack some of the keys."""
    keys = vars(position)
    return {
        "margin": keys.get("margin", 0.0),
        "fixing": math.nan if keys.get("fixing") is None else keys["fixing"],
        "overnight": keys.get("overnight", False),
    }


def require_fixings(
    positions: Sequence[Scheduled], rates: "FloatingRates", periods: "Periods", market: Market
) -> None:
    each(rates.lacking(periods).tolist(), lambda row: required_fixing(positions[row]))
    is_early = (periods.first.start > _FIXING_LAG) & (np.nan_to_num(rates.fixing) != 0)
    if early := [called(positions[row]) for row in np.flatnonzero(is_early).tolist()]:
        fault = f"no period of {listing(early, 4)} has started, so its `fixing` has no effect"
        market.warn("unused_setting", f"{fault}; check its `start`", wider=True)


def required_fixing(position: Scheduled) -> float:
    fixing: float | None = vars(position)["fixing"]
    if fixing is None:
        rate = "the rate that was set for it"
        if vars(position).get("overnight"):
            rate = "the simple rate that it has earned so far"
        raise position.error(
            f"{called(position)} has a floating period that has started, and no curve gives its "
            f"rate; write {rate} as its `fixing`, or if it starts later, say when with `start`",
            "fixing",
        )
    return fixing
