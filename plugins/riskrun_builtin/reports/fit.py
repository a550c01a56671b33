"""The evidence behind each cell of event losses."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field, field_validator

from riskrun import CompoundCell, LossEvents, Method, Note, Report, Run, Section, invalid

_FEWEST_REFITS = 20


class Fit(Report):
    """Each cell's parameters, and how its model compares with its past events.

    It shows the families compared, the tail quantiles, the counts by year with a test of the
    Poisson assumption, the worst year beside the VaR, and charts of the tail and the waiting times.
    The mean excess, and a tail's shape and VaR against its threshold, show where a tail may start.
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
        if self.bootstrap and not _pasts(run):
            raise self.error("no cell has `events` to resample; remove this", "bootstrap")
        run.prepare(self._loss_method(run))

    def quicker_way(self, run: Run) -> str | None:
        return "`fit` is quicker with a smaller `bootstrap`" if self.bootstrap else None

    def build(self, run: Run) -> Iterator[Section]:
        from riskrun_builtin.reports._fit_counts import count_sections
        from riskrun_builtin.reports._fit_sizes import parameter_table, size_sections
        from riskrun_builtin.reports._fit_steps import step_tables
        from riskrun_builtin.reports._fit_thresholds import threshold_plots
        from riskrun_builtin.reports._fit_vars import events, ranges, worst_years

        pasts, method = _pasts(run), self._loss_method(run)
        confidence, is_alone = max(run.scenario.confidence), len(pasts) == 1
        yield from step_tables(pasts)
        for cell in run.cells:
            if not isinstance(cell, CompoundCell):
                yield Note(f"The cell '{cell.name}' has no rate and severity to show.")
                continue
            yield parameter_table(cell)
            if cell in pasts:
                yield from size_sections(cell, pasts[cell])
                yield from count_sections(cell, pasts[cell])
                yield from threshold_plots(cell, pasts[cell], confidence, in_terminal=is_alone)
        yield events(pasts)
        if pasts:
            yield worst_years(run, method, pasts)
        if self.bootstrap:
            yield ranges(run, method, list(pasts), self.bootstrap)

    def _loss_method(self, run: Run) -> Method:
        for method in [self.chosen_method(run)] if self.method else run.scenario.methods:
            if "losses" in method.covers:
                return method
        raise self.error("`fit` needs a method for event losses; use `monte_carlo` or `fft`")


def _pasts(run: Run) -> dict[CompoundCell, LossEvents]:
    """The cells that have past events, with those."""
    cells = [cell for cell in run.cells if isinstance(cell, CompoundCell)]
    return {cell: cell.events for cell in cells if cell.events and len(cell.events.dates)}
