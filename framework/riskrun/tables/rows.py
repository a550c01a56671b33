"""What holds for the rows of any table: `where`, and a row with too many cells."""

from collections.abc import Collection

import numpy as np

from riskrun.arrays import Flags, Indices
from riskrun.components.table_source import TableSource
from riskrun.errors import InputError, listing, suggestion
from riskrun.tables.date_spelling import NO_DAY, readings
from riskrun.tables.grid import Grid
from riskrun.tables.header import Header
from riskrun.tables.spelling import is_quantity
from riskrun.tables.words import folded


def wanted_rows(grid: Grid, header: Header, rows: Indices, source: TableSource) -> Flags:
    """Which rows `where` keeps."""
    kept = np.ones(len(rows), bool)
    for label, values in (source.where or {}).items():
        texts, which = grid.column(_column(grid, header, label, source), rows).distinct()
        wanted = {_compared(value, None) for value in values}
        kept &= np.array([_compared(t, source.date_format) in wanted for t in texts], bool)[which]
    return kept


def nothing_wanted(grid: Grid, header: Header, rows: Indices, source: TableSource) -> InputError:
    """The error for a `where` that leaves no row, which is more often a slip than a fact."""
    found = (
        f"'{label}' has {listing(grid.column(_column(grid, header, label, source), rows).distinct()[0], 8)}"
        for label in source.where or ()
    )
    return source.error(
        f"no row of {grid.name} has these values; choose from those there: {'; '.join(found)}",
        "where",
    )


def _column(grid: Grid, header: Header, label: str, source: TableSource) -> int:
    found = header.columns(label)
    if len(found) == 1:
        return found[0]
    known = [header.label(column) for column in range(header.width) if header.over(column)]
    problem = f"no column '{label}'; {suggestion(label, known)}"
    if found:
        problem = f"{len(found)} columns headed '{label}'; rename all but one"
    raise source.error(f"{grid.name} has {problem}", "where", label)


def _compared(text: str, date_format: str | None) -> str | int:
    """A date is the same in any spelling that has one reading, and 1.0 is 1."""
    days = set(readings(text, date_format)[:2]) - {NO_DAY}
    if len(days) == 1:
        return days.pop()
    return folded(text).removesuffix(".0")


def refuse_overflow(grid: Grid, rows: Indices, width: int, used: Collection[int]) -> None:
    """Refuse a row with more cells than the header, in which the values may have moved along."""
    for row in rows[grid.widths[rows] > width].tolist():
        cells = grid.row(row)
        if not any(cells[width:]):
            continue
        # An unused last column of remarks may hold the delimiter.
        is_remark = width - 1 not in used and cells[width - 1] and not is_quantity(cells[width - 1])
        if (
            not is_remark
            and any(map(is_quantity, cells[width - 1 :]))
            or (width - 1 in used and not is_quantity(cells[width - 1]))
        ):
            raise grid.error(
                f"this row has {len(cells)} cells and the header has {width}; put quotes around "
                "any cell that holds the delimiter, or give every column a header",
                row,
                width,
            )
