"""What today's book would lose in given moves."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import Column, Floats, Moves, Problems, Run, Section, Table, invalid, listing
from riskrun_builtin.reports._books import market_method
from riskrun_builtin.reports._columns import horizon_words
from riskrun_builtin.reports._dates import Period, blamed_on
from riskrun_builtin.reports._market_report import MarketReport
from riskrun_builtin.reports._shocks import shock_changes

_LOSS = Column("loss", style="money")
_LOSER_COLUMNS = [Column("name", "Scenario"), Column("position"), _LOSS]
_DAY_COLUMNS = [
    Column("date"),
    _LOSS,
    Column("position", "Largest loser"),
    Column("position_loss", "Its loss", "money"),
]
_SHOWN_FACTORS = 10


class Stress(MarketReport):
    """Today's book, fully revalued at once under declared shocks and historical episodes.

    It also gives the worst past days for this book, and the moves typical of a loss at the VaR.
    """

    warning_codes = ("large_shock",)

    type: Literal["stress"] = "stress"
    shocks: dict[str, Annotated[dict[str, float], Field(min_length=1)]] = Field(
        default={},
        description="For each name, the factors' changes: relative for log factors (-0.1 is a fall "
        "of 10%), and absolute for the others.",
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
    def _has_distinct_names(self) -> Self:
        for name in self.episodes:
            if name in self.shocks:
                raise invalid(f"a shock is also called '{name}'; rename one", "episodes", name)
        return self

    def check(self, run: Run) -> None:
        super().check(run)
        market_method(self, run)
        self._scenarios(run)

    def build(self, run: Run) -> Iterable[Section]:
        if scenarios := self._scenarios(run):
            yield from self._losses(run, scenarios)
        if self.worst_days and run.market.has_history:
            yield self._worst_days(run)
        if run.market.factors:
            yield self._typical_moves(run)

    def _scenarios(self, run: Run) -> dict[str, Floats]:
        found, problems = {}, Problems()
        for name, shock in self.shocks.items():
            with problems.gathered():
                found[name] = shock_changes(self, run, name, shock)
        for name, period in self.episodes.items():
            with problems.gathered(), blamed_on(self, f"the episode '{name}'", "episodes", name):
                found[name] = _episode(run, period)
        problems.raise_any()
        return found

    def _losses(self, run: Run, scenarios: dict[str, Floats]) -> Iterator[Table]:
        rows, losers = [], []
        for name, changes in scenarios.items():
            losses = _position_losses(run, changes)
            first, last = self.episodes.get(name, (None, None))
            kind = "shock" if name in self.shocks else "episode"
            rows.append(
                {"name": name, "kind": kind, "from": first, "to": last, "loss": losses.sum()}
            )
            losers += [
                {"name": name, "rank": rank, "position": run.book.ids[row], "loss": losses[row]}
                for rank, row in enumerate(np.argsort(-losses, kind="stable")[: self.losers], 1)
                if losses[row] > 0
            ]
        columns = [Column("name", "Scenario"), Column("kind")]
        columns += [Column("from"), Column("to")] * bool(self.episodes) + [_LOSS]
        note = "Today's book is revalued in full, and no time passes."
        shocked = dict.fromkeys(factor for shock in self.shocks.values() for factor in shock)
        if idle := [factor for factor in shocked if run.market.find(factor) is None]:
            note += f" No position depends on {listing(idle)}."
        currency = run.scenario.currency
        yield Table("stress", f"Stress tests, {currency}", columns, rows, note, shown=None)
        if self.losers:
            yield Table(
                "stress_losers", f"Largest losers, {currency}", _LOSER_COLUMNS, losers, keys=2
            )

    def _worst_days(self, run: Run) -> Table:
        market, period = run.market, run.scenario.period
        past, dates = market.all_changes(), market.dates
        losses = run.book.revaluation(market.spot, 0.0)(Moves(market.spot, past.values, 0.0))
        rows = []
        for rank, row in enumerate(np.argsort(-losses, kind="stable")[: self.worst_days], 1):
            if losses[row] <= 0:
                break
            day = past.dates[row]
            # Asked for again, for its warnings: a wrong price makes a very bad day.
            changes = market.move_between(dates[np.searchsorted(dates, day) - 1], day)
            by_position = _position_losses(run, changes)
            loser = int(by_position.argmax())
            largest = {"position": run.book.ids[loser], "position_loss": by_position[loser]}
            rows.append({"rank": rank, "date": day.item(), "loss": losses[row], **largest})
        note = f"Of {len(losses):,} {period}s"
        note += f" from {past.dates[0]} to {past.dates[-1]}." if len(losses) else "."
        if left_out := max(len(dates) - 1, 0) - len(losses):
            note += f" Another {left_out:,} have gaps or impossible values, and are left out."
        title = f"The worst {period}s in the history for today's book, {run.scenario.currency}"
        return Table("worst_days", title, _DAY_COLUMNS, rows, note)

    def _typical_moves(self, run: Run) -> Table:
        from riskrun_builtin.analytics.allocation.market import moves_at_var

        market, method = run.market, market_method(self, run)
        horizon, level = run.scenario.horizon_periods[0], max(run.scenario.confidence)
        figure, note = moves_at_var(run, method, horizon, level)
        moves = np.where(market.spot.is_log, np.expm1(figure.values), figure.values)
        slopes = np.where(market.spot.is_log, 1 + moves, 1)
        errors = [None] * len(moves) if figure.errors is None else (figure.errors * slopes).tolist()
        alone = np.diag(figure.values)
        losses = run.book.revaluation(market.spot, 0.0)(Moves(market.spot, alone, 0.0))
        where = {"method": method.type, "horizon": horizon, "confidence": level}
        rows: list[dict[str, Any]] = [
            {
                "factor": market.names[at],
                "change": moves[at],
                "change_se": errors[at],
                "level": market.spot.levels[at],
                "relative": bool(market.spot.is_log[at]),
                "loss": losses[at],
                **where,
            }
            for at in np.argsort(-np.abs(losses), kind="stable")
        ]
        style: Literal["percent", "number"] = "percent" if market.spot.is_log.all() else "number"
        columns = [Column("factor"), Column("change", style=style)]
        columns += [Column("change_se", "± s.e.", style)] * (figure.errors is not None)
        columns += [Column("relative")] * (style == "number")
        columns.append(Column("loss", "Loss from it alone", "money"))
        title = f"Moves typical of a loss at the {level * 100:g}% VaR over "
        title += f"{horizon_words(run, horizon)} ({method.type})"
        return Table("typical_moves", title, columns, rows, note, shown=_SHOWN_FACTORS)


def _episode(run: Run, period: list[date]) -> Floats:
    if not run.market.factors:
        return np.zeros(0)
    return run.market.move_between(*np.array(period, "datetime64[D]"))


def _position_losses(run: Run, changes: Floats) -> Floats:
    losses: Floats = run.book.position_losses(Moves(run.market.spot, changes[None], 0.0))[0]
    return losses
