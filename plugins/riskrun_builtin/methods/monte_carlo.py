"""Monte Carlo simulation."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field

from riskrun import MARKET, Budget, FromFormat, LossDistribution, Method, PathCount, Run, Sampler

_PATHS, _MAX_PATHS = 100_000, 100_000_000
_NO_LOSSES, _NO_MARKET = "event losses, and there are none", "a market book, and there is none"


class MonteCarlo(Method):
    """Simulates the scenario's model, and gives each figure with its standard error.

    It runs a number of `paths`, or until every VaR has the relative standard error `precision`.
    """

    warning_codes = ("es_error_understated", "infinite_mean", "missed_tail", "sampler_fallback")
    unmeasured_codes = ("infinite_mean", "missed_tail")
    covers: ClassVar[tuple[str, ...]] = ("market", "losses")
    type: Literal["monte_carlo"] = "monte_carlo"
    paths: PathCount = Field(default=_PATHS, description="How many paths to simulate.")
    precision: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Run until each VaR has this relative standard error: 0.001 is 0.1%.",
    )
    max_paths: PathCount = Field(
        default=_MAX_PATHS, description="Where a run to a `precision` gives up, with a warning."
    )
    sampler: Sampler = Field(
        default="auto", validate_default=True, description="How the paths are chosen."
    )
    explore: Annotated[bool, FromFormat(2, True)] = Field(
        default=False,
        description="Seek out the rare, large losses that the paths would miss, and weigh them. "
        "`plain`, `antithetic` and `sobol` keep their own paths, and only warn of such losses.",
    )

    @property
    def budget(self) -> Budget:
        return Budget(self.max_paths, self.precision) if self.precision else Budget(self.paths)

    def with_paths(self, paths: int) -> Self:
        return self.model_copy(update={"paths": paths, "precision": None, "max_paths": _MAX_PATHS})

    def as_recorded(self, row: Mapping[str, Any], run: Run) -> Self:
        from riskrun_builtin.analytics.aggregation.events import always_conditions
        from riskrun_builtin.analytics.designs import named_sampler

        # A record that names another sampler shows a choice, unless conditioning had to fall back.
        chosen = named_sampler(run, str(row.get("sampler")))
        if not chosen or chosen.type == self.sampler.type or always_conditions(run, self.sampler):
            return self
        return self.model_copy(update={"sampler": chosen})

    def quicker_way(self, run: Run) -> str:
        from riskrun_builtin.methods.fft import Fft

        if Fft().serves(run):
            return "the method `fft` gives these figures in seconds, without simulating"
        if self.sampler.type != "auto":
            return "`sampler: auto` may reach the same error on far fewer paths"
        if self.precision:
            return "a `precision` twice as wide takes a quarter of the time, or less"
        return "fewer `paths` are quicker, and a `precision` runs no more than it needs"

    def prepare(self, run: Run) -> None:
        from riskrun_builtin.analytics.market_risk.simulation import prepare_market

        if self.precision and self.paths != _PATHS:
            run.warn("unused_setting", "`paths` has no effect beside `precision`; use `max_paths`")
        if not self.precision and self.max_paths != _MAX_PATHS:
            run.warn("unused_setting", "`max_paths` has no effect without `precision`")
        if not run.scenario.parts & set(self.sampler.serves):
            lacking = _NO_LOSSES if run.scenario.has_market else _NO_MARKET
            raise self.error(f"`{self.sampler.type}` serves {lacking}; use `auto`", "sampler")
        if run.scenario.has_market:
            prepare_market(run)
        if run.scenario.losses:
            from riskrun_builtin.analytics.aggregation.events import prepare_events

            prepare_events(run, self.sampler)

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.market_risk.plan import simulate_market

        if run.scenario.losses:
            from riskrun_builtin.analytics.aggregation.events import simulate_events

            return simulate_events(run, self.sampler, self.budget, horizon, self.explore)
        return {MARKET: simulate_market(run, self.sampler, self.budget, int(horizon), self.explore)}
