"""Formulas that a program wrote, and no spreadsheet has calculated."""

from collections.abc import Collection, Iterable

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.errors import Place, listing
from riskrun.core.findings import Warn
from riskrun.tables.grid import Grid
from riskrun.tables.source import TableSource
from riskrun.tables.stored import Trait


def uncalculated(grid: Grid, rows: Indices, columns: Collection[int]) -> list[Place]:
    if Trait.UNCALCULATED not in grid.traits or not len(columns):
        return []
    among = np.array(sorted(columns), np.intp)
    found = grid.block(among, rows).having(Trait.UNCALCULATED).reshape(len(rows), len(among))
    return [grid.place(rows[row], among[column]) for row, column in np.argwhere(found)]


def warn_of_uncalculated(
    warn: Warn, source: TableSource, places: Iterable[Place], subjects: Iterable[str] = ()
) -> None:
    if not (places := list(dict.fromkeys(places))):
        return
    cells = listing((f"line {place.line}, column {place.column}" for place in places), 3)
    message = (
        f"{places[0].file} asks to be calculated on opening, and its formula at {cells} stores 0, "
        "as programs do that calculate nothing; open the workbook in a spreadsheet, recalculate "
        "it and save it"
    )
    warn("uncalculated_formula", message, subjects=subjects, component=source)
