"""The exponentially weighted covariance."""

from typing import Literal

from riskrun import Covariance, Floats, Run, Window
from riskrun_builtin._keys import Decay


class Ewma(Covariance):
    """The exponentially weighted covariance of RiskMetrics: recent changes weigh more.

    The mean is taken as zero, and the weights in the window are scaled to add up to 1.
    """

    type: Literal["ewma"] = "ewma"
    decay: Decay = 0.94
    window: Window = None

    def estimate(self, run: Run) -> Floats:
        from riskrun_builtin.analytics.covariance import ewma_covariance

        return ewma_covariance(run.market.changes(self).values, self.decay)

    def thin_root(self, run: Run) -> Floats | None:
        from riskrun_builtin.analytics.covariance import ewma_root

        if type(self).estimate is not Ewma.estimate:
            return None  # A subclass's own matrix has another root.
        return ewma_root(run.market.changes(self).values, self.decay)
