"""A report on one horizon's whole distribution."""

from pydantic import Field

from riskrun import Horizon, Report, Run


class HorizonReport(Report):
    horizon: Horizon | None = Field(default=None, description="Default: the scenario's first.")

    def check(self, run: Run) -> None:
        if run.scenario.has_market and not isinstance(self.chosen_horizon(run), int):
            raise self.error("a market book moves in whole periods; round the horizon", "horizon")

    def chosen_horizon(self, run: Run) -> float:
        return run.scenario.periods(self.horizon or run.scenario.horizons[0])
