"""The sections of the `fit` report that set one cell's model beside its past losses."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from riskrun import (
    Column,
    CompoundCell,
    Floats,
    Indices,
    LossEvents,
    Note,
    Plot,
    Section,
    Table,
    Trace,
)
from riskrun_builtin.analytics.fitting.goodness import (
    calendar_years,
    count_test,
    distances,
    observed_quantiles,
    poisson_waits,
)
from riskrun_builtin.analytics.fitting.parameters import parameters

_MOST_POINTS = 150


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
