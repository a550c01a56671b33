"""Whether a cell's events came as its model says, and how bad its worst year was."""

import math
from collections.abc import Iterator

import numpy as np

from riskrun import Column, Note, Plot, Section, Table, Trace
from riskrun_builtin.losses._compound import ModelledCell
from riskrun_builtin.losses._history import DAYS_A_YEAR, History

_MOST_POINTS = 150


def frequency_sections(cell: ModelledCell, history: History) -> Iterator[Section]:
    if "share_if_independent" in history.facts:
        yield _clustering(history)
    yield _years(cell, history)
    waits = np.diff(history.dates).astype(np.int64)
    if len(np.unique(waits[waits > 0])) > 2:
        yield _waiting_times(cell, waits, (history.rate or cell.rate) / DAYS_A_YEAR)


def _clustering(history: History) -> Note:
    seen, expected = history.facts["share_of_days"], history.facts["share_if_independent"]
    return Note(
        f"All {history.facts['series']:g} series fell together on {seen:.2%} of days. Independent "
        f"series would do so on {100 * expected:.2g}%, so it happened {seen / expected:.1f} times "
        "as often."
    )


def _years(cell: ModelledCell, history: History) -> Table:
    rows = [
        {
            "cell": cell.name,
            **vars(year),
            "year": str(year.year),
            "expected": round(year.expected, 1),
        }
        for year in history.years()
    ]
    columns = [
        Column("year"),
        Column("days", style="count"),
        Column("events", style="count"),
        Column("expected", style="number"),
        Column("loss", "Gross loss", "money"),
    ]
    note = "One calendar year is too short to test whether the counts are Poisson."
    if test := history.count_test():
        verdict = "are not" if test.p_value < 0.01 else "may be"
        note = (
            f"The counts {verdict} Poisson: their variance is {test.dispersion:.2f} times their "
            f"mean (chi-square p = {test.p_value:.2g})."
        )
        rows = [row | vars(test) for row in rows]
    return Table("fit_years", f"{cell.name}: events by year", columns, rows, note)


def _waiting_times(cell: ModelledCell, waits: np.ndarray, a_day: float) -> Plot:
    days = np.unique(waits[waits > 0])
    days = days[np.unique(np.linspace(0, len(days) - 1, _MOST_POINTS).round().astype(np.intp))]
    observed = 1 - np.searchsorted(np.sort(waits), days) / len(waits)
    # The exponential wait, as it looks when only each event's day is known.
    poisson = -math.expm1(-a_day) / a_day * np.exp(-a_day * (days - 1))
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


def worst_year(cell: ModelledCell, history: History) -> tuple[str, float]:
    """The calendar year that would have cost most under the cell's cap and insurance."""
    years, which = np.unique(history.dates.astype("datetime64[Y]"), return_inverse=True)
    capped = cell.net.capped(history.amounts)
    claims = np.bincount(which, cell.net.claim(capped))
    losses = np.bincount(which, capped) - np.minimum(claims, cell.annual_limit or math.inf)
    return str(years[losses.argmax()]), float(losses.max())
