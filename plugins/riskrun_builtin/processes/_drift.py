"""The drift that the diffusions share."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from riskrun import Floats, Run, Settings
from riskrun_builtin.processes._named import factor_index

Drift = Annotated[
    Literal["zero_log", "zero", "historical"] | dict[str, float],
    Field(
        description="`zero_log`: log changes have mean zero. `zero`: levels keep their mean. "
        "`historical`: the window's mean change. Or μ per period by factor, 0 where left out."
    ),
]


def mean_changes(process: Settings, drift: Drift, variances: Floats, run: Run) -> Floats:
    """Each factor's mean change in a period: μ - σ²/2 for a log factor, and μ for the others."""
    market = run.market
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
