"""The VaR and the profit that a bank reported, day by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any, Self

import numpy as np

from riskrun import Dates, Estimate, Floats, InputError, Row, Run, TableSource, each, listing
from riskrun_builtin.analytics.backtests.past import Forecasts

_NEEDED = ("date", "var", "pnl")
_RISKS = ("var", "es", "var_10d", "stressed_var_10d")
_LONGEST_HOLIDAY = 12
_NUMBERS = ("pnl", *_RISKS)


@dataclass(frozen=True)
class Reported:
    """One row for each day up to `as_of`, the earliest first."""

    dates: Dates
    rows: Sequence[Row]

    @classmethod
    def read(cls, source: TableSource, run: Run) -> Self:
        rows = run.tables.records(
            source, keys=("date", *_NUMBERS), numbers=_NUMBERS, dates=["date"]
        )
        present = dict.fromkeys(key for row in rows for key in row.cells)
        if missing := [key for key in _NEEDED if key not in present]:
            has = f"it has {listing(present)}" if present else "it has no rows"
            raise source.error(
                f"the reported figures lack {listing(missing)} ({has}); give the columns date, var "
                "and pnl"
            )
        as_of = run.scenario.as_of or date.max
        by_day = _by_day([row for row in rows if _cell(row, "date") <= as_of])
        if not by_day:
            raise source.error(f"nothing was reported on or before {as_of}; check `as_of`")
        days = sorted(by_day)
        if run.scenario.period == "day":
            _warn_of_missing_days(run, days)
        return cls(np.array(days, "datetime64[D]"), [by_day[day] for day in days])

    def has(self, key: str) -> bool:
        return any(key in row.cells for row in self.rows)

    def last(self, key: str, days: int) -> Floats:
        """A column's last values, none of which may be blank."""
        rows = self.rows[-days:]
        values = np.array(each(rows, lambda row: _cell(row, key)), float)
        if key in _RISKS and (values < 0).any():
            raise InputError(
                f"the reported `{key}` is negative on {(values < 0).sum()} of the days used; "
                "write a possible loss as positive",
                place=rows[int(np.argmax(values < 0))].place(key),
            )
        return values

    def forecasts(self, days: int) -> Forecasts:
        var = self.last("var", days).tolist()
        es = self.last("es", days).tolist() if self.has("es") else [None] * days
        estimates = [Estimate(*figures) for figures in zip(var, es, strict=True)]
        return Forecasts(self.dates[-days:], -self.last("pnl", days), estimates)


def _cell(row: Row, key: str) -> Any:
    if key not in row.cells:
        raise InputError(f"`{key}` is blank; fill it in, or remove the row", place=row.place(key))
    return row.cells[key]


def _by_day(rows: Sequence[Row]) -> dict[date, Row]:
    by_day: dict[date, Row] = {}
    for row in rows:
        day = _cell(row, "date")
        earlier = by_day.setdefault(day, row)
        if any(earlier.cells.get(key) != row.cells.get(key) for key in _NUMBERS):
            raise InputError(
                f"{day} is also on line {earlier.place().line}, with other figures; keep one row a "
                "day, or choose one book's rows with `where`",
                place=row.place("date"),
            )
    return by_day


def _warn_of_missing_days(run: Run, days: list[date]) -> None:
    scenario, last = run.scenario, days[-1]
    today = run.market.as_of if scenario.has_market else scenario.as_of
    if today and np.busday_count(last, today) > scenario.max_age:
        message = f"the reported figures end on {last}, and today is {today}"
        run.warn("stale_reported", f"{message}; update the table, or change `as_of`")
    holes = [f"{a} to {b}" for a, b in pairwise(days) if (b - a).days > _LONGEST_HOLIDAY]
    if holes:
        message = f"the reported figures skip from {listing(reversed(holes), 3)}"
        run.warn("stale_reported", f"{message}, so their last rows may span a longer time")
