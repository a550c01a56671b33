"""Di Pierro and Nandy's mini-crashes: the days on which every holding fell."""

from functools import reduce
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from riskrun import (
    Dates,
    EventSource,
    Floats,
    InputError,
    LossEvents,
    Nightly,
    Run,
    TableSource,
    listing,
    series_warnings,
)

_LONGEST_HOLE = {"day": 31, "week": 62, "month": 186}


class JointFalls(EventSource):
    """The days on which every series of a price history fell, with `capital` held in each.

    The loss is capital × Σ (1 − price / previous price). The whole history is used, from the first
    day on which every series has a value, and blanks follow the scenario's `gaps`.
    """

    type: Literal["joint_falls"] = "joint_falls"
    history: Annotated[TableSource, Nightly()] = Field(description="A table of prices.")
    capital: float = Field(gt=0, description="The amount held in each series, kept constant.")
    names: list[str] | None = Field(
        default=None, min_length=1, description="The series to use. Default: all of them."
    )
    include_flat: bool = Field(default=False, description="Count an unchanged price as a fall.")
    quote: Literal["direct", "indirect"] = Field(
        default="direct",
        description="`indirect` if the history holds units per unit of money, as the ECB's does.",
    )

    def events(self, run: Run) -> LossEvents:
        dates, prices = self._prices(run)
        if self.quote == "indirect":
            prices = 1 / prices
        drops = 1 - prices[1:] / prices[:-1]
        fell = drops >= 0 if self.include_flat else drops > 0
        # A day on which nothing moved is a holiday, not a loss.
        crashes = fell.all(axis=1) & drops.any(axis=1)
        if not crashes.any():
            raise self.error(
                f"on none of the {len(drops):,} days did all {prices.shape[1]} series fall; choose "
                "fewer `names`, or set `include_flat: true`"
            )
        if_independent = float(fell.mean(axis=0).prod())
        years = (dates[-1].item() - dates[0].item()).days / 365.25
        facts = {
            "series": prices.shape[1],
            "days": len(drops),
            "share_of_days": float(crashes.mean()),
            "share_if_independent": if_independent,
            "rate_if_independent": if_independent * len(drops) / years,
        }
        amounts = self.capital * drops[crashes].sum(axis=1)
        return LossEvents(dates[1:][crashes], amounts, facts, (dates[0].item(), dates[-1].item()))

    def _prices(self, run: Run) -> tuple[Dates, Floats]:
        """The common dates under the scenario's `gaps`, and the prices (dates x series)."""
        names = self.names or run.tables.series_names(self.history)
        if not names:
            raise self.error("this table holds no series; give a table of dated prices", "history")
        if len(set(names)) < len(names):
            raise self.error("a series is named twice; remove one", "names")
        found = run.tables.series(self.history, names, until=run.scenario.as_of)
        for name, series in found.items():
            if len(series.dates) < 2:
                raise self.error(f"{name} has fewer than two prices; leave it out", "history")
            if len(bad := np.flatnonzero(series.values <= 0)):
                message = f"{name} is at or below zero on {series.dates[bad[0]]}; correct the value"
                raise InputError(message, place=series.place(int(bad[0])))
        join = np.intersect1d if run.scenario.gaps == "drop" else np.union1d
        dates: Dates = reduce(join, [series.dates for series in found.values()])
        dates = dates[dates >= max(series.dates[0] for series in found.values())]
        if len(dates) < 2:
            raise self.error("the series have no two dates in common; choose others", "history")
        period = run.scenario.period
        if len(holes := np.flatnonzero(np.diff(dates).astype(np.int64) > _LONGEST_HOLE[period])):
            raise self.error(
                f"there are no prices between {dates[holes[0]]} and {dates[holes[0] + 1]}, which "
                f"is no single {period}'s move; fill them in, or cut the history there",
                "history",
            )
        columns = []
        for name, series in found.items():
            latest = np.searchsorted(series.dates, dates, side="right") - 1
            self._review_blanks(run, name, dates, series.dates[latest])
            used = slice(latest[0], latest[-1] + 1)
            own = series.dates[used], series.values[used]
            for code, message in series_warnings(name, *own, log=True, price=False):
                run.warn(code, message)
            columns.append(series.values[latest])
        return dates, np.column_stack(columns)

    def _review_blanks(self, run: Run, name: str, dates: Dates, last: Dates) -> None:
        """`last` is the date of the price that stands for each date."""
        blank = last < dates
        if not blank.any():
            return
        allowed = run.scenario.longest_carry
        age = np.arange(len(dates)) + 1 - np.searchsorted(dates, last, side="right")
        if len(over := np.flatnonzero(age > allowed)):
            length = f"for more than {allowed} periods" if allowed else f"on {dates[over[0]]},"
            raise self.error(
                f"{name} is blank {length} after {last[over[0]]}; set `gaps: drop`, fill the "
                "values in, or leave the series out of `names`",
                "history",
            )
        days = listing(dates[blank], 4)
        run.warn("gaps_filled", f"{name} is blank on {days}; its last value was carried forward")
