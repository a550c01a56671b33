"""The evidence behind each cell of event losses."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from riskrun import Column, CompoundCell, Method, Note, Report, Run, Section, Table, invalid

_FEWEST_REFITS = 20


class Fit(Report):
    """Each cell's parameters, and how its model compares with its past events.

    It shows the families compared, the tail quantiles, the counts by year with a test of the
    Poisson assumption, the worst year beside the VaR, and charts of the tail and the waiting times.
    """

    warning_codes = ("refits_failed", "year_beyond_var")

    type: Literal["fit"] = "fit"
    bootstrap: int = Field(
        default=0,
        ge=0,
        le=100_000,
        description="Refits to resampled events, which give the 90% range of each VaR.",
    )

    @field_validator("bootstrap")
    @classmethod
    def _check_refits(cls, refits: int) -> int:
        if 0 < refits < _FEWEST_REFITS:
            raise invalid(f"{refits} refits cannot show a 90% range; ask for 20 or more, like 200")
        return refits

    def check(self, run: Run) -> None:
        if not run.scenario.losses:
            raise self.error("`fit` reports on `losses`, and there are none; remove the report")
        if self.bootstrap and not _with_events(run):
            raise self.error("no cell has `events` to resample; remove this", "bootstrap")
        run.prepare(self._loss_method(run))

    def build(self, run: Run) -> Iterator[Section]:
        from riskrun_builtin.reports._fit import frequency, ranges, severity

        for cell in run.cells:
            if not isinstance(cell, CompoundCell):
                yield Note(f"The cell '{cell.name}' has no rate and severity to show.")
                continue
            yield severity.parameter_table(cell)
            if cell.events and len(cell.events.amounts):
                yield from severity.severity_sections(cell, np.sort(cell.events.amounts))
                yield from frequency.frequency_sections(cell, cell.events)
        cells = _with_events(run)
        yield _events(cells)
        if cells:
            yield ranges.worst_years(run, self._loss_method(run), cells)
        if self.bootstrap:
            yield ranges.fit_ranges(run, self._loss_method(run), cells, self.bootstrap)

    def _loss_method(self, run: Run) -> Method:
        for method in [self.chosen_method(run)] if self.method else run.scenario.methods:
            if "losses" in method.covers:
                return method
        raise self.error("`fit` needs a method for event losses; use `monte_carlo` or `fft`")


def _with_events(run: Run) -> list[CompoundCell]:
    cells = [cell for cell in run.cells if isinstance(cell, CompoundCell)]
    return [cell for cell in cells if cell.events and len(cell.events.amounts)]


def _events(cells: list[CompoundCell]) -> Table:
    rows = [
        {"cell": cell.name, "date": day.isoformat(), "amount": amount}
        for cell in cells
        if cell.events
        for day, amount in zip(
            cell.events.dates.tolist(), cell.events.amounts.tolist(), strict=True
        )
    ]
    columns = [Column("cell"), Column("date"), Column("amount", style="money")]
    return Table("events", "Past events", columns, rows, keys=2, shown=0)
