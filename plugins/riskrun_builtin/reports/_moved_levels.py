"""The tables that put each moved level beside today's: under a shock, and under reverse stress."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from riskrun import Column, Floats, Moves, Run, Table
from riskrun_builtin.reports._columns import move_unit
from riskrun_builtin.reports._shocks import Shocked

if TYPE_CHECKING:
    from riskrun_builtin.analytics.stress.reverse import LikeliestMove

Row = dict[str, Any]
_COLUMNS = [
    Column("factor"),
    Column("level", "Today", "number"),
    Column("shocked", style="number"),
    Column("change", "Move", "move"),
]
_MOST_IN_FULL, _MOST_SHOWN = 40, 15


def shocked_levels(run: Run, shocks: Mapping[str, Shocked]) -> Iterator[Table]:
    rows, shown = list[Row](), list[Row]()
    for name, shock in shocks.items():
        moved = sorted({*shock.entries, *np.flatnonzero(shock.changes).tolist()})
        own = _rows(run, shock.changes, moved, {"name": name})
        rows += own.values()
        # A large class would fill pages.
        members = Counter(shock.entries.values())
        named = {at for at, entry in shock.entries.items() if members[entry] <= _MOST_IN_FULL}
        shown += _for_display(run, shock.changes, own, named)
    if rows:
        yield from _tables(
            "stress_levels", "Shocked levels", Column("name", "Scenario"), rows, shown
        )


def reverse_tables(run: Run, moves: Mapping[float, "LikeliestMove"]) -> Iterator[Table]:
    distances = [
        {"loss": loss, "distance": move.distance, "next_distance": move.next_distance}
        for loss, move in moves.items()
    ]
    loss_column = Column("loss", style="money")
    columns = [loss_column, Column("distance", style="ratio")]
    note = (
        f"The distance is in standard deviations of one {run.scenario.period}, under the "
        "covariance. Today's book is revalued in full, and no time passes."
    )
    if any(move.next_distance for move in moves.values()):
        columns.append(Column("next_distance", "Next likeliest", "ratio"))
        note += " The next likeliest is another way to lose as much."
    title = f"Reverse stress, {run.scenario.currency}"
    yield Table("reverse_stress", title, columns, distances, note, shown=None)
    rows, shown = list[Row](), list[Row]()
    for loss, move in moves.items():
        own = _rows(run, move.changes, range(len(move.changes)), {"loss": loss})
        rows += own.values()
        shown += _for_display(run, move.changes, own)
    yield from _tables("reverse_moves", "The likeliest move to each loss", loss_column, rows, shown)


def _rows(run: Run, changes: Floats, factors: Sequence[int], key: Row) -> dict[int, Row]:
    """`change` is as a bare shock is written. A series of returns has no level to show."""
    market, rows = run.market, {}
    moves = Moves(market.spot, changes[None], 0.0)
    before, after = market.spot.levels.tolist(), moves.levels[0].tolist()
    for at in factors:
        has_level = market.has_level(market.names[at])
        rows[at] = key | {
            "factor": market.names[at],
            "change": float(moves.relative[0, at]),
            "relative": bool(market.spot.is_log[at]),
            "level": before[at] if has_level else None,
            "shocked": after[at] if has_level else None,
        }
    return rows


def _for_display(
    run: Run, changes: Floats, rows: Mapping[int, Row], always: Collection[int] = ()
) -> list[Row]:
    """Beside those that are `always` shown, the factors that lose or gain the most alone."""
    from riskrun_builtin.analytics.stress.losses import losses_alone

    others = [at for at in rows if at not in always]
    if len(others) > _MOST_SHOWN:
        alone = losses_alone(run.book, run.market, changes)[others]
        others = [others[at] for at in np.argsort(-np.abs(alone), kind="stable")[:_MOST_SHOWN]]
    return [rows[at] | _move(run, at, rows[at]) for at in sorted([*always, *others])]


def _move(run: Run, at: int, row: Row) -> Row:
    """A relative move of a volatility is given in its points too."""
    has_points = row["relative"] and run.market.factors[at].role == "volatility" and row["level"]
    points = 100 * row["change"] * row["level"] if has_points else None
    return {"change_unit": move_unit(run, at), "points": points}


def _tables(
    name: str, title: str, key: Column, rows: list[Row], shown: list[Row]
) -> Iterator[Table]:
    recorded = [key, *_COLUMNS[:-1], Column("change", style="number")]
    yield Table(name, title, recorded, rows, keys=2, shown=0)
    note = ""
    if len(shown) < len(rows):
        note = f"The record has {len(rows) - len(shown):,} more, which matter less to the book."
    columns = [key, *_COLUMNS]
    if any(row["points"] for row in shown):
        columns.append(Column("points", "In points", "move"))
    yield Table(name, title, columns, shown, note, keys=2, shown=None, recorded=False)
