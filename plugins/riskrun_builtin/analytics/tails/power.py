"""Tails that a process makes from draws of its own, to which no choice of normals leads.

They can only be judged: each factor's change is given the tail of the Student t that fits a sample
of the changes, and the book is valued far out along it.
"""

import numpy as np
from scipy.special import stdtr, stdtrit

from riskrun import Floats
from riskrun_builtin.analytics.tails.impacts import Points
from riskrun_builtin.analytics.tails.surface import Surface

_SAMPLE = 4096
_LEVELS = np.array([0.5, 0.998])
_DOFS = np.geomspace(2.1, 200, 40)
_MULTIPLES = np.geomspace(5, 40, 10)
"""Of a factor's standard deviation."""


def fitted_dof(surface: Surface) -> float:
    """By how many times the median change a far one is, for the median factor."""
    changes = surface.changes(surface.rng.standard_normal((_SAMPLE, surface.dynamics.dimension)))
    middle, far = np.quantile(np.abs(changes - changes.mean(axis=0)), _LEVELS, axis=0)
    ratio = np.median(far[middle > 0] / middle[middle > 0]) if middle.any() else 0.0
    middles, fars = stdtrit(_DOFS, (1 + _LEVELS[:, None]) / 2)
    return float(np.interp(-ratio, -fars / middles, _DOFS))


def far_points(surface: Surface, units: Floats, dof: float) -> Points:
    """Along each of these unit vectors, the losses that the nearer curvature gives no hint of."""
    middles = np.sqrt(_MULTIPLES[1:] * _MULTIPLES[:-1])
    moves = (units @ surface.loadings.T)[:, None, :] * middles[:, None]
    changes = moves.reshape(-1, len(surface.deltas))
    linear = -changes @ surface.deltas
    chances = np.tile(-np.diff(stdtr(dof, -_MULTIPLES * np.sqrt(dof / (dof - 2)))), len(units))
    bends = surface.bends(changes).reshape(-1, len(middles))
    smooth = 2 * np.abs(bends[:, :1]) * (middles / middles[0]) ** 2
    losses = linear + np.maximum(bends - smooth, 0).ravel()
    return Points(np.zeros(len(losses)), losses, chances, usual=linear)
