"""What a workbook or a Parquet file knows of a cell, beyond its text."""

from collections.abc import Sequence
from datetime import date, datetime, time
from enum import IntFlag
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Stored: TypeAlias = NDArray[np.void]
NOTHING = np.array(
    (np.nan, np.nan, 0, 0), [("number", "f8"), ("time", "f4"), ("offset", "f4"), ("traits", "u1")]
)
"""A cell's number, its timestamp's seconds past midnight and ahead of UTC, and its `Trait`s."""


class Trait(IntFlag):
    PERCENT = 1
    """A number that is shown as percent."""
    UNCALCULATED = 2
    """A formula whose stored 0 only stands in for its value."""
    MERGED = 4
    """A blank below a number that is merged down over it."""


def stored_of(rows: Sequence[Sequence[object]]) -> Stored:
    """Row by row."""
    cells = [cell for row in rows for cell in row or [None]]
    stored = np.full(len(cells), NOTHING)
    numbers = np.fromiter((c if type(c) in (float, int) else np.nan for c in cells), float)
    stored["number"] = np.where(np.isinf(numbers), np.nan, numbers)
    for at in np.flatnonzero(np.isnan(numbers)).tolist():
        if isinstance(cell := cells[at], datetime) and (cell.tzinfo or cell.time() != time()):
            stored["time"][at] = 3600 * cell.hour + 60 * cell.minute + cell.second
            stored["offset"][at] = offset.total_seconds() if (offset := cell.utcoffset()) else 0
    return stored


def text_of(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else str(cell)
