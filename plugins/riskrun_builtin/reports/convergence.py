"""How the VaR's spread falls with the number of paths."""

import time
from collections.abc import Iterable
from typing import Any, Literal

from pydantic import Field

from riskrun import Column, Confidence, Estimate, PathCount, Plot, Run, Section, Table, Trace
from riskrun_builtin.reports._columns import horizon_words, whole
from riskrun_builtin.reports._keys import HorizonReport

_COLUMNS = [
    Column("paths", style="count"),
    Column("mean", "Mean VaR", "money"),
    Column("mean_se", "± s.e.", "money"),
    Column("sd", "Spread", "money"),
    Column("reported_se", "Reported error", "money"),
    Column("cv", "Spread / mean", "number"),
    Column("seconds", "Seconds a run", "ratio", replayable=False),
]


class Convergence(HorizonReport):
    """Repeats the simulation on other random numbers, for each number of paths.

    The spread of the VaR over the runs stands beside the error that the runs reported.
    """

    type: Literal["convergence"] = "convergence"
    paths: list[PathCount] = Field(
        default=[100, 1_000, 10_000, 100_000], min_length=1, description="The sizes to try."
    )
    runs: int = Field(default=20, ge=2, le=100_000, description="Runs of each size.")
    confidence: Confidence | None = Field(
        default=None, description="Default: the scenario's first."
    )

    def check(self, run: Run) -> None:
        super().check(run)
        method = self.chosen_method(run)
        if method.with_paths(2) is None:
            message = f"`{method.type}` does not simulate; give the report `method: monte_carlo`"
            raise self.error(message, "method")

    def quicker_way(self, run: Run) -> str:
        return "`convergence` is quicker with fewer `runs`, or without its largest `paths`"

    def build(self, run: Run) -> Iterable[Section]:
        horizon, level = self.chosen_horizon(run), self.confidence or run.scenario.confidence[0]
        rows = [self._row(run, paths, horizon, level) for paths in self.paths]
        title = f"Convergence of the {level * 100:g}% VaR over {horizon_words(run, horizon)}"
        note = f"The spread is the standard deviation over {self.runs} runs of each size."
        yield Table("convergence", title, _COLUMNS, rows, note)
        if len(rows) > 1:
            paths = [row["paths"] for row in rows]
            traces = [
                Trace("spread of the runs", paths, [row["sd"] for row in rows], "points"),
                Trace("reported error", paths, [row["reported_se"] for row in rows]),
            ]
            label = f"Error, {run.scenario.currency}"
            yield Plot("Error by number of paths", traces, "Paths", label, log_x=True, log_y=True)

    def _row(self, run: Run, paths: int, horizon: float, level: float) -> dict[str, Any]:
        from riskrun_builtin.analytics.statistics import Scatter

        method = self.chosen_method(run).with_paths(paths)
        assert method is not None
        estimates: list[Estimate] = []
        started = time.perf_counter()
        for index in range(self.runs):
            other = run.replicate("convergence", paths, index).with_confidence(level)
            estimates.append(whole(other, method, horizon)[1].estimate(level))
            run.progress(f"convergence, {paths:,} paths", index + 1, self.runs)
        seconds = (time.perf_counter() - started) / self.runs
        where = {"horizon": horizon, "confidence": level}
        return {"paths": paths, **vars(Scatter(estimates)), "seconds": seconds, **where}
