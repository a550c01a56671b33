"""The lowest point of a convex function of several variables, of which only values are known.

Quasi-Newton steps find it where the function is smooth, and stall at a kink. There, tangent planes
bound it from below, and the next point is their lowest in a box around the best so far (Marsten,
Hogan and Blankenship, "The boxstep method for large-scale optimization").
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import approx_fprime, linprog, minimize

from riskrun import Floats

_FLAT = 1e-6
_STEP = 1e-9
_PLANES_EACH = 100


def lowest_point(
    height: Callable[[Floats], float], start: Floats, box: Floats, rng: np.random.Generator
) -> Floats:
    """`box` has each variable's least and greatest value. Heights and slopes are near 1."""
    found = minimize(height, start, method="L-BFGS-B", jac="3-point", bounds=box, tol=1e-13)
    best: Floats = found.x
    is_flat = np.abs(np.clip(best - found.jac, *box.T) - best).max() < _FLAT
    return best if is_flat else _past_kinks(height, best, box, rng)


def _past_kinks(
    height: Callable[[Floats], float], best: Floats, box: Floats, rng: np.random.Generator
) -> Floats:
    count, least, at, reach = len(best), height(best), best, 0.1
    rows, limits = [], []
    for _ in range(_PLANES_EACH * count):
        # Planes meet at the kinks, where differences would mix the slopes of several sides.
        beside = at + 1000 * _STEP * rng.standard_normal(count)
        slopes = approx_fprime(beside, height, _STEP)
        rows.append([*slopes, -1])
        limits.append(slopes @ beside - height(beside))
        near = np.clip(best[:, None] + [-reach, reach], box[:, :1], box[:, 1:])
        floor = linprog([0] * count + [1], rows, limits, bounds=[*near, (None, None)])
        if not floor.success or least - floor.fun < _FLAT * min(reach, 1):
            break
        at = floor.x[:-1]
        gain = least - height(at)
        if gain > (least - floor.fun) / 2:
            reach *= 2
        if gain > 0:
            best, least = at, least - gain
    return best
