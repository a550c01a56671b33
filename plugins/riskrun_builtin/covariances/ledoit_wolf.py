"""Ledoit and Wolf's shrinkage, on correlations."""

from typing import Literal

import numpy as np

from riskrun import Covariance, Floats, Run, Window


class LedoitWolf(Covariance):
    """The sample covariance, with its correlations shrunk toward zero.

    The intensity is that of Ledoit and Wolf (2004), on standardised changes. Each variance stays
    the sample's, so a pegged currency stays pegged.
    """

    type: Literal["ledoit_wolf"] = "ledoit_wolf"
    window: Window = None

    def estimate(self, run: Run) -> Floats:
        from riskrun_builtin.analytics.covariance import shrunk_covariance

        return shrunk_covariance(run.market.changes(self).values)

    def before_adjustment(self, run: Run) -> tuple[str, Floats]:
        sample = np.cov(run.market.changes(self).values, rowvar=False)
        return "the `sample` covariance", np.atleast_2d(sample)
