"""What today's book would lose in given moves."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import Column, Floats, Problems, Run, Section, Table, invalid, listing
from riskrun_builtin.reports._keys import MarketReport, Period, blamed_on, market_method
from riskrun_builtin.reports._shocks import Shock, Shocked, shocked
from riskrun_builtin.reports._stress_tables import LOSS, typical_moves_table, worst_days_table

_NAME = Column("name", "Scenario")
_UNMOVED_COLUMNS = [_NAME, Column("count", style="count"), Column("factors")]


class Stress(MarketReport):
    """Today's book, fully revalued at once under declared shocks and historical episodes.

    It also gives the worst past days for this book, and the moves typical of a loss at the VaR.
    """

    warning_codes = ("large_shock", "ambiguous_shock", "shock_outside_model")

    type: Literal["stress"] = "stress"
    shocks: dict[str, Shock] = Field(
        default={},
        description="For each name, the change of each factor, `class:NAME` or `curve:NAME`: -10% "
        "is relative, and 20pt or 25bp is added. A bare number is relative for log factors, "
        "volatilities among them, and absolute for the others.",
    )
    propagate: bool = Field(
        default=False,
        description="Whether the factors that a shock leaves out take their mean change given the "
        "named ones, under the covariance.",
    )
    episodes: dict[str, Period] = Field(
        default={}, description="For each name, the two closes [from, to] whose change is applied."
    )
    losers: int = Field(
        default=3, ge=0, description="How many of each scenario's largest losers to give."
    )
    worst_days: int = Field(
        default=5, ge=0, description="How many of the history's worst periods to give."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in self.episodes:
            if name in self.shocks:
                raise invalid(f"a shock is also called '{name}'; rename one", "episodes", name)
        if self.propagate and not self.shocks:
            raise invalid("there is nothing to propagate; add `shocks`, or remove it", "propagate")
        return self

    def check(self, run: Run) -> None:
        super().check(run)
        market_method(self, run)
        self.stress_scenarios(run)

    def stress_scenarios(self, run: Run) -> dict[str, Floats]:
        found = {name: np.zeros(len(run.market.factors)) for name in (*self.shocks, *self.episodes)}
        problems = Problems()
        for name in self.shocks:
            with problems.gathered():
                found[name] = self._shocked(run, name).changes
        for name, period in self.episodes.items() if run.market.factors else ():
            with problems.gathered(), blamed_on(self, f"the episode '{name}'", "episodes", name):
                found[name] = run.market.move_between(*np.array(period, "datetime64[D]"))
        problems.raise_any()
        return found

    def _shocked(self, run: Run, name: str) -> Shocked:
        return run.remembered(
            ("shock", id(self), name),
            lambda: shocked(self, run, name, self.shocks[name], propagate=self.propagate),
        )

    def build(self, run: Run) -> Iterable[Section]:
        if self.shocks or self.episodes:
            yield from self._scenario_tables(run)
        if self.worst_days and run.market.has_history:
            yield worst_days_table(run, self.worst_days)
        if run.market.factors:
            yield typical_moves_table(run, market_method(self, run))

    def _scenario_tables(self, run: Run) -> Iterator[Table]:
        from riskrun_builtin.analytics.stress.losses import position_losses

        losses = {
            name: position_losses(run.book, run.market.spot, changes)
            for name, changes in self.stress_scenarios(run).items()
        }
        shocks = {name: self._shocked(run, name) for name in self.shocks}
        yield self._totals(run, losses, shocks)
        if not self.propagate and (unmoved := list(_unmoved(run, shocks))):
            title = "Factors that a shock does not name, and so leaves still"
            yield Table("stress_unmoved", title, _UNMOVED_COLUMNS, unmoved)
        if self.losers:
            yield self._losers(run, losses)

    def _totals(self, run: Run, losses: dict[str, Floats], shocks: dict[str, Shocked]) -> Table:
        rows = []
        for name, own in losses.items():
            first, last = self.episodes.get(name, (None, None))
            kind = "shock" if name in shocks else "episode"
            rows.append({"name": name, "kind": kind, "from": first, "to": last, "loss": own.sum()})
        dates = [Column("from"), Column("to")] if self.episodes else []
        note = "Today's book is revalued in full, and no time passes."
        if self.propagate:
            note += " The factors that a shock leaves out take their mean change given the others."
        if idle := dict.fromkeys(entry for shock in shocks.values() for entry in shock.idle):
            note += f" No position depends on {listing(idle)}."
        title = f"Stress tests, {run.scenario.currency}"
        return Table("stress", title, [_NAME, Column("kind"), *dates, LOSS], rows, note, shown=None)

    def _losers(self, run: Run, losses: dict[str, Floats]) -> Table:
        rows = [
            {"name": name, "rank": rank, "position": run.book.ids[row], "loss": own[row]}
            for name, own in losses.items()
            for rank, row in enumerate(np.argsort(-own, kind="stable")[: self.losers], 1)
            if own[row] > 0
        ]
        title = f"Largest losers, {run.scenario.currency}"
        return Table("stress_losers", title, [_NAME, Column("position"), LOSS], rows, keys=2)


def _unmoved(run: Run, shocks: dict[str, Shocked]) -> Iterator[dict[str, Any]]:
    for name, shock in shocks.items():
        if still := [own for at, own in enumerate(run.market.names) if at not in shock.entries]:
            yield {"name": name, "count": len(still), "factors": listing(still, 20)}
