"""The stress report's tables of moves that nobody declared: the worst days, and typical ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from riskrun import MARKET, Column, Method, Run, Table
from riskrun_builtin.reports._columns import horizon_words, move_unit

LOSS = Column("loss", style="money")
_DAY_COLUMNS = [
    Column("date"),
    LOSS,
    Column("position", "Largest loser"),
    Column("position_loss", "Its loss", "money"),
]
_SHOWN_FACTORS = 10


def worst_days_table(run: Run, count: int) -> Table:
    from riskrun_builtin.analytics.stress.losses import worst_days

    market, period = run.market, run.scenario.period
    past, rows = market.all_changes(residuals=False), []
    for rank, day in enumerate(worst_days(run.book, market, past, count), 1):
        loser = int(day.by_position.argmax())
        largest = {"position": run.book.ids[loser], "position_loss": day.by_position[loser]}
        rows.append({"rank": rank, "date": day.date, "loss": day.loss, **largest})
    note = f"Of {len(past.dates):,} {period}s"
    note += f" from {past.dates[0]} to {past.dates[-1]}." if len(past.dates) else "."
    if left_out := max(len(market.dates) - 1, 0) - len(past.dates):
        note += f" Another {left_out:,} have gaps or impossible values, and are left out."
    title = f"The worst {period}s in the history for today's book, {run.scenario.currency}"
    return Table("worst_days", title, _DAY_COLUMNS, rows, note)


def typical_moves_tables(run: Run, method: Method) -> Iterator[Table]:
    from riskrun_builtin.analytics.allocation.market import MarketAllocation
    from riskrun_builtin.analytics.stress.losses import losses_alone

    market = run.market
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
    losses = losses_alone(run.book, market, figure.values)
    where = {"method": method.type, "horizon": horizon, "confidence": level}
    order = np.argsort(-np.abs(losses), kind="stable").tolist()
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
        for at in order
    ]
    columns = [Column("factor"), Column("change", "Move", "move")]
    if figure.errors is not None:
        columns.append(Column("change_se", "± s.e.", "move"))
    columns.append(Column("loss", "Loss from it alone", "money"))
    title = f"Moves typical of a loss at the {level * 100:g}% VaR over "
    title += f"{horizon_words(run, horizon)} ({method.type})"
    yield Table("typical_moves", title, columns, rows, shown=0)
    shown = [row | {"change_unit": move_unit(run, at)} for at, row in zip(order, rows, strict=True)]
    yield Table("typical_moves", title, columns, shown, note, shown=_SHOWN_FACTORS, recorded=False)
