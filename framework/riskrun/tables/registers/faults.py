"""Names the rows that have a fault, however many they are."""

from collections.abc import Callable

from riskrun.core.arrays import Indices
from riskrun.core.errors import InputError, listing
from riskrun.tables.cells.numbers import MOST_ERRORS
from riskrun.tables.grid import Grid

MOST_FAULTS = 15 * MOST_ERRORS
"""Room for every kind."""
_MOST_OTHER_LINES = 100


def lines_of(grid: Grid, rows: Indices, most: int = 6) -> str:
    """As in `lines 4, 9 and 12 more`."""
    shown = listing((grid.place(row).line for row in rows[:most].tolist()), most)
    if (more := len(rows) - most) > 0:
        shown += f" and {more:,} more"
    return f"lines {shown}" if len(rows) > 1 else f"line {shown}"


def errors_on(grid: Grid, rows: Indices, error: Callable[[int], InputError]) -> list[InputError]:
    """For one kind of fault. `error` takes a position in `rows`; the last also names the rest."""
    errors = [error(at) for at in range(min(len(rows), MOST_ERRORS))]
    if len(rest := rows[MOST_ERRORS:]):
        [last] = errors.pop().problems
        others = f"{len(rest):,} more like this: {lines_of(grid, rest, _MOST_OTHER_LINES)}"
        errors.append(InputError(f"{last.message} ({others})", place=last.place))
    return errors
