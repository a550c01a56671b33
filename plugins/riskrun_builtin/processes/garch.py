"""GARCH(1,1) with constant correlations."""

from itertools import compress
from typing import Literal

from riskrun import Dynamics, MarketProcess, Run, Window, listing
from riskrun_builtin.processes._keys import Innovations

_FEWEST_CHANGES = 30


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
        from riskrun_builtin.analytics.dynamics import diffusion, garch

        names, changes = run.market.names, run.market.changes(self).values
        if len(changes) < _FEWEST_CHANGES and names:
            raise self.error(
                f"GARCH cannot be fitted to {len(changes)} changes of {listing(names)}; "
                f"give a `window` of at least {_FEWEST_CHANGES}, and better 500",
                "window",
            )
        fit, instead = garch.GarchFit(changes), "it keeps the window's variance, without GARCH"
        for name in compress(names, fit.is_pegged):
            run.warn("garch_fallback", f"{name} is unchanged in most periods; {instead}")
        for name in compress(names, fit.has_failed):
            run.warn("garch_fallback", f"the GARCH fit of {name} failed to converge; {instead}")
        for name in compress(names, fit.is_explosive):
            run.warn(
                "garch_not_stationary",
                f"the GARCH fit of {name} is not stationary, so alpha + beta is held at "
                f"{garch.MOST_PERSISTENCE}; distrust long horizons, and try a longer `window`",
            )
        shocks = diffusion.Shocks(run.decomposed(fit.correlation), self.innovations)
        return garch.GarchDynamics(names, fit, shocks)
