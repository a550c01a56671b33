"""Geometric Brownian motion, on its own or under another process."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, PositiveInt

from riskrun import Dynamics, Flags, Floats, MarketProcess, Run, Window, bridge
from riskrun_builtin.analytics.dynamics.shocks import Innovations, Shocks
from riskrun_builtin.kernels.correlate import correlate
from riskrun_builtin.processes._drift import Drift, mean_changes

_RUINED = 1e-300
"""An Euler step can take a price below zero. It stops at zero, which has no logarithm."""

Parameters = list[tuple[str | None, str, float]]


@dataclass
class Brownian(Dynamics):
    """Normal changes, whose sum over the horizon needs no steps."""

    names: list[str]
    root: Floats
    mean: Floats
    """Of the change in one period."""

    def __post_init__(self) -> None:
        self.dimension = self.root.shape[1]
        self.deviations: Floats = np.linalg.norm(self.root, axis=1)

    def loadings(self, horizon: int) -> Floats:
        loadings: Floats = self.root * np.sqrt(horizon)
        return loadings

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        changes = correlate(normals, self.loadings(horizon))
        if self.mean.any():
            changes += self.mean * horizon
        return changes

    def parameters(self) -> Parameters:
        return [
            (name, parameter, float(values[at]))
            for at, name in enumerate(self.names)
            for parameter, values in (("mean", self.mean), ("volatility", self.deviations))
        ]


@dataclass
class _Stepped(Brownian):
    steps: int
    shocks: Shocks
    compounds: Flags
    """The factors whose steps are simple returns. The others' steps add up."""

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        scale = self.deviations / np.sqrt(self.steps)
        drift = (self.mean + np.where(self.compounds, self.deviations**2 / 2, 0)) / self.steps
        chosen = slice(None) if self.compounds.all() else np.flatnonzero(self.compounds)
        changes = np.zeros((len(normals), len(self.mean)))
        growth = np.ones((len(normals), int(self.compounds.sum())))
        for independent in bridge(normals, horizon * self.steps, rng):
            step = self.shocks(independent)
            step *= scale
            step += drift
            changes += step
            growth *= np.maximum(1 + step[:, chosen], 0)
        changes[:, chosen] = np.log(np.maximum(growth, _RUINED))
        return changes


class Diffusion(MarketProcess):
    steps: PositiveInt = Field(default=1, description="Steps per period.")
    scheme: Literal["exact", "euler"] = Field(
        default="exact",
        description="In `exact` a step's shock is a log change; in `euler`, a simple return.",
    )
    drift: Drift = "zero_log"
    window: Window = None
    innovations: Innovations

    def diffusion(self, run: Run) -> Brownian:
        names, root = run.market.names, run.root
        mean = mean_changes(self, self.drift, run.covariance.diagonal(), run)
        shocks = Shocks.of(root, self.innovations)
        compounds = run.market.spot.is_log & (self.scheme == "euler")
        if shocks.innovation is None and not compounds.any():
            return Brownian(names, root, mean)
        return _Stepped(names, root, mean, self.steps, shocks, compounds)
