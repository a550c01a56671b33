"""How well a cell's severity describes its past losses."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from riskrun import Column, CompoundCell, Floats, Plot, Section, Severity, Table, Trace
from riskrun_builtin.analytics.fitting.goodness import distances, observed_quantiles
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


def severity_sections(cell: CompoundCell, amounts: Floats) -> Iterator[Section]:
    """`amounts` are in ascending order."""
    if not cell.net.severity.has_atoms():
        yield _families(cell, amounts)
    yield _quantiles(cell, amounts)
    if amounts[-1] > max(amounts[0], 0):
        yield _tail_plot(cell, amounts[amounts > 0], len(amounts))


def _families(cell: CompoundCell, amounts: Floats) -> Table:
    rows = [
        _family_row(cell, fit.severity, amounts)
        | {"nll": fit.nll, "aic": fit.aic, "behind": fit.aic - cell.fits[0].aic}
        | {"on_bound": ", ".join(fit.on_bound)}
        for fit in cell.fits
    ] or [_family_row(cell, cell.severity, amounts)]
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


def _family_row(cell: CompoundCell, severity: Severity, amounts: Floats) -> dict[str, Any]:
    ks, darling = distances(severity, amounts, cell.threshold)
    return {"cell": cell.name, "family": severity.type, "ks": ks, "anderson_darling": darling}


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
