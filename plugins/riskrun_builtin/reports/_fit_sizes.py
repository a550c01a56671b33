"""The `fit` report's sections on a cell's parameters, and on the sizes of its losses."""

from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np

from riskrun import (
    Column,
    CompoundCell,
    Floats,
    LossEvents,
    Plot,
    Section,
    Severity,
    SeverityFit,
    SeverityPart,
    Table,
    Trace,
)
from riskrun_builtin.analytics.fitting.goodness import (
    distances,
    observed_quantiles,
    parts_of,
    sample_of,
)
from riskrun_builtin.analytics.fitting.sample import Sample
from riskrun_builtin.analytics.fitting.space import parameters

_MOST_POINTS = 150


def parameter_table(cell: CompoundCell) -> Table:
    """The severity's parameters, then the cell's own figures, whose names they give way to."""
    severity, title = cell.severity, f"{cell.name}: {cell.severity.type} losses"
    own: dict[str, float] = {"rate": cell.rate}
    if (dispersion := cell.over(1.0).counts.dispersion) != 1:
        own["dispersion"] = dispersion
    if cell.threshold:
        own["threshold"] = cell.threshold
    if cell.events:
        own["events"] = len(cell.events.amounts)
    if cell.fits:
        own |= _of_fit(cell.fits[0])
        title += f", fitted by {cell.fits[0].method}"
    own |= _apart(cell.events.facts if cell.events else {}, own, "events")
    values = [(_apart(_parameters(severity), own, "severity"), severity.type)]
    kinds = []
    for part in parts_of(cell):
        if part.name:
            found = _of_fit(part.fits[0]) if part.fits else {}
            found = _apart(_parameters(part.severity), found, "severity") | found
            values.append(({f"{part.name}.{k}": v for k, v in found.items()}, part.severity.type))
            kinds.append(f"{part.name}: {part.severity.type}")
    rows = [
        {"cell": cell.name, "parameter": name, "value": value, "family": family}
        for named, family in [*values, (own, severity.type)]
        for name, value in named.items()
    ]
    title += f" ({', '.join(kinds)})" if kinds else ""
    return Table("fit", title, [Column("parameter"), Column("value", style="number")], rows)


def _parameters(severity: Severity) -> dict[str, float]:
    return {each.name: getattr(severity, each.name) for each in parameters(type(severity))}


def _of_fit(fit: SeverityFit) -> dict[str, float]:
    return {"rounded_to": fit.rounded_to, "nll": fit.nll} if fit.rounded_to else {"nll": fit.nll}


def _apart(values: Mapping[str, float], taken: Container[str], owner: str) -> dict[str, float]:
    return {f"{owner}.{name}" if name in taken else name: value for name, value in values.items()}


def size_sections(cell: CompoundCell, past: LossEvents) -> Iterator[Section]:
    amounts = np.sort(past.amounts)
    for part in parts_of(cell):
        sample = sample_of(part, cell.threshold, amounts)
        if len(sample.amounts) and not (part.severity.has_atoms() or part.severity.spliced_parts()):
            yield _families(cell.name, part, sample)
    yield _quantiles(cell, amounts)
    if amounts[-1] > max(amounts[0], 0):
        yield _tail_plot(cell, amounts[amounts > 0], len(amounts))


def _families(cell: str, part: SeverityPart, sample: Sample) -> Table:
    rows: list[dict[str, Any]] = []
    fits, names = part.fits, {"cell": cell, "part": part.name} if part.name else {"cell": cell}
    for severity in [fit.severity for fit in fits] or [part.severity]:
        ks, ad = distances(severity, sample)
        rows.append({**names, "family": severity.type, "ks": ks, "anderson_darling": ad})
    for row, fit in zip(rows, fits, strict=False):
        behind, on_bound = fit.aic - fits[0].aic, ", ".join(fit.on_bound)
        row.update(nll=fit.nll, aic=fit.aic, behind=behind, on_bound=on_bound)
    columns = [Column("family")]
    if fits:
        columns += [Column("aic", "AIC", "ratio")]
    if len(fits) > 1:
        columns += [Column("behind", "Above best", "ratio")]
    columns += [Column("ks", "KS", "ratio"), Column("anderson_darling", "AD", "ratio")]
    if any(fit.on_bound for fit in fits):
        columns += [Column("on_bound", "On a bound")]
    note = "Lower is better. KS is Kolmogorov-Smirnov; AD, Anderson-Darling, weighs the tails more."
    if sample.width:
        note += " Each amount stands for the interval that it was rounded from."
    title = f"{cell}: goodness of fit"
    if part.name:
        title += f" of the {part.name}, to {len(sample.amounts):,} events"
    return Table("fit_families", title, columns, rows, note)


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
