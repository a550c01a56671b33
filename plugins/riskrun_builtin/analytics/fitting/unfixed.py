"""Finds the parameters that the data do not fix: on a bound, on a ridge, or held by an edge."""

import itertools
import math

import numpy as np

from riskrun import Floats
from riskrun_builtin.analytics.fitting.search import IMPOSSIBLE, Objective, Optimum, descend

_LEVEL = 1e-4
_FLAT = 1e-2
"""Rises of the negative log-likelihood over one stride, which is a factor of e in a parameter."""
_NUDGE = 1e-4


def on_bound(objective: Objective, best: Optimum) -> tuple[str, ...]:
    """The parameters at an end of their box, or so far out that the fit no longer feels them."""
    names = []
    for index, parameter in enumerate(objective.space.free):
        low, high = objective.space.box[index]
        at = best.point[index]
        stuck = min(at - low, high - at) < 1e-2
        for further in (at - 1, at + 1):
            if low <= further <= high and math.isfinite(low):
                moved = best.point.copy()
                moved[index] = further
                stuck = stuck or objective(moved) - best.value < 1e-9
        if stuck:
            names.append(parameter.name)
    return tuple(names)


def on_ridge(objective: Objective, best: Optimum) -> tuple[str, ...]:
    """The parameters that can move far if the others follow, by their profile likelihood.

    It is level one way, or else flat one way with no room left the other: a search that runs away
    ends where its numbers overflow.
    """
    if _is_peaked(objective, best):
        return ()
    names = []
    for index, parameter in enumerate(objective.space.free):
        least, most = sorted(_profile_rise(objective, best, index, side) for side in (-1, 1))
        if least < (_FLAT if math.isinf(most) else _LEVEL):
            names.append(parameter.name)
    return tuple(names)


def on_edge(objective: Objective, best: Optimum) -> tuple[str, ...]:
    """The parameters that an amount on an edge of the support holds in place.

    Either the edge has run into the amount, where the density is infinite, or only this one value
    gives the amount a density that is neither zero nor infinite.
    """
    ends = objective.sample.ascending[[0, -1]]
    inside = ends + np.array([1e-6, -1e-6]) * min(ends[0], ends[1] - ends[0])
    severity = objective.severity(best.point)
    is_spike = not objective.sample.width and np.any(
        severity.logpdf(ends) > severity.logpdf(inside) + 0.1
    )
    nudges = np.diag(_NUDGE * objective.space.strides(best.point))
    names = []
    for parameter, nudge in zip(objective.space.free, nudges, strict=True):
        blocked = [objective(best.point + move) == IMPOSSIBLE for move in (-nudge, nudge)]
        if all(blocked) or (is_spike and any(blocked)):
            names.append(parameter.name)
    return tuple(names)


def _is_peaked(objective: Objective, best: Optimum) -> bool:
    """Whether the Hessian gives every direction a standard error below one stride."""
    nudges = np.diag(_NUDGE * objective.space.strides(best.point))
    hessian = np.zeros_like(nudges)
    for i, j in itertools.combinations_with_replacement(range(len(nudges)), 2):
        along, across = nudges[i] + nudges[j], nudges[i] - nudges[j]
        values = [objective(best.point + move) for move in (along, -along, across, -across)]
        if IMPOSSIBLE in values:
            return False
        hessian[i, j] = hessian[j, i] = (sum(values[:2]) - sum(values[2:])) / (2 * _NUDGE) ** 2
    return bool(len(objective.sample.amounts) * np.linalg.eigvalsh(hessian)[0] > 1)


def _profile_rise(objective: Objective, best: Optimum, index: int, side: int) -> float:
    """What a stride in one parameter costs when the others are fitted again, or infinity."""
    space, count = objective.space, len(objective.sample.amounts)
    strides, moved = space.strides(best.point), best.point.copy()
    moved[index] += side * strides[index]
    if not space.holds(moved):
        return math.inf

    def profile(others: Floats) -> float:
        return objective(np.insert(others, index, moved[index]))

    end = Optimum(np.delete(moved, index), objective(moved))
    strides, box = np.delete(strides, index), np.delete(space.box, index, axis=0)
    for step in (0.3, 0.02) if len(end.point) else ():
        end = descend(profile, end.point, step * strides, box, _LEVEL / count / 100)
    return math.inf if end.value == IMPOSSIBLE else count * (end.value - best.value)
