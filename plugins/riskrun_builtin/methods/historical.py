"""Historical simulation."""

import math
from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from riskrun import MARKET, Floats, LossDistribution, Method, Run, Window


class Historical(Method):
    """Each past change is applied to today's levels, and the book is revalued in full.

    It assumes no distribution, and it knows nothing worse than the window's worst day.
    """

    type: Literal["historical"] = "historical"
    window: Window = None
    scaling: Literal["sqrt", "overlapping"] = Field(
        default="sqrt",
        description="Over h periods: each change x √h, or the sum of every h changes in a row.",
    )

    def prepare(self, run: Run) -> None:
        self._changes(run, int(max(run.scenario.horizon_periods)))

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.market_risk.historical import revalued

        return {MARKET: revalued(run, self._changes(run, int(horizon)), horizon)}

    def _changes(self, run: Run, horizon: int) -> Floats:
        from riskrun_builtin.analytics.market_risk.historical import overlapping_sums

        changes = run.market.changes(self).values
        if horizon == 1:
            return changes
        if self.scaling == "sqrt":
            return changes * math.sqrt(horizon)
        if horizon >= len(changes):
            raise self.error(
                f"{len(changes)} changes are too few for overlapping sums of {horizon}; "
                "lengthen the `window`, or set `scaling: sqrt`",
                "scaling",
            )
        return overlapping_sums(changes, horizon)
