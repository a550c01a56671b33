"""The exponentially weighted covariance."""

from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import Covariance, Floats, Run, Window


class Ewma(Covariance):
    """The exponentially weighted covariance of RiskMetrics: recent changes weigh more.

    The mean is taken as zero, and the weights in the window are scaled to add up to 1.
    """

    type: Literal["ewma"] = "ewma"
    decay: float = Field(
        default=0.94, gt=0, le=1, description="A change's weight over that of the next one."
    )
    window: Window = None

    def estimate(self, run: Run) -> Floats:
        changes = run.market.changes(self).values
        weights = self.decay ** np.arange(len(changes) - 1, -1, -1.0)
        weighted = changes * np.sqrt(weights / weights.sum())[:, None]
        covariance: Floats = weighted.T @ weighted
        return covariance
