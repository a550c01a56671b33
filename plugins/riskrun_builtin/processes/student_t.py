"""Multivariate t changes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskrun import Dynamics, Floats, MarketProcess, Run, Window
from riskrun_builtin.innovations._dof import Dof
from riskrun_builtin.kernels.correlate import correlate
from riskrun_builtin.processes._diffusion import Brownian, Parameters
from riskrun_builtin.processes._drift import Drift, mean_changes


class StudentT(MarketProcess):
    """Multivariate t changes in each period, scaled to keep the scenario's covariance.

    All factors share one mixing draw in a period, so their large moves come together.
    """

    type: Literal["student_t"] = "student_t"
    dof: Dof
    drift: Drift = "zero_log"
    window: Window = None

    def prepare(self, run: Run) -> Dynamics:
        mean = mean_changes(self, self.drift, run.covariance.diagonal(), run)
        return _Mixed(run.market.names, run.root, mean, self.dof)


@dataclass
class _Mixed(Brownian):
    dof: float

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        # Given each period's mixing draw, the periods' sum is normal, so it needs no steps.
        variance = np.zeros(len(normals))
        for _ in range(horizon):
            variance += (self.dof - 2) / rng.chisquare(self.dof, len(normals))
        changes = correlate(normals, self.root)
        changes *= np.sqrt(variance)[:, None]
        changes += self.mean * horizon
        return changes

    def parameters(self) -> Parameters:
        return [(None, "dof", self.dof), *super().parameters()]
