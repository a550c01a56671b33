"""GARCH(1,1) with constant correlations: its fit, and its paths.

The likelihoods of many series are maximised at once, by Newton's method within bounds. A backtest
fits every factor on each of 250 days, which a general optimiser takes minutes to do.
"""

from dataclasses import dataclass

import numpy as np

from riskrun import Dynamics, Flags, Floats, bridge
from riskrun_builtin.analytics.dynamics.diffusion import Parameters, Shocks, by_factor
from riskrun_builtin.kernels import garch_likelihood as likelihood
from riskrun_builtin.kernels.garch_step import garch_step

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
_CONSTANT_VARIANCE = np.array([0.0, 1.0, 0.0, 0.0])


class GarchFit:
    """Each factor's parameters. One that `is_pegged` or `has_failed` keeps a constant variance."""

    def __init__(self, changes: Floats) -> None:
        centre, scale = changes.mean(axis=0), changes.std(axis=0)
        scale[scale <= 1e-12 * np.abs(centre)] = 0
        scores = np.divide(changes - centre, scale, out=np.zeros_like(changes), where=scale > 0)
        moves = scores.any(axis=0)
        # On a peg's runs of zeros the likelihood has no top: it grows as the variance shrinks.
        self.is_pegged: Flags = moves & ((changes == 0).mean(axis=0) > 0.5)
        fitted, self.has_failed = moves & ~self.is_pegged, np.zeros(len(scale), bool)
        points = np.tile(_CONSTANT_VARIANCE, (len(scale), 1))
        points[fitted], is_peak = fit_garch(scores[:, fitted])
        self.has_failed[fitted] = ~is_peak
        points[self.has_failed] = _CONSTANT_VARIANCE
        self.is_explosive: Flags = points[:, 2] > MOST_PERSISTENCE - 1e-9
        residuals, variances = likelihood.filtered(scores, points)
        self.correlation = _correlation(residuals / np.sqrt(variances[:-1]))
        mu, omega, self.alpha, self.beta = likelihood.parameters_at(points)
        self.mu, self.omega = centre + mu * scale, omega * scale**2
        self.next_variance = variances[-1] * scale**2


def _correlation(scores: Floats) -> Floats:
    """A constant factor has a row of zeros."""
    centred = scores - scores.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    units = np.divide(centred, lengths, out=np.zeros_like(centred), where=lengths > 0)
    correlation: Floats = units.T @ units
    return correlation


@dataclass
class GarchDynamics(Dynamics):
    names: list[str]
    fit: GarchFit
    shocks: Shocks

    def __post_init__(self) -> None:
        self.dimension = self.shocks.root.shape[1]

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        fit = self.fit
        changes = np.tile(fit.mu * horizon, (len(normals), 1))
        if horizon == 1:  # No variance moves.
            changes += self.shocks(normals) * np.sqrt(fit.next_variance)
            return changes
        variances = np.tile(fit.next_variance, (len(normals), 1))
        for independent in bridge(normals, horizon, rng):
            garch_step(self.shocks(independent), fit.omega, fit.alpha, fit.beta, variances, changes)
        return changes

    def loadings(self, horizon: int) -> Floats:
        variance, summed = self.fit.next_variance, np.zeros(len(self.names))
        for _ in range(horizon):
            summed += np.sqrt(variance)
            variance = self.fit.omega + (self.fit.alpha + self.fit.beta) * variance
        loadings: Floats = self.shocks.root * summed[:, None] / np.sqrt(horizon)
        return loadings

    def parameters(self) -> Parameters:
        fit = self.fit
        columns = {"mu": fit.mu, "omega": fit.omega, "alpha": fit.alpha, "beta": fit.beta}
        columns["volatility"] = np.sqrt(fit.next_variance)
        columns["long_run_volatility"] = np.sqrt(fit.omega / (1 - fit.alpha - fit.beta))
        return by_factor(self.names, columns)


def fit_garch(scores: Floats) -> tuple[Floats, Flags]:
    """The best point for each series of mean 0 and variance 1, and whether it is a true peak."""
    step = max(1, _CELLS // (len(scores) * len(_STARTS)))
    points, is_peak = np.zeros((scores.shape[1], 4)), np.zeros(scores.shape[1], bool)
    for start in range(0, scores.shape[1], step):
        chosen = slice(start, start + step)
        series = scores[:, chosen]
        starts = np.tile(_STARTS, (series.shape[1], 1))
        found, nlls, gains = _descend(np.repeat(series, len(_STARTS), axis=1), starts)
        # Rounding must not choose between peaks of one height, so the first of them wins.
        by_series = nlls.reshape(-1, len(_STARTS))
        is_best = by_series <= by_series.min(axis=1, keepdims=True) + 1e-10
        best = is_best.argmax(axis=1) + np.arange(0, len(nlls), len(_STARTS))
        points[chosen], is_peak[chosen] = found[best], gains[best] < _GOOD_ENOUGH
    return points, is_peak


def _descend(series: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Where each search ends, its `mean_nll`, and what a further step still promised."""
    nlls, gains = likelihood.mean_nll(series, points), np.full(len(points), np.inf)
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
            found = likelihood.mean_nll(series[:, trying], trials)
            better = found < nlls[trying]
            points[trying[better]], nlls[trying[better]] = trials[better], found[better]
            trying, steps = trying[~better], steps[~better] / 2
        live = np.setdiff1d(live, trying)
        if not len(live):
            break
    return points, nlls, gains


def _newton_steps(series: Floats, points: Floats) -> tuple[Floats, Floats]:
    """A step that stays within the bounds, and the fall in `mean_nll` that the slope promises."""
    gradient, hessian = likelihood.slope_and_curvature(series, points)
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
