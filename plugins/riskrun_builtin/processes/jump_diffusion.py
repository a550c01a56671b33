"""Merton's jump diffusion."""

from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from riskrun import Dynamics, Run, Settings
from riskrun_builtin.processes._keys import Diffusion, factor_index


class Jump(Settings):
    """A Poisson stream of jumps. Each is one normal change that hits all its factors."""

    factors: list[str] = Field(min_length=1, description="The factors that jump together.")
    rate: float = Field(ge=0, le=1e6, description="Jumps a year.")
    mean: float = Field(
        description="A jump's mean: a log change, or an absolute one for a factor that has those."
    )
    volatility: NonNegativeFloat = Field(description="A jump's standard deviation.")


class JumpDiffusion(Diffusion):
    """`gbm` plus jumps, which add to the covariance. `drift` is the diffusion's alone."""

    type: Literal["jump_diffusion"] = "jump_diffusion"
    jumps: list[Jump] = Field(min_length=1, description="Independent streams of jumps.")

    def prepare(self, run: Run) -> Dynamics:
        from riskrun_builtin.analytics.dynamics.jumps import JumpStream, WithJumps

        streams = []
        for number, jump in enumerate(self.jumps, 1):
            found = (
                factor_index(name, run, jump, "factors", at) for at, name in enumerate(jump.factors)
            )
            hit = np.unique(np.array([index for index in found if index is not None], np.intp))
            if len(hit) and jump.rate:
                streams.append(JumpStream(number, hit, jump.rate, jump.mean, jump.volatility))
        return WithJumps(super().prepare(run), run.market.names, streams, run.market.years(1))
