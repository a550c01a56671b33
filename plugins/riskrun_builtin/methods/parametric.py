"""A normal or Cornish-Fisher law, fitted to the book's past profits."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from riskrun import MARKET, LossDistribution, Method, Moves, Run, Window, listing

if TYPE_CHECKING:
    from riskrun_builtin.analytics.market_risk.moments import MomentLosses


class Parametric(Method):
    """A law with the moments of today's book's profits under the window's changes.

    The book is revalued in full. `cornish_fisher` is the "modified" VaR of fund analysis: it also
    heeds the skewness and the kurtosis, and holds only while they are moderate.
    """

    added_in_release = "0.2"
    warning_codes = ("expansion_invalid",)
    unmeasured_codes = warning_codes

    type: Literal["parametric"] = "parametric"
    window: Window = None
    distribution: Literal["normal", "cornish_fisher"] = Field(
        default="normal", description="The law: from two moments, or from four."
    )
    mean: bool = Field(default=True, description="Whether the mean profit counts.")

    def prepare(self, run: Run) -> None:
        run.market.changes(self)

    def losses(self, run: Run, horizon: float) -> Mapping[str, LossDistribution]:
        from riskrun_builtin.analytics.market_risk.historical import refuse_runaway
        from riskrun_builtin.analytics.market_risk.moments import MomentLosses

        market, is_expanded = run.market, self.distribution == "cornish_fisher"
        past = Moves(market.spot, market.changes(self).values, market.years(1))
        refuse_runaway(past.changes, past.spot)
        found = MomentLosses(run.book, past, horizon, has_mean=self.mean, is_expanded=is_expanded)
        levels = run.scenario.confidence if is_expanded else []
        if falling := [p for p in levels if not found.rises_beyond(p)]:
            fault = f"does not rise throughout the tail beyond {max(falling) * 100:g}%"
            _warn(run, found, horizon, fault)
        elif wild := [p for p in levels if not found.is_possible(p)]:
            fault = f"gives a {max(wild) * 100:g}% VaR that no law of its variance has"
            _warn(run, found, horizon, fault)
        return {MARKET: found}


def _warn(run: Run, found: "MomentLosses", horizon: float, fault: str) -> None:
    if run.is_past:
        # The words are the same for every day, so that they are given once.
        message = (
            "the Cornish-Fisher expansion fails under some of the earlier, stressed or resampled "
            "windows that the reports measure; do not rely on their figures, and use `historical`"
        )
        run.warn("expansion_invalid", message, always=True)
        return
    run.warn(
        "expansion_invalid",
        f"the {horizon:g}-{run.scenario.period} profit on {listing(run.book.ids, 3)} has a "
        f"skewness of {-found.skewness:.2f} and an excess kurtosis of {found.kurtosis:.2f}, so the "
        f"Cornish-Fisher expansion {fault}; do not rely on its VaR or ES, and use `historical`",
    )
