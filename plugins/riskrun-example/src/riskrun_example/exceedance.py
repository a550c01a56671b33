"""A report: it returns a table and a chart as data, and riskrun draws and records them."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

import riskrun
from riskrun import Column, Plot, Table, Trace

_COLUMNS = [
    Column("loss", "Loss above", "money"),
    Column("probability", style="percent"),
    Column("probability_se", "± s.e.", "percent"),
]


class Exceedance(riskrun.Report):
    """The probability of losing more than each of some amounts, over the first horizon."""

    type: Literal["exceedance"] = "exceedance"
    losses: list[float] = Field(min_length=1, description="The amounts.")

    def check(self, run: riskrun.Run) -> None:
        parts = {"market": run.scenario.has_market, "losses": run.scenario.losses}
        method = self.chosen_method(run)
        if any(held and part not in method.covers for part, held in parts.items()):
            raise self.error(f"`{method.type}` gives no total; use `monte_carlo`", "method")

    def build(self, run: riskrun.Run) -> Iterator[riskrun.Section]:
        horizon, losses = run.scenario.horizon_periods[0], sorted(self.losses)
        total = run.losses(self.chosen_method(run), horizon)[riskrun.TOTAL]
        chances = (1 - total.cdf(np.array(losses))).tolist()
        rows = [
            {"loss": x, "probability": p, "probability_se": total.probability_se(x, math.inf)}
            for x, p in zip(losses, chances, strict=True)
        ]
        yield Table("exceedance", "Chance of a larger loss", _COLUMNS, rows)
        label = f"Loss, {run.scenario.currency}"
        curve = Trace("chance of more", losses, chances)
        yield Plot("Exceedance curve", [curve], label, "Probability", log_y=True)
