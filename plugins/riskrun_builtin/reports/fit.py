"""The evidence behind each cell of event losses."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from riskrun import (
    Column,
    CompoundCell,
    LossEvents,
    Method,
    Note,
    Report,
    Run,
    Section,
    Table,
    invalid,
)
from riskrun_builtin.analytics.fitting.bootstrap import refitted_vars, rough_vars
from riskrun_builtin.analytics.fitting.frequency import calendar_years
from riskrun_builtin.analytics.fitting.goodness import worst_year
from riskrun_builtin.reports._fit import evidence_sections, parameter_table

_FEWEST_REFITS = 20
_RANGE = (0.05, 0.95)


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
        if self.bootstrap and not _pasts(run):
            raise self.error("no cell has `events` to resample; remove this", "bootstrap")
        run.prepare(self._loss_method(run))

    def build(self, run: Run) -> Iterator[Section]:
        pasts, method = _pasts(run), self._loss_method(run)
        for cell in run.cells:
            if not isinstance(cell, CompoundCell):
                yield Note(f"The cell '{cell.name}' has no rate and severity to show.")
                continue
            yield parameter_table(cell)
            if cell in pasts:
                yield from evidence_sections(cell, pasts[cell])
        yield _events(pasts)
        if pasts:
            yield _worst_years(run, method, pasts)
        if self.bootstrap:
            yield _ranges(run, method, list(pasts), self.bootstrap)

    def _loss_method(self, run: Run) -> Method:
        for method in [self.chosen_method(run)] if self.method else run.scenario.methods:
            if "losses" in method.covers:
                return method
        raise self.error("`fit` needs a method for event losses; use `monte_carlo` or `fft`")


def _pasts(run: Run) -> dict[CompoundCell, LossEvents]:
    """The cells that have past events, with those."""
    cells = [cell for cell in run.cells if isinstance(cell, CompoundCell)]
    return {cell: cell.events for cell in cells if cell.events and len(cell.events.dates)}


def _events(pasts: Mapping[CompoundCell, LossEvents]) -> Table:
    rows = [
        {"cell": cell.name, "date": day.isoformat(), "amount": amount}
        for cell, past in pasts.items()
        for day, amount in zip(past.dates.tolist(), past.amounts.tolist(), strict=True)
    ]
    columns = [Column("cell"), Column("date"), Column("amount", style="money")]
    return Table("events", "Past events", columns, rows, keys=2, shown=0)


def _worst_years(run: Run, method: Method, pasts: Mapping[CompoundCell, LossEvents]) -> Table:
    confidence, year_long = max(run.scenario.confidence), run.scenario.periods("1y")
    rows = []
    for cell, past in pasts.items():
        year, loss = worst_year(cell, past)
        if year_long in run.scenario.horizon_periods:
            var = run.losses(method, year_long)[cell.name].var(confidence)
        else:
            [var] = rough_vars([cell], 1.0, run, [confidence])
        figures = {"year": year, "loss": loss, "confidence": confidence, "var": var}
        rows.append({"cell": cell.name, **figures, "share": loss / var if var else None})
        if loss > var and len(calendar_years(past)) * (1 - confidence) < 0.1:
            run.warn(
                "year_beyond_var",
                f"'{cell.name}' lost {loss:,.0f} in {year} alone, more than its one-year "
                f"{100 * confidence:g}% VaR of {var:,.0f}; the model hardly describes these events",
            )
    columns = [
        Column("cell"),
        Column("year", "Worst year"),
        Column("loss", "Its loss", "money"),
        Column("var", f"1y VaR {100 * confidence:g}%", "money"),
        Column("share", "Loss / VaR", "percent"),
    ]
    note = "Past losses are shown after the cell's cap and insurance."
    has_terms = any(cell.max_loss or cell.insurance for cell in pasts)
    title = "The worst year so far, beside the VaR"
    return Table("fit_worst_year", title, columns, rows, note if has_terms else "")


def _ranges(run: Run, method: Method, cells: Sequence[CompoundCell], refits: int) -> Table:
    found = refitted_vars(run, cells, refits)
    rows = []
    for (scope, horizon), draws in found.items():
        ranges = np.quantile(draws, _RANGE, axis=0).T.tolist()
        for confidence, (low, high) in zip(run.scenario.confidence, ranges, strict=True):
            own = run.losses(method, horizon)[scope].estimate(confidence)
            row: dict[str, Any] = {"cell": scope, "horizon": horizon, "confidence": confidence}
            row |= {"var": own.var, "monte_carlo_error": own.var_se}
            rows.append(row | {"low": low, "high": high, "refits": len(draws)})
    for cell in cells:
        done = len(found.get((cell.name, run.scenario.horizon_periods[0]), ()))
        if done < refits:
            run.warn(
                "refits_failed",
                f"{refits - done} of the {refits} resamples of '{cell.name}' had too few different "
                "events to fit, so its range rests on the others and is too narrow",
            )
    columns = [Column("cell")]
    if len(run.scenario.horizon_periods) > 1:
        columns.append(Column("horizon", style="number"))
    if len(run.scenario.confidence) > 1:
        columns.append(Column("confidence", style="percent"))
    keys = len(columns)
    columns.append(Column("var", "VaR", "money"))
    if any(row["monte_carlo_error"] is not None for row in rows):
        columns.append(Column("monte_carlo_error", "Monte Carlo error", "money"))
    columns += [Column("low", "Fit: low", "money"), Column("high", "Fit: high", "money")]
    note = (
        f"Low to high holds 90% of the VaRs from {refits:,} refits to resampled events. More paths "
        "do not narrow it; only more events do."
    )
    return Table("fit_range", "The range of the VaR due to the fit", columns, rows, note, keys)
