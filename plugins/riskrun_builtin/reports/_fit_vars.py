"""The `fit` report's tables of all cells: their events, worst years, and the VaRs' ranges."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from riskrun import Column, CompoundCell, LossEvents, Method, Run, Table
from riskrun_builtin.analytics.fitting.bootstrap import refitted_vars, rough_vars
from riskrun_builtin.analytics.fitting.goodness import calendar_years, worst_year

_RANGE = (0.05, 0.95)


def events(pasts: Mapping[CompoundCell, LossEvents]) -> Table:
    rows = [
        {"cell": cell.name, "date": day.isoformat(), "amount": amount}
        for cell, past in pasts.items()
        for day, amount in zip(past.dates.tolist(), past.amounts.tolist(), strict=True)
    ]
    columns = [Column("cell"), Column("date"), Column("amount", style="money")]
    return Table("events", "Past events", columns, rows, keys=2, shown=0)


def worst_years(run: Run, method: Method, pasts: Mapping[CompoundCell, LossEvents]) -> Table:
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


def ranges(run: Run, method: Method, cells: Sequence[CompoundCell], refits: int) -> Table:
    found = refitted_vars(run, cells, refits)
    rows = []
    for (scope, horizon), draws in found.items():
        ends = np.quantile(draws, _RANGE, axis=0).T.tolist()
        for confidence, (low, high) in zip(run.scenario.confidence, ends, strict=True):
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
