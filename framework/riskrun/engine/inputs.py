"""Makes a scenario's positions and cells from its entries."""

from collections import Counter
from typing import TYPE_CHECKING

from riskrun.core.component import Loading
from riskrun.core.errors import Problems, listing
from riskrun.engine.session import Session
from riskrun.losses.cell import Cell
from riskrun.market.position import Position
from riskrun.market.position_tables import check_position_count, read_positions
from riskrun.scenario.method import MARKET, TOTAL

if TYPE_CHECKING:
    from riskrun.engine.run import Run


def positions_of(run: "Run", loading: Loading, session: Session) -> list[Position]:
    positions, problems = [], Problems()
    for entry in run.scenario.positions:
        if isinstance(entry, Position):
            positions.append(entry)
            continue
        with problems.gathered():
            table = read_positions(entry, session.grids, loading, run.scenario.currency)
            positions += table.positions
            for position, row in zip(table.positions, table.rows, strict=True):
                session.rows[id(position)] = position, row
            for message in table.warnings:
                run.warn("unused_setting", message)
    problems.raise_any()
    check_position_count(len(positions))
    if repeats := [name for name, n in Counter(p.id for p in positions).items() if name and n > 1]:
        run.warn("repeated_id", f"several positions have the id {listing(repeats)}; all count")
    return positions


def cells_of(run: "Run", session: Session) -> list[Cell]:
    cells, problems, taken = [], Problems(), {MARKET, TOTAL}
    for process in run.scenario.losses:
        with problems.gathered():
            for cell in process.cells(run):
                if cell.name in taken:
                    raise process.error(f"the name '{cell.name}' is taken; use another", "name")
                taken.add(cell.name)
                cells.append(cell)
                session.makers[cell.name] = process
    problems.raise_any()
    return cells
