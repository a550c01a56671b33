"""Historical simulation."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import MARKET, Floats, LossDistribution, Method, Run, Window
from riskrun_builtin.analytics.market_risk.revalued import revalued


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
        return {MARKET: revalued(run, self._changes(run, int(horizon)), horizon)}

    def _changes(self, run: Run, horizon: int) -> Floats:
        changes = run.market.changes(self).values
        if horizon == 1:
            return changes
        if self.scaling == "sqrt":
            scaled: Floats = changes * np.sqrt(horizon)
            return scaled
        if horizon >= len(changes):
            raise self.error(
                f"{len(changes)} changes are too few for overlapping sums of {horizon}; "
                "lengthen the `window`, or set `scaling: sqrt`",
                "scaling",
            )
        path = np.vstack([np.zeros(changes.shape[1]), changes.cumsum(axis=0)])
        sums: Floats = path[horizon:] - path[:-horizon]
        return sums
