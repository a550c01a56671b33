"""The market process's parameters."""

from collections.abc import Iterable
from typing import Any, Literal

from riskrun import Column, Innovation, Note, Run, Section, Table
from riskrun_builtin.reports._keys import MarketReport


class Process(MarketReport):
    """The parameters of the market process, as given or as estimated."""

    type: Literal["process"] = "process"

    def check(self, run: Run) -> None:
        super().check(run)
        _ = run.dynamics

    def build(self, run: Run) -> Iterable[Section]:
        process, parameters = run.scenario.process, run.dynamics.parameters()
        title = f"Process: {process.type}"
        rows = [{"factor": f, "parameter": name, "value": value} for f, name, value in parameters]
        columns = [Column("factor"), Column("parameter"), Column("value", style="number")]
        yield Table("process", title, columns, rows, keys=2, shown=0)

        # A reader is better served by a row per factor.
        by_factor: dict[str, dict[str, Any]] = {}
        for factor, name, value in parameters:
            if factor is not None:
                by_factor.setdefault(factor, {"factor": factor})[name] = value
        names = dict.fromkeys(name for factor, name, _ in parameters if factor is not None)
        shared = [f"{name} {value:.6g}" for factor, name, value in parameters if factor is None]
        shared += [f"{x.type} innovations" for _, x in process if isinstance(x, Innovation)]
        note = f"For all factors: {', '.join(shared)}. " if shared else ""
        if not by_factor:
            yield Note(f"{title}. {note or 'It reports no parameters.'}".strip())
            return
        note += f"Means and volatilities are per {run.scenario.period}."
        columns = [Column("factor"), *(Column(name, style="number") for name in names)]
        wide = [dict.fromkeys(names) | row for row in by_factor.values()]
        yield Table("process_by_factor", title, columns, wide, note, recorded=False)
