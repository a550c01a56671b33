"""Where a workbook's formulas have never been calculated."""

from collections.abc import Collection

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.errors import Place
from riskrun.tables.grid import Grid
from riskrun.tables.stored import Trait


def uncalculated(grid: Grid, rows: Indices, columns: Collection[int]) -> list[Place]:
    if Trait.UNCALCULATED not in grid.traits or not len(columns):
        return []
    among = np.array(sorted(columns), np.intp)
    found = grid.block(among, rows).having(Trait.UNCALCULATED).reshape(len(rows), len(among))
    return [grid.place(rows[row], among[column]) for row, column in np.argwhere(found)]
