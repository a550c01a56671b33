"""GARCH(1,1) with constant correlations."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskrun import Dynamics, Flags, Floats, MarketProcess, Run, Window, bridge, listing
from riskrun_builtin.analytics.dynamics.garch_fit import MOST_PERSISTENCE, fit_garch
from riskrun_builtin.analytics.dynamics.shocks import Innovations, Shocks
from riskrun_builtin.kernels.garch_likelihood import filtered, parameters_at
from riskrun_builtin.processes._diffusion import Parameters

_FEWEST_CHANGES = 30
_CONSTANT_VARIANCE = np.array([0.0, 1.0, 0.0, 0.0])


class Garch(MarketProcess):
    """GARCH(1,1): a factor's variance is ω + α (last residual)² + β (last variance).

    Each factor is fitted by the normal likelihood, and simulated on from today's variance. The
    correlations are those of the standardised residuals; the scenario's `covariance` is not used.
    """

    warning_codes = ("garch_fallback", "garch_not_stationary")

    type: Literal["garch"] = "garch"
    window: Window = None
    innovations: Innovations

    def prepare(self, run: Run) -> Dynamics:
        changes = self._changes(run)
        centre, scale = changes.mean(axis=0), changes.std(axis=0)
        scale[scale <= 1e-12 * np.abs(centre)] = 0
        scores = np.divide(changes - centre, scale, out=np.zeros_like(changes), where=scale > 0)
        points = self._fit(changes, scores, run)
        residuals, variances = filtered(scores, points)
        root = run.decomposed(_correlation(residuals / np.sqrt(variances[:-1])))
        mu, omega, alpha, beta = parameters_at(points)
        return _Simulated(
            run.market.names,
            centre + mu * scale,
            omega * scale**2,
            alpha,
            beta,
            variances[-1] * scale**2,
            Shocks.of(root, self.innovations),
        )

    def _changes(self, run: Run) -> Floats:
        changes = run.market.changes(self).values
        if len(changes) < _FEWEST_CHANGES and run.market.names:
            raise self.error(
                f"GARCH cannot be fitted to {len(changes)} changes of {listing(run.market.names)}; "
                f"give a `window` of at least {_FEWEST_CHANGES}, and better 500",
                "window",
            )
        return changes

    def _fit(self, changes: Floats, scores: Floats, run: Run) -> Floats:
        def warn(code: str, which: Flags, message: str) -> None:
            for at in np.flatnonzero(which):
                run.warn(code, message.replace("{}", run.market.names[at], 1))

        moves = scores.any(axis=0)
        # On a peg's runs of zeros the likelihood has no top: it grows as the variance shrinks.
        is_pegged = moves & ((changes == 0).mean(axis=0) > 0.5)
        fitted, failed = moves & ~is_pegged, np.zeros_like(moves)
        points = np.tile(_CONSTANT_VARIANCE, (scores.shape[1], 1))
        points[fitted], is_peak = fit_garch(scores[:, fitted])
        failed[fitted] = ~is_peak
        points[failed] = _CONSTANT_VARIANCE
        instead = "it keeps the window's variance, without GARCH"
        warn("garch_fallback", is_pegged, f"{{}} is unchanged in most periods; {instead}")
        warn("garch_fallback", failed, f"the GARCH fit of {{}} failed to converge; {instead}")
        warn(
            "garch_not_stationary",
            points[:, 2] > MOST_PERSISTENCE - 1e-9,
            f"the GARCH fit of {{}} is not stationary, so alpha + beta is held at "
            f"{MOST_PERSISTENCE}; distrust long horizons, and try a longer `window`",
        )
        return points


def _correlation(scores: Floats) -> Floats:
    """A constant factor has a row of zeros."""
    centred = scores - scores.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    units = np.divide(centred, lengths, out=np.zeros_like(centred), where=lengths > 0)
    correlation: Floats = units.T @ units
    return correlation


@dataclass
class _Simulated(Dynamics):
    names: list[str]
    mu: Floats
    omega: Floats
    alpha: Floats
    beta: Floats
    next_variance: Floats
    shocks: Shocks

    def __post_init__(self) -> None:
        self.dimension = self.shocks.root.shape[1]

    def changes(self, normals: Floats, horizon: int, rng: np.random.Generator) -> Floats:
        changes, variance = np.tile(self.mu * horizon, (len(normals), 1)), self.next_variance
        for step, independent in enumerate(bridge(normals, horizon, rng), 1):
            residual = self.shocks(independent)
            residual *= np.sqrt(variance)
            changes += residual
            if step < horizon:
                variance = self.omega + self.alpha * residual**2 + self.beta * variance
        return changes

    def loadings(self, horizon: int) -> Floats:
        variance, summed = self.next_variance, np.zeros(len(self.mu))
        for _ in range(horizon):
            summed += np.sqrt(variance)
            variance = self.omega + (self.alpha + self.beta) * variance
        loadings: Floats = self.shocks.root * summed[:, None] / np.sqrt(horizon)
        return loadings

    def parameters(self) -> Parameters:
        columns = {
            "mu": self.mu,
            "omega": self.omega,
            "alpha": self.alpha,
            "beta": self.beta,
            "volatility": np.sqrt(self.next_variance),
            "long_run_volatility": np.sqrt(self.omega / (1 - self.alpha - self.beta)),
        }
        return [
            (name, parameter, float(values[at]))
            for at, name in enumerate(self.names)
            for parameter, values in columns.items()
        ]
