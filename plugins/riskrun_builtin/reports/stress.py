"""What today's book would lose in given moves."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import (
    MARKET,
    Column,
    Floats,
    Moves,
    Problems,
    Run,
    Section,
    Table,
    folded,
    invalid,
    listing,
    nearest_name,
    suggestion,
)
from riskrun_builtin.reports._columns import horizon_words
from riskrun_builtin.reports._keys import MarketReport, Period, blamed_on, market_method

_LOSS = Column("loss", style="money")
_LOSER_COLUMNS = [Column("name", "Scenario"), Column("position"), _LOSS]
_UNMOVED_COLUMNS = [Column("name", "Scenario"), Column("count", style="count"), Column("factors")]
_DAY_COLUMNS = [
    Column("date"),
    _LOSS,
    Column("position", "Largest loser"),
    Column("position_loss", "Its loss", "money"),
]
_SHOWN_FACTORS = 10
_RUINED = 1e-12
"""What is left of a level after a fall of 100%, since zero has no logarithm."""
_LARGEST_RATE_SHOCK, _LARGEST_RISE = 0.25, 5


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
        found = {name: np.zeros(len(run.market.factors)) for name in (*self.shocks, *self.episodes)}
        problems = Problems()
        for name in self.shocks:
            with problems.gathered():
                found[name] = self._shock(run, name)
        for name, period in self.episodes.items() if run.market.factors else ():
            with problems.gathered(), blamed_on(self, f"the episode '{name}'", "episodes", name):
                found[name] = run.market.move_between(*np.array(period, "datetime64[D]"))
        problems.raise_any()
        return found

    def _shock(self, run: Run, name: str) -> Floats:
        """Each factor's change. A series that no position depends on changes nothing."""
        market, problems = run.market, Problems()
        changes, shocked = np.zeros(len(market.factors)), set()
        for written, size in self.shocks[name].items():
            index = market.find(written)
            fault = _unknown(run, written) if index is None else _impossible(run, index, size)
            if index is not None and index in shocked:
                fault = f"{market.names[index]} is shocked twice; keep one"
            if fault:
                problems.add(self.error(fault, "shocks", name, written))
            elif index is not None:
                shocked.add(index)
                is_log = market.spot.is_log[index]
                changes[index] = math.log1p(max(size, _RUINED - 1)) if is_log else size
                _warn_if_large(run, name, index, size)
        problems.raise_any()
        return changes

    def _losses(self, run: Run, scenarios: dict[str, Floats]) -> Iterator[Table]:
        rows, losers = [], []
        for name, changes in scenarios.items():
            losses = _position_losses(run, changes)
            first, last = self.episodes.get(name, (None, None))
            loss, kind = losses.sum(), "shock" if name in self.shocks else "episode"
            rows.append({"name": name, "kind": kind, "from": first, "to": last, "loss": loss})
            losers += [
                {"name": name, "rank": rank, "position": run.book.ids[row], "loss": losses[row]}
                for rank, row in enumerate(np.argsort(-losses, kind="stable")[: self.losers], 1)
                if losses[row] > 0
            ]
        dates = [Column("from"), Column("to")] if self.episodes else []
        columns = [Column("name", "Scenario"), Column("kind"), *dates, _LOSS]
        note = "Today's book is revalued in full, and no time passes."
        shocked = dict.fromkeys(factor for shock in self.shocks.values() for factor in shock)
        if idle := [factor for factor in shocked if run.market.find(factor) is None]:
            note += f" No position depends on {listing(idle)}."
        currency = run.scenario.currency
        yield Table("stress", f"Stress tests, {currency}", columns, rows, note, shown=None)
        if unmoved := list(self._unmoved(run)):
            title = "Factors that a shock does not name, and so leaves still"
            yield Table("stress_unmoved", title, _UNMOVED_COLUMNS, unmoved)
        if self.losers:
            title = f"Largest losers, {currency}"
            yield Table("stress_losers", title, _LOSER_COLUMNS, losers, keys=2)

    def _unmoved(self, run: Run) -> Iterator[dict[str, Any]]:
        market = run.market
        for name, shock in self.shocks.items():
            named = set(map(market.spelt, shock))
            if still := [factor for factor in market.names if factor not in named]:
                yield {"name": name, "count": len(still), "factors": listing(still, 20)}

    def _worst_days(self, run: Run) -> Table:
        market, period = run.market, run.scenario.period
        past, dates = market.all_changes(residuals=False), market.dates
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
        from riskrun_builtin.analytics.allocation.market import MarketAllocation

        market, method = run.market, market_method(self, run)
        horizon, level = run.scenario.horizon_periods[0], max(run.scenario.confidence)
        figure = MarketAllocation(run, method, horizon).moves_at_var(level)
        note = "The mean over the paths whose loss is near the VaR."
        if not run.losses(method, horizon)[MARKET].moves:
            note = "The mean of the normal changes at the delta-normal VaR."
        elif figure.errors is None:
            note = "The changes in the outcome that sets the VaR."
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
        if figure.errors is not None:
            columns.append(Column("change_se", "± s.e.", style))
        if style == "number":
            columns.append(Column("relative"))
        columns.append(Column("loss", "Loss from it alone", "money"))
        title = f"Moves typical of a loss at the {level * 100:g}% VaR over "
        title += f"{horizon_words(run, horizon)} ({method.type})"
        return Table("typical_moves", title, columns, rows, note, shown=_SHOWN_FACTORS)


