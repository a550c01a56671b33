"""Brownian motion of the factors, with normal or other shocks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskrun import Dynamics, Flags, Floats, Innovation, bridge
from riskrun_builtin.kernels.correlate import correlate

_RUINED = 1e-300
"""An Euler step can take a price below zero. It stops at zero, which has no logarithm."""

Parameters = list[tuple[str | None, str, float]]


def by_factor(names: list[str], columns: Mapping[str, Floats]) -> Parameters:
    return [
        (name, parameter, float(values[at]))
        for at, name in enumerate(names)
        for parameter, values in columns.items()
    ]


class Shocks:
    """Correlated shocks of an innovation, with variance 1 for each factor that moves."""

    def __init__(self, root: Floats, innovation: Innovation) -> None:
        # The first use fills the table: here a fault is found before any path, and only once.
        innovation.shocks(np.zeros(1))
        self.innovation, lengths = innovation, np.linalg.norm(root, axis=1, keepdims=True)
        self.root: Floats = np.divide(root, lengths, out=np.zeros_like(root), where=lengths > 0)

    def __call__(self, normals: Floats) -> Floats:
        normals = correlate(normals, self.root)
        return normals if self.innovation.is_standard_normal else self.innovation.shocks(normals)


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

    def mean_if_linear(self, horizon: int) -> Floats | None:
        # A subclass with changes of its own must not inherit the promise.
        return self.mean * horizon if type(self).changes is Brownian.changes else None

    def parameters(self) -> Parameters:
        return by_factor(self.names, {"mean": self.mean, "volatility": self.deviations})


@dataclass
class Stepped(Brownian):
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


@dataclass
class StudentMixture(Brownian):
    """Multivariate t changes: normal ones over one chi-square draw in each period."""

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
