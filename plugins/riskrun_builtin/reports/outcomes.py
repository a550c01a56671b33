"""The outcomes themselves, for a user's own analysis."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from riskrun import Column, Note, Run, Section, Table
from riskrun_builtin.reports._columns import horizon_words, whole
from riskrun_builtin.reports._keys import HorizonReport


class OutcomesReport(HorizonReport):
    """The losses with their weights, which add up to 1.

    If there are more outcomes than `paths`, or a method has none, evenly spaced quantiles stand
    for them.
    """

    type: Literal["outcomes"] = "outcomes"
    paths: int = Field(default=10_000, ge=1, le=1_000_000, description="The most rows to give.")

    def build(self, run: Run) -> Iterable[Section]:
        method, horizon = self.chosen_method(run), self.chosen_horizon(run)
        losses, weights = whole(run, method, horizon)[1].outcomes(self.paths)
        rows = [
            {"loss": loss, "weight": weight, "method": method.type, "horizon": horizon}
            for loss, weight in zip(losses.tolist(), weights.tolist(), strict=True)
        ]
        title = f"Outcomes over {horizon_words(run, horizon)} ({method.type})"
        columns = [Column("loss", style="money"), Column("weight", style="number")]
        yield Table("outcomes", title, columns, rows, keys=0, shown=0)
        yield Note(
            f"{title}: {len(rows):,} losses from {losses.min():,.2f} to {losses.max():,.2f}; "
            "--json and --out give them all."
        )
