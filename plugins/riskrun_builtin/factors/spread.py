"""Credit spreads."""

from typing import Literal

from riskrun import Factor, Observed, Run, Wanted
from riskrun_builtin.factors._rate_ranges import doubts_of
from riskrun_builtin.factors._unit_group import Doubt, UnitGroup

_CEILING = 0.25
"""Only the bonds of a borrower near default pay more."""


class Spread(UnitGroup):
    """Continuous spreads over a curve, which bonds and floaters name in their `spread_factor`.

    Their changes are absolute.
    """

    added_in_release = "0.2"
    type: Literal["spread"] = "spread"

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        return [Factor(name, "spread", "absolute") for name in self.chosen(wanted.names, run)]

    def doubts(self, observed: dict[Factor, Observed], run: Run) -> dict[str, Doubt]:
        return doubts_of(observed, _CEILING, _CEILING)
