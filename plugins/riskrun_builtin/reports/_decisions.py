"""What `what_if` and `hedges` share: the figure that they are about, and what they say of it."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from riskrun import Confidence, Run, Trade
from riskrun_builtin.reports._columns import horizon_words
from riskrun_builtin.reports._keys import HorizonReport, MarketReport, check_horizons, market_method

if TYPE_CHECKING:
    from riskrun_builtin.analytics.decisions.cases import Compared
    from riskrun_builtin.analytics.decisions.comparison import Comparison


class DecisionReport(MarketReport, HorizonReport):
    warning_codes = ("before_differs",)

    confidence: Confidence | None = Field(
        default=None, description="Default: the scenario's first."
    )

    def check(self, run: Run) -> None:
        MarketReport.check(self, run)
        HorizonReport.check(self, run)
        check_horizons(run, market_method(self, run), [self.chosen_horizon(run)])

    def level(self, run: Run) -> float:
        return self.confidence or run.scenario.confidence[0]

    def comparison(self, run: Run) -> "Comparison":
        from riskrun_builtin.analytics.decisions.comparison import Comparison

        method = market_method(self, run)
        return Comparison.of(run, method, self.chosen_horizon(run), self.level(run))

    def figure_keys(self, run: Run) -> dict[str, Any]:
        """The cells that say which figure a row is of."""
        method, horizon = market_method(self, run), self.chosen_horizon(run)
        return {"method": method.type, "horizon": horizon, "confidence": self.level(run)}

    def titled(self, run: Run, subject: str) -> str:
        horizon, method = horizon_words(run, self.chosen_horizon(run)), market_method(self, run)
        figure = f"{horizon} at {self.level(run) * 100:g}% ({method.type})"
        return f"{subject}, {run.scenario.currency}: {figure}"

    def warn_of_difference(self, run: Run, called: str, trade: Trade) -> None:
        if trade.difference:
            own, there = (self.comparison(one).total.var for one in (run, trade.run))
            effect = (
                "the book's figures before may not be the run's"
                if math.isclose(own, there)
                else f"the book's VaR before is {there:,.0f} and not the run's {own:,.0f}"
            )
            run.warn(
                "before_differs",
                f"for {called}, {effect}: {trade.difference}. Before and after are measured "
                "alike, as the book would be if it held those factors",
            )


def remarks(run: Run, trades: Iterable[Trade], found: Sequence["Compared"]) -> list[str]:
    """Whatever might make a reader look in vain for a figure elsewhere in the run."""
    sentences, trades = [], list(trades)
    if run.scenario.losses:
        sentences.append("The figures are of the market book alone.")
    if any(own.after.var_se for own in found):
        if any(own.has_own_paths for own in found):
            sentences.append(
                "Before and after share their paths, except where the tail moves so far that "
                "after needs its own."
            )
        else:
            sentences.append("Before and after share their paths.")
        if any(trade.run is not run for trade in trades):
            sentences.append(
                "New factors take other random numbers, so with them the figure before differs "
                "from the run's own within its error."
            )
    if any(trade.difference for trade in trades):
        sentences.append("New factors change the book's own figure: see `before_differs`.")
    return sentences
