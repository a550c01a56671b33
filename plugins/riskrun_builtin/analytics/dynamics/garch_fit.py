"""Maximises the GARCH likelihood of many series at once, by Newton's method within bounds.

A backtest fits every factor on each of 250 days, which a general optimiser takes minutes to do.
"""

import numpy as np

from riskrun import Flags, Floats
from riskrun_builtin.kernels.garch_likelihood import misfit, slope_and_curvature

MOST_PERSISTENCE = 0.9999
_LOW = np.array([-10, 1e-8, 0, 0])
_HIGH = np.array([10, 10, MOST_PERSISTENCE, 1])
_STARTS = np.array([[0, 1 - p, p, alpha / p] for p, alpha in
                    ((0.995, 0.005), (0.97, 0.06), (0.8, 0.1), (0.25, 0.15))])  # fmt: skip
"""On a short window the likelihood often has several peaks, each near one of these."""
_ITERATIONS = 100
_HALVINGS = 30
_CONVERGED = 1e-13
_GOOD_ENOUGH = 1e-7
_CELLS = 2**15


def fit_garch(scores: Floats) -> tuple[Floats, Flags]:
    """The best point for each series of mean 0 and variance 1, and whether it is a true peak."""
    step = max(1, _CELLS // (len(scores) * len(_STARTS)))
    points, is_peak = np.zeros((scores.shape[1], 4)), np.zeros(scores.shape[1], bool)
    for start in range(0, scores.shape[1], step):
        chosen = slice(start, start + step)
        series = scores[:, chosen]
        starts = np.tile(_STARTS, (series.shape[1], 1))
        found, misfits, gains = _descend(np.repeat(series, len(_STARTS), axis=1), starts)
        # Rounding must not choose between peaks of one height, so the first of them wins.
        by_series = misfits.reshape(-1, len(_STARTS))
        is_best = by_series <= by_series.min(axis=1, keepdims=True) + 1e-10
        best = is_best.argmax(axis=1) + np.arange(0, len(misfits), len(_STARTS))
        points[chosen], is_peak[chosen] = found[best], gains[best] < _GOOD_ENOUGH
    return points, is_peak


def _descend(series: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Where each search ends, its misfit, and what a further step still promised."""
    misfits, gains = misfit(series, points), np.full(len(points), np.inf)
    live = np.arange(len(points))
    for _ in range(_ITERATIONS):
        steps, gains[live] = _newton_steps(series[:, live], points[live])
        going = gains[live] > _CONVERGED
        live, steps = live[going], steps[going]
        trying = live
        for _ in range(_HALVINGS):
            if not len(trying):
                break
            trials = np.clip(points[trying] + steps, _LOW, _HIGH)
            found = misfit(series[:, trying], trials)
            better = found < misfits[trying]
            points[trying[better]], misfits[trying[better]] = trials[better], found[better]
            trying, steps = trying[~better], steps[~better] / 2
        live = np.setdiff1d(live, trying)
        if not len(live):
            break
    return points, misfits, gains


def _newton_steps(series: Floats, points: Floats) -> tuple[Floats, Floats]:
    """A step that stays within the bounds, and the fall in misfit that the slope promises."""
    gradient, hessian = slope_and_curvature(series, points)
    at_low, at_high = points <= _LOW + 1e-12, points >= _HIGH - 1e-12
    held = (at_low & (gradient > 0)) | (at_high & (gradient < 0))
    for _ in range(4):
        steps = _solve(hessian, gradient, held)
        blocked = (at_low & (steps < 0)) | (at_high & (steps > 0))
        if not blocked.any():
            break
        held |= blocked
    room = np.where(steps < 0, _LOW, _HIGH) - points
    reach = np.divide(room, steps, out=np.ones_like(steps), where=np.abs(steps) > np.abs(room))
    # A hair past the first bound, so that clipping lands exactly on it.
    length = np.minimum(reach.min(axis=1, keepdims=True) * (1 + 1e-9), 1)
    return steps * length, -(steps * gradient).sum(axis=1)


def _solve(hessian: Floats, gradient: Floats, held: Flags) -> Floats:
    """Newton's step in the free coordinates. Where the surface curves down, it still descends."""
    scale = ~held / np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)) + 1e-6)
    values, vectors = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    along = np.einsum("sij,si->sj", vectors, gradient * scale) / np.maximum(np.abs(values), 1e-8)
    steps: Floats = -scale * np.einsum("sij,sj->si", vectors, along)
    return steps
