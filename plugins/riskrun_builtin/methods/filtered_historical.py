"""Historical simulation, rescaled to today's volatility."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from riskrun import MARKET, Floats, LossDistribution, Method, Run, Window
from riskrun_builtin._keys import Decay

_EXTREME_SCORE = 20


class FilteredHistorical(Method):
    """Historical simulation in which each past change is rescaled to today's volatility.

    A change is multiplied by today's EWMA volatility over the one forecast for its own day, and
    by √h. The book is revalued in full.
    """

    warning_codes = ("extreme_rescaling",)

    type: Literal["filtered_historical"] = "filtered_historical"
    window: Window = None
    decay: Decay = 0.94

    def prepare(self, run: Run) -> None:
        self._rescaled(run)

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.market_risk.historical import revalued

        return {MARKET: revalued(run, self._rescaled(run) * np.sqrt(horizon), horizon)}

    def _rescaled(self, run: Run) -> Floats:
        from riskrun_builtin.analytics.market_risk.historical import ewma_volatilities

        past = run.market.changes(self)
        forecasts = ewma_volatilities(past.values, self.decay)
        scores = past.values / forecasts[:-1]
        rescaled: Floats = scores * forecasts[-1]
        # After a still spell the forecast is near zero, and the first move is blown up.
        blown_up = (np.abs(scores) > _EXTREME_SCORE) & (forecasts[-1] > 2 * forecasts[:-1])
        for at in np.flatnonzero(blown_up.any(axis=0)):
            row = np.abs(rescaled[:, at] * blown_up[:, at]).argmax()
            run.warn(
                "extreme_rescaling",
                f"{run.market.names[at]} was so still before {past.dates[row]} that its change "
                f"of {past.values[row, at]:.3g} is rescaled to {rescaled[row, at]:.3g}; "
                "raise the `decay`, or use `historical`",
            )
        return rescaled
