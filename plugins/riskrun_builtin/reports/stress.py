"""What today's book would lose in given moves."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from riskrun import (
    Column,
    Floats,
    Headline,
    Indices,
    Problems,
    Run,
    Section,
    Table,
    invalid,
    listing,
)
from riskrun_builtin.reports._books import indented, nodes_of, rows_by_book
from riskrun_builtin.reports._charts import largest_amounts
from riskrun_builtin.reports._headlines import stress_headlines, worst_day_headlines
from riskrun_builtin.reports._keys import MarketReport, Period, blamed_on, market_method
from riskrun_builtin.reports._labels import rows_by_label
from riskrun_builtin.reports._moved_levels import reverse_tables, shocked_levels
from riskrun_builtin.reports._shocks import Shock, Shocked, shocked
from riskrun_builtin.reports._stress_tables import LOSS, typical_moves_tables, worst_days_table

if TYPE_CHECKING:
    from riskrun_builtin.analytics.stress.reverse import LikeliestMove

_NAME = Column("name", "Scenario")
_UNMOVED_COLUMNS = [_NAME, Column("count", style="count"), Column("factors")]


class Stress(MarketReport):
    """Today's book, fully revalued at once under declared shocks and historical episodes.

    It also gives the likeliest move that loses a given amount, the worst past days for this book,
    and the moves typical of a loss at the VaR.
    """

    warning_codes = ("large_shock", "ambiguous_shock", "shock_outside_model", "suspect_book")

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
    by: str | None = Field(
        default=None, description="Splits each scenario's loss by `book`, a label or `hierarchy`."
    )
    reverse: list[PositiveFloat] = Field(
        default=[], description="Losses, for each of which to find the likeliest move."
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
        if self.by is not None and not (self.shocks or self.episodes):
            raise invalid("there is no loss to split; add `shocks` or `episodes`", "by")
        return self

    def check(self, run: Run) -> None:
        super().check(run)
        market_method(self, run)
        problems = Problems()
        for find in (self.stress_scenarios, self._groups, self._reversed):
            with problems.gathered():
                find(run)
        problems.raise_any()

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

    def _groups(self, run: Run) -> dict[str, Indices]:
        if self.by is None:
            return {}
        if self.by == "book":
            return rows_by_book(run)
        if self.by != "hierarchy":
            return rows_by_label(self, run, self.by, ["book", "hierarchy"])
        if not run.hierarchy.tiers:
            remedy = "add one like `hierarchy: [desk, book]`, or write `by: book`"
            raise self.error(f"the scenario has no `hierarchy`; {remedy}", "by")
        return {node.path: node.rows for node in nodes_of(run)}

    def _reversed(self, run: Run) -> dict[float, "LikeliestMove"]:
        if not self.reverse:
            return {}
        return run.remembered(("reverse stress", *self.reverse), lambda: self._search(run))

    def _search(self, run: Run) -> dict[float, "LikeliestMove"]:
        from riskrun_builtin.analytics.stress.reverse import OutOfReach, likeliest_moves
        from riskrun_builtin.analytics.stress.surface import LossSurface

        surface = LossSurface(run.book, run.market, run.covariance)
        found, problems = {}, Problems()
        for at, move in enumerate(likeliest_moves(surface, self.reverse)):
            if isinstance(move, OutOfReach):
                asked, most = self.reverse[at], round(move.largest_loss, 2)
                message = (
                    f"the book cannot reach a loss of {asked:,.12g}: of the moves that the "
                    f"covariance allows, the worst found loses {most:,.12g}; ask for a smaller loss"
                )
                problems.add(self.error(message, "reverse", at))
            else:
                found[self.reverse[at]] = move
        problems.raise_any()
        return found

    def build(self, run: Run) -> Iterable[Section | Headline]:
        if self.shocks or self.episodes:
            yield from self._scenario_tables(run)
        if self.reverse:
            yield from reverse_tables(run, self._reversed(run))
        if self.worst_days and run.market.has_history:
            yield (days := worst_days_table(run, self.worst_days))
            yield from worst_day_headlines(run, days.rows, bool(self.shocks or self.episodes))
        if run.market.factors:
            yield from typical_moves_tables(run, market_method(self, run))

    def _scenario_tables(self, run: Run) -> Iterator[Section | Headline]:
        from riskrun_builtin.analytics.stress.losses import position_losses

        losses = {
            name: position_losses(run.book, run.market.spot, changes)
            for name, changes in self.stress_scenarios(run).items()
        }
        shocks = {name: self._shocked(run, name) for name in self.shocks}
        yield (table := self._totals(run, losses, shocks))
        yield from stress_headlines(table.rows)
        if len(losses) > 1:
            totals = [(name, float(own.sum())) for name, own in losses.items()]
            yield largest_amounts("Stress losses", totals, f"Loss, {run.scenario.currency}")
        if self.by:
            yield from self._split(run, losses)
        yield from shocked_levels(run, shocks)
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

    def _split(self, run: Run, losses: dict[str, Floats]) -> Iterator[Table]:
        groups, by = self._groups(run), str(self.by)
        rows = [
            {"name": name, "by": by, "group": group, "loss": own[held].sum()}
            for name, own in losses.items()
            for group, held in groups.items()
        ]
        title = f"Stress losses by {by}, {run.scenario.currency}"
        yield Table("stress_by", title, [_NAME, Column("group"), LOSS], rows, keys=2, shown=0)
        # For a reader, each scenario has a column, and the nodes make a tree.
        names = map(indented, nodes_of(run)) if by == "hierarchy" else groups
        columns = [Column(f"loss_{at}", name, "money") for at, name in enumerate(losses)]
        shown = [
            {"group": group}
            | {c.name: own[held].sum() for c, own in zip(columns, losses.values(), strict=True)}
            for group, held in zip(names, groups.values(), strict=True)
        ]
        columns.insert(0, Column("group", by.capitalize()))
        yield Table("stress_by", title, columns, shown, recorded=False)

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
