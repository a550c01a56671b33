"""The loss distribution in bins."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import Column, Floats, Histogram, LossDistribution, Mark, Run, Section, Table
from riskrun_builtin.reports._columns import horizon_words, whole
from riskrun_builtin.reports._horizon_report import HorizonReport

_COLUMNS = [
    Column("from", style="money"),
    Column("to", style="money"),
    Column("probability", style="percent"),
    Column("probability_se", "± s.e.", "percent"),
]


class HistogramReport(HorizonReport):
    """The probability of each range of losses, with the VaR marked.

    The bins are equal and run from the best outcome to the worst. Where a few outcomes lie very
    far out, the end bin stretches to hold them.
    """

    type: Literal["histogram"] = "histogram"
    bins: int = Field(default=30, ge=1, le=10_000, description="How many bins.")

    def build(self, run: Run) -> Iterable[Section]:
        method, horizon = self.chosen_method(run), self.chosen_horizon(run)
        scope, distribution = whole(run, method, horizon)
        edges, is_stretched = self._edges(distribution, run.scenario.confidence)
        # The end bins take whatever lies past the ends, so the probabilities add up to 1.
        inner = np.maximum.accumulate(np.clip(distribution.cdf(edges[1:-1]), 0, 1))
        probabilities = np.diff([0, *inner, 1]).tolist()
        bounds = [-np.inf, *edges[1:-1], np.inf]
        where = {"method": method.type, "scope": scope, "horizon": horizon}
        rows = [
            {
                "from": edges[at],
                "to": edges[at + 1],
                "probability": probability,
                "probability_se": distribution.probability_se(bounds[at], bounds[at + 1]),
                **where,
            }
            for at, probability in enumerate(probabilities)
        ]
        title = f"Loss distribution over {horizon_words(run, horizon)} ({method.type})"
        marks = [Mark(f"VaR {p * 100:g}%", distribution.var(p)) for p in run.scenario.confidence]
        note = "An end bin is wider than the rest, to hold the far tail." * is_stretched
        label = f"Loss, {run.scenario.currency}"
        yield Histogram(title, edges.tolist(), probabilities, label, marks, note)
        yield Table("histogram", title, _COLUMNS, rows, keys=2, shown=0)

    def _edges(self, distribution: LossDistribution, levels: list[float]) -> tuple[Floats, bool]:
        least, most = distribution.span()
        if least == most:
            least, most = least - 0.5, most + 0.5
        low = max(least, distribution.var(min(0.0005, *levels)))
        high = min(most, distribution.var(max(0.9995, *levels)))
        reach = 0.6 * (high - low) if high > low and self.bins > 2 else np.inf
        far_below, far_above = bool(low - least > reach), bool(most - high > reach)
        equal = np.linspace(
            low if far_below else least,
            high if far_above else most,
            self.bins + 1 - far_below - far_above,
        )
        return np.array([least] * far_below + [*equal] + [most] * far_above), far_below or far_above
