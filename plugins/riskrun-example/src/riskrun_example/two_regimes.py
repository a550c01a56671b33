"""A market process: it turns the sampler's normals into the factors' changes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

import riskrun
from riskrun import Floats


class TwoRegimes(riskrun.MarketProcess):
    """Normal changes in a market that is either calm or stressed for the whole horizon.

    The two volatilities are scaled so that together they keep the scenario's covariance.
    """

    type: Literal["two_regimes"] = "two_regimes"
    probability: float = Field(gt=0, lt=1, description="The chance of the stressed regime.")
    multiplier: float = Field(ge=1, description="Stressed volatility over calm volatility.")

    def prepare(self, run: riskrun.Run) -> riskrun.Dynamics:
        calm = (1 - self.probability + self.probability * self.multiplier**2) ** -0.5
        return Mixture(run.root, self.probability, calm, calm * self.multiplier)


@dataclass
class Mixture(riskrun.Dynamics):
    root: Floats
    probability: float
    calm: float
    stressed: float

    def __post_init__(self) -> None:
        self.dimension = self.root.shape[1]

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        # All that is random beside the normals comes from `rng`, so every sampler stays unbiased.
        is_stressed = rng.random((len(normals), 1)) < self.probability
        scale = np.where(is_stressed, self.stressed, self.calm) * np.sqrt(horizon)
        return np.asarray(scale * (normals @ self.root.T))

    def parameters(self) -> list[tuple[str | None, str, float]]:
        return [(None, "calm_scale", self.calm), (None, "stressed_scale", self.stressed)]
