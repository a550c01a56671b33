"""What a fit makes small, and Nelder and Mead's search for where it is least."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from pydantic import ValidationError

from riskrun import Floats, Severity
from riskrun_builtin.analytics.fitting.sample import Sample
from riskrun_builtin.analytics.fitting.space import SearchSpace

Criterion: TypeAlias = Literal["mle", "cdf"]

IMPOSSIBLE = 1e100


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats
    value: float
    converged: bool = True


@dataclass(frozen=True, eq=False)
class Objective:
    """A mean over the amounts, so that tolerances suit any count."""

    family: type[Severity]
    space: SearchSpace
    sample: Sample
    criterion: Criterion

    def severity(self, point: Floats) -> Severity:
        return self.family.model_validate(self.space.values(point))

    def __call__(self, point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = self.of(self.severity(point))
        except (ValidationError, ArithmeticError):
            return IMPOSSIBLE
        return value if abs(value) < IMPOSSIBLE else IMPOSSIBLE

    def of(self, severity: Severity) -> float:
        mean_log_likelihood = float(self.sample.log_likelihoods(severity).mean())
        if not math.isfinite(mean_log_likelihood) or not (share := self.sample.share(severity)):
            return math.inf
        if self.criterion == "mle":
            return math.log(share) - mean_log_likelihood
        count = len(self.sample.amounts)
        observed = (np.arange(count, 0, -1) - 0.5) / count
        # The root keeps a close fit's differences above the tolerance.
        return math.sqrt(np.mean((self.sample.tails(severity) - observed) ** 2))

    def descend(self, start: Floats, step: float, tolerance: float) -> Optimum:
        return descend(self, start, step * self.space.strides(start), self.space.box, tolerance)

    def polish(self, rough: Optimum) -> Optimum:
        """Descend again until that gains nothing: a simplex can collapse short of the optimum."""
        end = self.descend(rough.point, 0.02, 1e-13)
        for _ in range(4):
            earlier, end = end, self.descend(end.point, 0.02, 1e-13)
            if earlier.value - end.value < 1e-9:
                return end
        return Optimum(end.point, end.value, converged=False)


def descend(
    function: Callable[[Floats], float], start: Floats, steps: Floats, box: Floats, tolerance: float
) -> Optimum:
    from scipy.optimize import minimize

    inward = np.where(start + steps > box[:, 1], -steps, steps)
    options = {
        "initial_simplex": np.vstack([start, start + np.diag(inward)]),
        "fatol": tolerance,
        # Along a flat ridge the parameters never settle, so only the value is tested.
        "xatol": math.inf,
        "maxfev": (150 if tolerance > 1e-9 else 500) * len(start),
    }
    found = minimize(function, start, method="Nelder-Mead", bounds=box, options=options)
    return Optimum(found.x, float(found.fun))
