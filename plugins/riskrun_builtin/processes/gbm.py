"""Geometric Brownian motion."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, PositiveInt

from riskrun import Dynamics, Flags, Floats, MarketProcess, Run, Window, bridge
from riskrun_builtin.processes._correlate import correlate
from riskrun_builtin.processes._drift import Drift, mean_changes

_RUINED = 1e-300
"""An Euler step can take a price below zero. It stops at zero, which has no logarithm."""


class Gbm(MarketProcess):
    """Geometric Brownian motion: dS/S = μ dt + σ dW, with the scenario's covariance.

    Factors with absolute changes follow Brownian motion.
    """

    type: Literal["gbm"] = "gbm"
    steps: PositiveInt = Field(default=1, description="Steps per period.")
    scheme: Literal["exact", "euler"] = Field(
        default="exact",
        description="`exact` has normal log changes; `euler`, a normal simple return each step.",
    )
    drift: Drift = "zero_log"
    window: Window = None

    def prepare(self, run: Run) -> Dynamics:
        variances = run.covariance.diagonal()
        mean = mean_changes(self, self.drift, variances, run)
        if self.scheme == "exact":
            return _Exact(run.root, mean)
        is_log = run.market.spot.is_log
        return _Euler(run.root, mean + np.where(is_log, variances / 2, 0), self.steps, is_log)


@dataclass
class _Exact(Dynamics):
    root: Floats
    mean: Floats

    def __post_init__(self) -> None:
        self.dimension = self.root.shape[1]

    def loadings(self, horizon: int) -> Floats:
        loadings: Floats = self.root * np.sqrt(horizon)
        return loadings

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        changes = correlate(normals, self.loadings(horizon))
        if self.mean.any():
            changes += self.mean * horizon
        return changes


@dataclass
class _Euler(_Exact):
    steps: int
    is_log: Flags

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        changes = super().changes(normals, horizon, rng)
        step_root = self.root[self.is_log] / np.sqrt(self.steps)
        growth = np.ones((len(normals), len(step_root)))
        for shock in bridge(normals, horizon * self.steps, rng):
            step = correlate(shock, step_root)
            step += 1 + self.mean[self.is_log] / self.steps
            growth *= np.maximum(step, 0, out=step)
        changes[:, self.is_log] = np.log(np.maximum(growth, _RUINED))
        return changes
