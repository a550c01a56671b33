"""The `fit` report's sections on when a cell's events happened."""

from collections.abc import Iterator

import numpy as np

from riskrun import Column, CompoundCell, Indices, LossEvents, Note, Plot, Section, Table, Trace
from riskrun_builtin.analytics.fitting.goodness import calendar_years, count_test, poisson_waits

_MOST_POINTS = 150


def count_sections(cell: CompoundCell, past: LossEvents) -> Iterator[Section]:
    waits = np.diff(past.dates).astype(np.intp)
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
