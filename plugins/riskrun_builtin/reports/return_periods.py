"""The losses that are exceeded once in so many years."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from riskrun import (
    GROSS,
    TOTAL,
    Column,
    LossDistribution,
    Method,
    Plot,
    Report,
    Run,
    Section,
    Table,
    Trace,
    listing,
)
from riskrun_builtin.reports._columns import Rows, covers_note, with_error
from riskrun_builtin.reports._keys import method_covering

_MEANING = (
    "Aggregate is a year's total and occurrence its largest event. Each is exceeded with the "
    "probability 1 / years."
)
_SHORTEST_DRAWN = 2

_ByKind = Mapping[str, Mapping[str, LossDistribution]]


class ReturnPeriods(Report):
    """A year's total loss and its largest event at each return period, with the exceedance curve.

    These are an insurer's AEP and OEP. They are of the event losses alone.
    """

    added_in_release = "0.2"

    type: Literal["return_periods"] = "return_periods"
    years: list[Annotated[float, Field(gt=1, le=1e8)]] = Field(
        default=[10, 50, 100, 250, 1000], min_length=1, description="The return periods."
    )

    def check(self, run: Run) -> None:
        if not run.scenario.losses:
            raise self.error("`return_periods` are of `losses`, and there are none; remove it")
        self._one_year(run).prepare(self._loss_method(run))

    def build(self, run: Run) -> Iterable[Section]:
        from riskrun_builtin.analytics.aggregation.occurrence import largest_events

        method, year = self._loss_method(run), self._one_year(run)
        totals, levels = year.losses(method, run.scenario.periods("1y")), self._levels
        paths = max(own.estimate(max(levels.values())).paths or 0 for own in totals.values())
        found = {"aggregate": totals, "occurrence": largest_events(year, paths or None)}
        scopes = dict.fromkeys([*totals, *found["occurrence"]])
        rows = [
            self._row(run, found, s, years) | {"method": method.type}
            for s in scopes
            for years in levels
        ]
        columns = [Column("scope"), Column("years", "Once in years", "number")]
        columns += [column for kind in found for column in with_error(rows, kind)]
        title = f"Return periods, {run.scenario.currency} ({method.type})"
        yield Table("return_periods", title, columns, rows, keys=2, shown=0)
        shown = (
            [row for row in rows if row["scope"] == TOTAL]
            if len(scopes) == 2 and TOTAL in scopes
            else rows
        )
        note = " ".join(filter(None, _remarks(run, rows, is_simulated=bool(paths))))
        yield Table("return_periods", title, columns, shown, note, 2, shown=None, recorded=False)
        if traces := list(_curves(run, found, rows)):
            label = f"Loss, {run.scenario.currency}"
            yield Plot("Exceedance curves", traces, "Once in years", label, log_x=True)

    @property
    def _levels(self) -> dict[float, float]:
        """The confidence of each period, as it would be typed."""
        periods = (int(years) if years == int(years) else years for years in sorted(self.years))
        return {years: round(1 - 1 / years, 15) for years in periods}

    def _one_year(self, run: Run) -> Run:
        return run.narrowed("losses", [run.scenario.periods("1y")], list(self._levels.values()))

    def _loss_method(self, run: Run) -> Method:
        method = self.chosen_method(run) if self.method else method_covering(self, run, "losses")
        if method is None or "losses" not in method.covers:
            raise self.error("this needs a method for event losses; use `monte_carlo` or `fft`")
        return method

    def _row(self, run: Run, found: _ByKind, scope: str, years: float) -> dict[str, Any]:
        row: dict[str, Any] = {"scope": scope, "years": years}
        for kind, by_scope in found.items():
            row |= {kind: None, f"{kind}_se": None}
            if scope in by_scope:
                estimate = by_scope[scope].estimate(self._levels[years])
                row |= {kind: estimate.var, f"{kind}_se": estimate.var_se}
                run.warn_of_few_outcomes(estimate, f"the loss of once in {years:,} years")
        return row


def _remarks(run: Run, rows: Rows, *, is_simulated: bool) -> Iterator[str]:
    yield _MEANING
    yield covers_note(run)
    if run.scenario.has_market:
        yield "The market book is left out."
    if is_simulated and any(row["occurrence"] and row["occurrence_se"] is None for row in rows):
        yield "An occurrence without an error comes from a formula."
    if blank := dict.fromkeys(row["scope"] for row in rows if row["occurrence"] is None):
        reasons = "a dependence joins only totals, and some processes give no events"
        if not is_simulated:
            reasons = f"annual terms and discounting need `monte_carlo`, {reasons}"
        yield f"There is no occurrence for {listing(blank)}: {reasons}."


def _curves(run: Run, found: _ByKind, rows: Rows) -> Iterator[Trace]:
    """Of the total, and of the gross beside it. Each ends at the longest period in the table."""
    bases = {GROSS: "gross ", TOTAL: "net "} if run.scenario.covers else {TOTAL: ""}
    last, shortest = {row["scope"]: row for row in rows}, min(rows[0]["years"], _SHORTEST_DRAWN)
    for scope, basis in bases.items():
        for kind, by_scope in found.items():
            if scope in by_scope and (top := last[scope][kind]) > 0:
                losses = top * np.linspace(0, 1, 200, endpoint=False) ** 2
                periods = 1 / np.maximum(1 - by_scope[scope].cdf(losses), 1e-300)
                drawn = (periods >= shortest) & (periods < last[scope]["years"])
                x, y = (
                    [*periods[drawn].tolist(), last[scope]["years"]],
                    [*losses[drawn].tolist(), top],
                )
                yield Trace(basis + kind, x, y)
