"""How far the VaR could be off because the history is short."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from riskrun import Column, Run, Section, Table
from riskrun_builtin.reports._columns import CONFIDENCE, horizon_column
from riskrun_builtin.reports._keys import MarketReport, market_method


class Estimation(MarketReport):
    """The 90% range of the market VaR when the history is resampled and the model estimated again.

    This error comes from having few observations. More paths do not make it smaller.
    """

    type: Literal["estimation"] = "estimation"
    bootstrap: int = Field(
        default=200, ge=20, le=100_000, description="How many times to resample the history."
    )

    def check(self, run: Run) -> None:
        from riskrun_builtin.analytics.backtests.past import Model

        super().check(run)
        model = Model(run, market_method(self, run))
        if run.market.factors and not model.is_estimated:
            raise self.error(
                f"`{model.method.type}` takes no risk from a history here, so there "
                "is none to resample; estimate the covariance, or remove this report"
            )

    def quicker_way(self, run: Run) -> str:
        return "`estimation` is quicker with a smaller `bootstrap`"

    def build(self, run: Run) -> Iterable[Section]:
        from riskrun_builtin.analytics.backtests.bootstrap import var_ranges

        method = market_method(self, run)
        rows = [
            {"method": method.type, "horizon": horizon, "confidence": level, **vars(found)}
            for (horizon, level), found in var_ranges(run, method, self.bootstrap).items()
        ]
        columns = [
            horizon_column(run),
            CONFIDENCE,
            Column("var", "VaR", "money"),
            Column("low", "90% range from", "money"),
            Column("high", "To", "money"),
            Column("history_error", "Error from history", "percent"),
            Column("simulation_error", "Error from simulation", "percent"),
        ]
        note = (
            f"The history was resampled {self.bootstrap:,} times. Both errors are standard errors, "
            "as shares of the VaR. More paths shrink only that of the simulation, and neither "
            "covers a wrong model."
        )
        if any(row["centred"] for row in rows):
            note += (
                " This model weighs the order of the days, which resampling loses, so the range "
                "is centred on today's VaR."
            )
        title = f"How far the VaR could be off, {run.scenario.currency} ({method.type})"
        yield Table("estimation", title, columns, rows, note, keys=2)
