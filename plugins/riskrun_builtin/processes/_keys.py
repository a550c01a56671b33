"""The keys that processes share, and what they mean for a run's factors."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from riskrun import Dynamics, Floats, Innovation, MarketProcess, Run, Settings, Window, suggestion

Drift = Annotated[
    Literal["zero_log", "zero", "historical"] | dict[str, float],
    Field(
        description="`zero_log`: log changes have mean zero. `zero`: levels keep their mean. "
        "`historical`: the window's mean change. Or μ per period by factor, 0 where left out."
    ),
]
Innovations = Annotated[
    Innovation,
    Field(
        default="normal",
        validate_default=True,
        description="The distribution of each factor's shock in a step, scaled to variance 1.",
    ),
]


class Diffusion(MarketProcess):
    steps: PositiveInt = Field(default=1, description="Steps per period.")
    scheme: Literal["exact", "euler"] = Field(
        default="exact",
        description="In `exact` a step's shock is a log change; in `euler`, a simple return.",
    )
    drift: Drift = "zero_log"
    window: Window = None
    innovations: Innovations

    def prepare(self, run: Run) -> Dynamics:
        from riskrun_builtin.analytics.dynamics.diffusion import Brownian, Shocks, Stepped

        names, root, mean = run.market.names, run.any_root, mean_changes(self, self.drift, run)
        compounds = run.market.spot.is_log & (self.scheme == "euler")
        if self.innovations.is_standard_normal and not compounds.any():
            return Brownian(names, root, mean)
        return Stepped(names, root, mean, self.steps, Shocks(root, self.innovations), compounds)


def mean_changes(process: Settings, drift: Drift, run: Run) -> Floats:
    """Each factor's mean change in a period: μ - σ²/2 for a log factor, and μ for the others."""
    market, variances = run.market, run.variances
    if drift == "zero_log":
        return np.zeros(len(variances))
    if drift == "historical":
        mean: Floats = market.changes(process).values.mean(axis=0)
        return mean
    mu = np.zeros(len(variances))
    for name, value in drift.items() if isinstance(drift, dict) else ():
        if (index := factor_index(name, run, process, "drift", name)) is not None:
            mu[index] = value
    return mu - np.where(market.spot.is_log, variances / 2, 0)


def factor_index(name: str, run: Run, owner: Settings, *key: str | int) -> int | None:
    """None for a series that the data has but today's book does not use."""
    market = run.market
    if (index := market.find(name)) is None and not run.knows_series(name):
        raise owner.error(f"there is no factor '{name}'; {suggestion(name, market.names)}", *key)
    return index
