"""What holds for the rows of any table: `where`, and cells that have moved."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from riskrun.core.arrays import Flags, Indices
from riskrun.core.errors import InputError, listing, suggestion
from riskrun.tables.cells.date_spelling import NO_DAY, readings
from riskrun.tables.cells.spelling import is_quantity, is_word
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.header import Header
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded, quoted

_SPLIT = re.compile(r"\D{0,3}\d+,\d+(?:\.\d+)?\)?")
"""Two cells that may be one number, cut at its comma."""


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
    found = []
    for label in source.where or ():
        values, _ = grid.column(_column(grid, header, label, source), rows).distinct()
        found.append(f"'{label}' has {listing(map(quoted, values), 8)}")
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


def refuse_shifted(grid: Grid, rows: Indices, width: int, used: Collection[int]) -> None:
    """Refuse a row whose cells may not be under their headers, as it has too many or too few."""
    widths = grid.widths[rows]
    # Other delimiters leave a trace of a blank cell, so only blanks at the end can go missing.
    odd = widths != width if grid.origin.delimiter == " " else widths > width
    if not odd.any():
        return
    usual = int(np.argmax(np.bincount(widths)))
    if usual > width:
        surplus = grid.block(np.arange(width, usual), rows).lengths.reshape(len(rows), -1)
        odd &= (widths != usual) | surplus.any(axis=1)
    model = grid.row(rows[np.argmin(np.abs(widths - width))])[:width]
    for row in rows[odd].tolist():
        cells = grid.row(row)
        if len(cells) < width or not _is_harmless(cells, model, width, used, usual):
            remedy = (
                "put quotes around any cell that holds the delimiter, "
                "and give every column a header"
            )
            if len(cells) < width:
                remedy = (
                    "between spaces a blank cell cannot be seen, so write NA in it, "
                    "and put quotes around a header that holds a space; or save the table as CSV"
                )
            raise grid.error(
                f"this row has {len(cells)} cells and the header has {width}; {remedy}",
                row,
                min(width, len(cells) - 1),
            )


def _is_harmless(
    cells: list[str], model: list[str], width: int, used: Collection[int], usual: int
) -> bool:
    """Whether the surplus is only a trailing delimiter, or the rest of an unused remark."""
    if not any(cells[width:]):
        pairs = pairwise(cells[: max(used, default=0) + 2])
        return len(cells) == usual or not any(_SPLIT.fullmatch(f"{a},{b}") for a, b in pairs)
    is_cut_text = width - 1 in used and is_word(cells[width - 1])
    if is_cut_text or any(map(is_quantity, cells[width : width + 1])):
        return False
    alike = zip(cells[:width], model, strict=False)
    return all(is_word(mine) == is_word(other) for mine, other in alike if mine and other)
