"""The sections of the `fit` report: each cell's model beside its past losses, then all cells."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from riskrun import (
    Column,
    CompoundCell,
    Floats,
    Indices,
    LossEvents,
    Method,
    Note,
    Plot,
    Run,
    Section,
    Table,
    Trace,
)
from riskrun_builtin.analytics.fitting.bootstrap import refitted_vars, rough_vars
from riskrun_builtin.analytics.fitting.goodness import (
    calendar_years,
    count_test,
    distances,
    observed_quantiles,
    poisson_waits,
    worst_year,
)
from riskrun_builtin.analytics.fitting.likelihood import parameters

_MOST_POINTS = 150
_RANGE = (0.05, 0.95)


def parameter_table(cell: CompoundCell) -> Table:
    severity, title = cell.severity, f"{cell.name}: {cell.severity.type} losses"
    values = {each.name: getattr(severity, each.name) for each in parameters(type(severity))}
    values["rate"] = cell.rate
    if (dispersion := cell.over(1.0).counts.dispersion) != 1:
        values["dispersion"] = dispersion
    if cell.threshold:
        values["threshold"] = cell.threshold
    if cell.events:
        values["events"] = len(cell.events.amounts)
    if cell.fits:
        values["nll"] = cell.fits[0].nll
        title += f", fitted by {cell.fits[0].method}"
    facts = cell.events.facts if cell.events else {}
    rows = [
        {"cell": cell.name, "parameter": name, "value": value, "family": severity.type}
        for name, value in {**facts, **values}.items()
    ]
    columns = [Column("parameter"), Column("value", style="number")]
    return Table("fit", title, columns, rows[len(facts) :] + rows[: len(facts)])


def evidence_sections(cell: CompoundCell, past: LossEvents) -> Iterator[Section]:
    amounts, waits = np.sort(past.amounts), np.diff(past.dates).astype(np.intp)
    if not cell.net.severity.has_atoms():
        yield _families(cell, amounts)
    yield _quantiles(cell, amounts)
    if amounts[-1] > max(amounts[0], 0):
        yield _tail_plot(cell, amounts[amounts > 0], len(amounts))
    if {"series", "share_of_days", "share_if_independent"} <= past.facts.keys():
        seen, expected = past.facts["share_of_days"], past.facts["share_if_independent"]
        yield Note(
            f"All {past.facts['series']:g} series fell together on {seen:.2%} of days. Independent "
            f"series would do so on {100 * expected:.2g}%, so it happened {seen / expected:.1f} "
            "times as often."
        )
    yield _years(cell, past)
    if len(np.unique(waits[waits > 0])) > 2:
        yield _waiting_times(cell, waits, past.events_a_year() or cell.rate)


def _families(cell: CompoundCell, amounts: Floats) -> Table:
    rows: list[dict[str, Any]] = []
    for severity in [fit.severity for fit in cell.fits] or [cell.severity]:
        ks, ad = distances(severity, amounts, cell.threshold)
        rows.append({"cell": cell.name, "family": severity.type, "ks": ks, "anderson_darling": ad})
    for row, fit in zip(rows, cell.fits, strict=False):
        behind, on_bound = fit.aic - cell.fits[0].aic, ", ".join(fit.on_bound)
        row.update(nll=fit.nll, aic=fit.aic, behind=behind, on_bound=on_bound)
    columns = [Column("family")]
    if cell.fits:
        columns += [Column("aic", "AIC", "ratio")]
    if len(cell.fits) > 1:
        columns += [Column("behind", "Above best", "ratio")]
    columns += [Column("ks", "KS", "ratio"), Column("anderson_darling", "AD", "ratio")]
    if any(fit.on_bound for fit in cell.fits):
        columns += [Column("on_bound", "On a bound")]
    note = "Lower is better. KS is Kolmogorov-Smirnov; AD, Anderson-Darling, weighs the tails more."
    return Table("fit_families", f"{cell.name}: goodness of fit", columns, rows, note)


def _quantiles(cell: CompoundCell, amounts: Floats) -> Table:
    count, (levels, observed) = len(amounts), observed_quantiles(amounts)
    fitted = cell.net.severity.isf(1 - np.array(levels)).tolist()
    names = [f"{100 * level:g}%" for level in levels[:-1]] + ["Largest"]
    rows = [
        {"cell": cell.name, "quantile": name, "level": level, "observed": seen, "fitted": model}
        for name, level, seen, model in zip(names, levels, observed, fitted, strict=True)
    ]
    columns = [
        Column("quantile"),
        Column("observed", style="money"),
        Column("fitted", "Model", "money"),
    ]
    note = f"For the largest, the model's figure is the median of the largest of {count:,} losses."
    return Table("fit_quantiles", f"{cell.name}: the size of one loss", columns, rows, note)


def _tail_plot(cell: CompoundCell, amounts: Floats, count: int) -> Plot:
    from_top = np.unique(np.geomspace(1, len(amounts), _MOST_POINTS).round().astype(np.intp))[::-1]
    sizes = np.geomspace(amounts[0], amounts[-1], _MOST_POINTS)
    tails = cell.net.severity.sf(sizes)
    shown = tails > 0.01 / count
    traces = [
        Trace(cell.severity.type, sizes[shown].tolist(), tails[shown].tolist()),
        Trace(
            "observed", amounts[-from_top].tolist(), ((from_top - 0.5) / count).tolist(), "points"
        ),
    ]
    return Plot(
        f"{cell.name}: the tail",
        [trace for trace in traces if trace.x],
        "Loss",
        "Share of larger losses",
        log_x=True,
        log_y=True,
        note="A power tail is a straight line. Points above the line are losses that the model "
        "makes too rare.",
    )


def _years(cell: CompoundCell, past: LossEvents) -> Table:
    rows = [
        {"cell": cell.name, **vars(one), "year": str(one.year), "expected": round(one.expected, 1)}
        for one in calendar_years(past)
    ]
    columns = [
        Column("year"),
        Column("days", style="count"),
        Column("events", style="count"),
        Column("expected", style="number"),
        Column("loss", "Gross loss", "money"),
    ]
    note = "One calendar year is too short to test whether the counts are Poisson."
    if test := count_test(past):
        verdict = "are not" if test.p_value < 0.01 else "may be"
        note = (
            f"The counts {verdict} Poisson: their variance is {test.dispersion:.2f} times their "
            f"mean (chi-square p = {test.p_value:.2g})."
        )
        rows = [row | vars(test) for row in rows]
    return Table("fit_years", f"{cell.name}: events by year", columns, rows, note)


def _waiting_times(cell: CompoundCell, waits: Indices, rate: float) -> Plot:
    days = np.unique(waits[waits > 0])
    days = days[np.unique(np.linspace(0, len(days) - 1, _MOST_POINTS).round().astype(np.intp))]
    observed = 1 - np.searchsorted(np.sort(waits), days) / len(waits)
    poisson = poisson_waits(rate, days)
    shown = poisson > 0.01 / len(waits)
    traces = [
        Trace("Poisson", days[shown].tolist(), poisson[shown].tolist()),
        Trace("observed", days.tolist(), observed.tolist(), "points"),
    ]
    return Plot(
        f"{cell.name}: waiting times",
        [trace for trace in traces if trace.x],
        "Days between events",
        "Share that wait so long",
        log_y=True,
        note="Events that cluster leave more long waits than the line.",
    )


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
