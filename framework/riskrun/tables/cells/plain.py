"""Numbers like -12.5 and 3,25, converted many at a time and rounded exactly as `float` does.

A Python string and a Python float for each cell would cost several times the whole of this.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskrun.core.arrays import Flags, Floats, Indices
from riskrun.tables.grid import Cells, Grid

OTHER, BLANK, WHOLE = 0, 1, 2
SHOWS = {".": 4, ",": 8}
"""The shape of a cell whose mark can only be the decimal mark."""
MAY_GROUP = {".": 16, ",": 32}
"""The shape of a cell like 1,234."""

_WIDEST = 24
_BATCH = 1 << 15
_POWERS = np.array([float(10**power) for power in range(_WIDEST)])
_EXACT_POWER = 22
_BYTE = np.uint8


@dataclass(frozen=True)
class Plain:
    """Each cell's shape, and its value if its mark is the decimal mark. NaN if it has none."""

    values: Floats
    shapes: NDArray[np.uint8]


def plain_columns(grid: Grid, columns: list[int], rows: Indices) -> list[Plain]:
    values = np.empty((len(columns), len(rows)))
    shapes = np.empty(values.shape, _BYTE)
    # Row by row is the order of the file, and a batch of this size stays in the processor's cache.
    step, wanted = _BATCH // max(len(columns), 1) + 1, np.array(columns, np.intp)
    for start in range(0, len(rows) if columns else 0, step):
        some = slice(start, start + step)
        batch = _converted(grid.block(wanted, rows[some]))
        values[:, some] = batch.values.reshape(-1, len(columns)).T
        shapes[:, some] = batch.shapes.reshape(-1, len(columns)).T
    return [Plain(*both) for both in zip(values, shapes, strict=True)]


def _converted(cells: Cells) -> Plain:
    if cells.typed is not None and not np.isnan(cells.typed).any():
        return Plain(cells.typed, np.full(len(cells), WHOLE, _BYTE))
    negative = (cells.byte_at(0) == ord("-")) & (cells.lengths > 0)
    length = np.minimum(cells.lengths, _WIDEST + 2).astype(_BYTE) - negative.view(_BYTE)
    width = min(max(-(-int(length.max()) // 8) * 8, 8), _WIDEST)
    # One row for each place, counted from the end of the cell, and one column for each cell.
    text = cells.tails(width).T[::-1].copy()
    places = np.arange(width, dtype=_BYTE)[:, None]
    inside = places < length
    digits = text - _BYTE(ord("0"))
    is_digit = (digits < 10) & inside
    is_mark = ((text | _BYTE(2)) == ord(".")) & inside  # A comma differs from a dot by this bit.
    digits *= is_digit.view(_BYTE)
    marks, count = _total(is_mark.view(_BYTE)), _total(is_digit.view(_BYTE))
    decimals = _total(is_mark.view(_BYTE) * places)
    is_comma = _total(is_mark.view(_BYTE) * text) == ord(",")

    before_mark = places >= decimals + (marks == 0).view(_BYTE) * _BYTE(_WIDEST)
    moved = digits * (~before_mark).view(_BYTE)
    moved[:-1] += digits[1:] * before_mark[:-1].view(_BYTE)
    whole, fits = _joined(moved)
    fits &= (count + marks == length) & (marks < 2) & (count > 0) & (decimals <= _EXACT_POWER)
    values = _quotient(whole, _POWERS.take(decimals, mode="clip"))
    if negative.any():
        values *= 1 - 2 * negative.view(np.int8)
    if not fits.all():
        values[~fits] = np.nan

    may_group = (decimals == 3) & (count > 3) & (count < 7)
    if may_group.any():
        may_group &= cells.byte_at(negative.view(_BYTE)) != ord("0")
    marked = _BYTE(SHOWS["."]) * (is_comma.view(_BYTE) + 1) * (3 * may_group.view(_BYTE) + 1)
    shapes = (marked * marks + _BYTE(WHOLE) * (marks == 0).view(_BYTE)) * fits.view(_BYTE)
    shapes += (cells.lengths == 0).view(_BYTE)
    if cells.typed is not None:
        typed = ~np.isnan(cells.typed)
        values[typed], shapes[typed] = cells.typed[typed], WHOLE
    return Plain(values, shapes)


def _total(matrix: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return np.asarray(matrix.sum(axis=0, dtype=_BYTE))


def _joined(digits: NDArray[np.uint8]) -> tuple[NDArray[np.int64], Flags]:
    """The whole numbers with these digits, units first, and which of them have 18 at most."""
    twos = digits[0::2] + digits[1::2] * _BYTE(10)
    fours = twos[0::2] + twos[1::2].astype(np.uint16) * np.uint16(100)
    eights = (fours[0::2] + fours[1::2].astype(np.uint32) * np.uint32(10_000)).astype(np.int64)
    fits = ~twos[9:].any(axis=0)
    whole = eights[0]
    for group in range(1, len(eights)):
        whole += eights[group] * fits * 10 ** (8 * group)
    return whole, np.asarray(fits)


def _quotient(whole: NDArray[np.int64], power: Floats) -> Floats:
    """`whole / power`, rounded once. Past 2**53 a float loses digits, so the remainder is added."""
    rounded = whole.astype(float)
    quotient = rounded / power
    if whole.max() <= 2**53:
        return np.asarray(quotient)
    # Dekker's exact product: quotient * power = product + error.
    (a, a_low), (b, b_low), product = _halves(quotient), _halves(power), quotient * power
    error = ((a * b - product) + a * b_low + a_low * b) + a_low * b_low
    remainder = (rounded - product) - error + (whole - rounded.astype(np.int64))
    return np.asarray(quotient + remainder / power)


def _halves(numbers: Floats) -> tuple[Floats, Floats]:
    scaled = numbers * (2**27 + 1)
    high = scaled - (scaled - numbers)
    return high, numbers - high
