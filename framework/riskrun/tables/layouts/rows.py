"""Finds cells that have moved from under their headers."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.tables.cells.spelling import is_quantity, is_word
from riskrun.tables.grid import Grid

_SPLIT = re.compile(r"\D{0,3}\d+,\d+(?:\.\d+)?\)?")
"""Two cells that may be one number, cut at its comma."""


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
