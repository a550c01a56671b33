"""Heston's stochastic volatility."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from riskrun import Dynamics, MarketProcess, Run, Window
from riskrun_builtin.processes._keys import Drift, factor_index, mean_changes


class Heston(MarketProcess):
    """`gbm` whose covariance is multiplied by one random variance V.

    V starts at 1, and dV = reversion (1 - V) dt + vol_of_variance √V dW, with t in years.
    """

    type: Literal["heston"] = "heston"
    reversion: NonNegativeFloat = Field(description="How fast V returns to 1, a year.")
    vol_of_variance: NonNegativeFloat = Field(description="The volatility of V, a year.")
    leverage: dict[str, Annotated[float, Field(ge=-1, le=1)]] = Field(
        default={},
        max_length=1,
        description="One factor's correlation with V. The others take theirs through that factor.",
    )
    steps: PositiveInt = Field(default=1, description="Steps per period.")
    drift: Drift = "zero_log"
    window: Window = None

    def prepare(self, run: Run) -> Dynamics:
        from riskrun_builtin.analytics.dynamics.heston import HestonDynamics, Variance

        variances, market = run.covariance.diagonal(), run.market
        follows_variance = market.spot.is_log & (self.drift not in ("zero_log", "historical"))
        return HestonDynamics(
            market.names,
            run.root,
            mean_changes(self, self.drift, run),
            np.where(follows_variance, variances / 2, 0),
            Variance(self.reversion, self.vol_of_variance, market.years(1) / self.steps),
            self.steps,
            *self._leverage(run),
        )

    def _leverage(self, run: Run) -> tuple[int | None, float]:
        for name, correlation in self.leverage.items():
            index = factor_index(name, run, self, "leverage", name)
            if index is not None and run.root[index].any():
                return index, correlation
            reason = (
                "is not among the factors; add it to `names`" if index is None else "is constant"
            )
            run.warn("unused_setting", f"`leverage` has no effect, as {name} {reason}")
        return None, 0.0