def _position_losses(run: Run, changes: Floats) -> Floats:
    losses: Floats = run.book.position_losses(Moves(run.market.spot, changes[None], 0.0))[0]
    return losses


def _unknown(run: Run, name: str) -> str | None:
    groups = run.scenario.factors
    fed = [factor for group in groups if (factor := group.factor_for(name, run))]
    if renamed := [factor for factor in fed if folded(factor) != folded(name)]:
        return f"the series '{name}' is the factor {renamed[0]} here; shock it by that name"
    if name.upper() == run.scenario.currency:
        return f"{name} is the scenario's own currency; shock the other currencies against it"
    if run.knows_series(name):
        return None
    if fed:
        if held := [word for word in name.split() if run.market.find(word) is not None]:
            return f"the series '{name}' may be the factor {held[0]}; shock it by that name"
        return None
    offered = [offer for group in groups for offer in group.offered(run)]
    known = list(dict.fromkeys([*run.market.names, *offered]))
    remedy = suggestion(name, known)
    if nearest_name(name, known):
        remedy += f" The book's factors are {listing(run.market.names)}"
    return f"there is no factor '{name}'; {remedy}"


def _impossible(run: Run, index: int, size: float) -> str | None:
    if run.market.spot.is_log[index] and size < -1:
        fault = f"{run.market.names[index]} cannot fall by {-size:.0%}"
        return f"{fault}; write the relative change as a decimal, as -0.1 for a fall of 10%"
    if run.market.factors[index].is_a_rate and abs(size) >= 1:
        fault = f"{run.market.names[index]} cannot move by {100 * size:g} percentage points"
        return f"{fault}; write a decimal whatever the `unit`, as 0.0001 for a basis point"
    return None


def _warn_if_large(run: Run, name: str, index: int, size: float) -> None:
    factor = run.market.factors[index]
    if factor.is_a_rate and abs(size) >= _LARGEST_RATE_SHOCK:
        effect = f"moves {factor.name} by {size * 100:g} percentage points; 0.01 is one point"
    elif factor.change == "log" and size >= _LARGEST_RISE:
        effect = f"raises {factor.name} by {size:.0%}; 0.1 is a rise of 10%"
    else:
        return
    run.warn("large_shock", f"the shock '{name}' {effect}, so check that it is a decimal")
