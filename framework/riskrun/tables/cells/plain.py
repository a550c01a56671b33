"""Numbers like -12.5, 3,25 and 2.5e-05, which are converted many at a time."""

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from riskrun.core.arrays import Floats, Indices
from riskrun.tables.grid import WIDEST, Cells, Grid

_BATCH = 1 << 15
_AS_JSON = bytes.maketrans(b",;\0", b"., ")


def plain_columns(grid: Grid, columns: list[int], rows: Indices) -> Floats:
    """For each column, its readings with a decimal dot and a decimal comma: columns × 2 × rows.

    A reading is NaN where the cell has none, or is not spelt as plainly as those.
    """
    readings = np.empty((len(columns), 2, len(rows)))
    # Row by row is the order of the file, and a batch of this size stays in the processor's cache.
    step, wanted = _BATCH // max(len(columns), 1) + 1, np.array(columns, np.intp)
    for start in range(0, len(rows) if columns else 0, step):
        some = slice(start, start + step)
        batch = _readings(grid.block(wanted, rows[some]))
        readings[:, :, some] = batch.reshape(2, -1, len(columns)).transpose(2, 0, 1)
    return readings


def _readings(cells: Cells) -> Floats:
    # A row for each place in a cell, since NumPy is quickest along the many cells.
    text = cells.padded(min(cells.lengths.max(initial=2), WIDEST)).T.copy()
    is_comma, negative = text == ord(","), text[0] == ord("-")
    is_mark, is_digit = is_comma | (text == ord(".")), (text >= ord("0")) & (text <= ord("9"))
    places = np.arange(len(text), dtype=np.uint8)[:, None]
    lengths = _without_exponents(text, cells.lengths)
    is_digit &= places < lengths
    marks, digits, mark_at = (
        each.sum(axis=0, dtype=np.uint8) for each in (is_mark, is_digit, is_mark * places)
    )
    whole_digits = np.where(marks, mark_at, lengths) - negative
    starts_with_zero = np.where(negative, text[1], text[0]) == ord("0")
    is_plain = (digits + marks + negative == lengths) & (marks <= 1)
    is_plain &= (whole_digits > 0) & (digits >= whole_digits + marks)
    is_plain &= (whole_digits == 1) | ~starts_with_zero
    # Under the other decimal mark, 1,234 is a whole number, and 1,23 or 0,123 is none.
    may_group = (whole_digits <= 3) & (digits == whole_digits + 3) & ~starts_with_zero
    is_plain &= ~may_group | (lengths == cells.lengths)
    values = np.full(len(cells), np.nan)
    values[is_plain] = _converted(text.compress(is_plain, axis=1))
    otherwise = np.select([marks == 0, may_group], [values, np.rint(1000 * values)], np.nan)
    readings = np.where(is_comma.any(axis=0), [otherwise, values], [values, otherwise])
    if cells.typed is None:
        return readings
    return np.where(np.isnan(cells.typed["number"]), readings, cells.typed["number"])


def _without_exponents(text: NDArray[np.uint8], lengths: Indices) -> Indices:
    """The length of each cell, less an ending like e-05, as programs write small numbers."""
    at = np.flatnonzero((lengths > 4) & (lengths <= len(text)))
    at = at[text[lengths[at] - 4, at] | 0x20 == ord("e")]
    sign, *digits = (text[lengths[at] - back, at] for back in (3, 2, 1))
    is_exponent = np.isin(sign, list(b"+-")) & np.isin(digits, list(b"0123456789")).all(axis=0)
    shorter = lengths.copy()
    shorter[at[is_exponent]] -= 4
    return shorter


def _converted(text: NDArray[np.uint8]) -> Floats:
    """A plain number is JSON, whose parser rounds as `float` does, in a third of the time."""
    ends = np.full(text.shape[1], ord(";"), np.uint8)
    items = np.vstack([text, ends]).T.tobytes().translate(_AS_JSON)
    return np.fromiter(from_json(b"[%b]" % items[:-1]), float, len(ends))
