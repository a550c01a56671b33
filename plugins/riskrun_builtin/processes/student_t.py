"""Multivariate t changes."""

from typing import Literal

from riskrun import Dynamics, MarketProcess, Run, Window
from riskrun_builtin._keys import Dof
from riskrun_builtin.processes._keys import Drift, mean_changes


class StudentT(MarketProcess):
    """Multivariate t changes in each period, scaled to keep the scenario's covariance.

    All factors share one mixing draw in a period, so their large moves come together.
    """

    type: Literal["student_t"] = "student_t"
    dof: Dof
    drift: Drift = "zero_log"
    window: Window = None

    def prepare(self, run: Run) -> Dynamics:
        from riskrun_builtin.analytics.dynamics.diffusion import StudentMixture

        mean = mean_changes(self, self.drift, run)
        return StudentMixture(run.market.names, run.any_root, mean, self.dof)
