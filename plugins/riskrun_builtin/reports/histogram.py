"""The loss distribution in bins."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from riskrun import Column, Histogram, Mark, Run, Section, Table
from riskrun_builtin.reports._columns import basis_words, horizon_words, whole
from riskrun_builtin.reports._keys import HorizonReport

_COLUMNS = [
    Column("from", style="money"),
    Column("to", style="money"),
    Column("probability", style="percent"),
    Column("probability_se", "± s.e.", "percent"),
]
_STRETCHED = "An end bin is wider than the rest, to hold the far tail."


class HistogramReport(HorizonReport):
    """The probability of each range of losses, with the VaR marked.

    The bins are equal and run from the best outcome to the worst. Where a few outcomes lie very
    far out, the end bin stretches to hold them.
    """

    type: Literal["histogram"] = "histogram"
    bins: int = Field(default=30, ge=1, le=10_000, description="How many bins.")

    def build(self, run: Run) -> Iterable[Section]:
        from riskrun_builtin.analytics.statistics import Bins

        method, horizon = self.chosen_method(run), self.chosen_horizon(run)
        scope, distribution = whole(run, method, horizon)
        bins = Bins(distribution, self.bins, run.scenario.confidence)
        edges = bins.edges.tolist()
        where = {"method": method.type, "scope": scope, "horizon": horizon}
        rows = [
            dict(zip((column.name for column in _COLUMNS), figures, strict=True)) | where
            for figures in zip(edges[:-1], edges[1:], bins.probabilities, bins.errors, strict=True)
        ]
        span = horizon_words(run, horizon) + basis_words(run, scope)
        title = f"Loss distribution over {span} ({method.type})"
        marks = [Mark(f"VaR {p * 100:g}%", distribution.var(p)) for p in run.scenario.confidence]
        note = _STRETCHED if bins.is_stretched else ""
        label = f"Loss, {run.scenario.currency}"
        yield Histogram(title, edges, bins.probabilities, label, marks, note)
        yield Table("histogram", title, _COLUMNS, rows, keys=2, shown=0)
