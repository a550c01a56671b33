"""Di Pierro and Nandy's mini-crashes: the days on which every holding fell."""

from typing import Literal

from pydantic import Field

from riskrun import EventSource, LossEvents, Run, TableSource
from riskrun_builtin.analytics.fitting.prices import common_prices


class JointFalls(EventSource):
    """The days on which every series of a price history fell, with `capital` held in each.

    The loss is capital × Σ (1 − price / previous price). The whole history is used, from the first
    day on which every series has a value, and blanks follow the scenario's `gaps`.
    """

    type: Literal["joint_falls"] = "joint_falls"
    history: TableSource = Field(description="A table of prices.")
    capital: float = Field(gt=0, description="The amount held in each series, kept constant.")
    names: list[str] | None = Field(
        default=None, min_length=1, description="The series to use. Default: all of them."
    )
    include_flat: bool = Field(default=False, description="Count an unchanged price as a fall.")
    quote: Literal["direct", "indirect"] = Field(
        default="direct",
        description="`indirect` if the history holds units per unit of money, as the ECB's does.",
    )

    def events(self, run: Run) -> LossEvents:
        dates, prices = common_prices(self, self.history, self.names, run)
        if self.quote == "indirect":
            prices = 1 / prices
        drops = 1 - prices[1:] / prices[:-1]
        fell = drops >= 0 if self.include_flat else drops > 0
        # A day on which nothing moved is a holiday, not a loss.
        crashes = fell.all(axis=1) & drops.any(axis=1)
        if not crashes.any():
            raise self.error(
                f"on none of the {len(drops):,} days did all {prices.shape[1]} series fall; choose "
                "fewer `names`, or set `include_flat: true`"
            )
        if_independent = float(fell.mean(axis=0).prod())
        years = (dates[-1].item() - dates[0].item()).days / 365.25
        facts = {
            "series": prices.shape[1],
            "days": len(drops),
            "share_of_days": float(crashes.mean()),
            "share_if_independent": if_independent,
            "rate_if_independent": if_independent * len(drops) / years,
        }
        amounts = self.capital * drops[crashes].sum(axis=1)
        return LossEvents(dates[1:][crashes], amounts, facts, (dates[0].item(), dates[-1].item()))
