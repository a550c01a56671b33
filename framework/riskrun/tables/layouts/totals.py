"""Tells a row of totals from a row of data that happens to be called Total."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.errors import InputError
from riskrun.tables.cells.spelling import MARKS, is_missing, number_in, percents_in
from riskrun.tables.grid import Grid
from riskrun.tables.words import JUST_TOTAL, TOTAL, quoted

_LONGEST_ODDS = 500


def without_totals(
    grid: Grid,
    rows: Sequence[int],
    sizes: Sequence[int],
    keys: Sequence[int],
    labels: Sequence[int],
    is_wanted: Callable[[int], bool] = lambda row: True,
) -> list[int]:
    """The rows that are data. A row that could be either is an error, if it is wanted.

    `sizes` are the columns that a total adds up, `keys` those of text that a row of data may need,
    and `labels` all those of text.
    """
    numbered = np.array(rows, np.intp)
    suspect = np.zeros(len(rows), bool)
    for column in labels:
        cells = grid.column(column, numbered)
        worded = np.flatnonzero(~cells.are_codes())
        texts, which = cells[worded].distinct()
        suspect[worded] |= np.array([TOTAL.search(text) is not None for text in texts], bool)[which]
    suspect[-1:] = True  # The last row may be a total without a label.
    running = _RunningSums(grid, sizes, keys)
    for row, is_suspect in zip(rows, suspect.tolist(), strict=True):
        try:
            is_total = is_suspect and running.is_total(row, is_last=row == rows[-1])
        except InputError:
            if is_wanted(row):
                raise
            is_total = True
        if is_total:
            running.start_group()
        else:
            running.kept.append(row)
    return running.kept


def refuse_unlabelled_total(grid: Grid, rows: Indices, column: int, values: Floats) -> None:
    """Refuse a first or last row that is the sum of the others, unless that may well be chance."""
    there = np.isfinite(values) & (values != 0)
    rows, values = rows[there], values[there]
    for at, side in ((len(values) - 1, "above"), (0, "below")) if len(values) > 2 else ():
        stated, others = values[at], np.delete(values, at)
        with np.errstate(over="ignore", invalid="ignore"):
            adds_up = math.isclose(stated, others.sum(), rel_tol=1e-6)
        # Among trades that cancel, a repeated size is the sum of the rest.
        if (
            adds_up
            and stated not in others
            and _odds_against_chance(stated, others) >= _LONGEST_ODDS
        ):
            raise grid.error(
                f"{quoted(grid.cell(rows[at], column))} is the sum of the {len(others):,} rows "
                f"{side}; delete this row if it is a total, or else move it between two others",
                rows[at],
                column,
            )


def _odds_against_chance(stated: float, others: Floats) -> float:
    """Roughly: round numbers often add up by chance, and seldom to far more than any of them."""
    step = math.gcd(*(round(value * 100) for value in others.tolist() if abs(value) < 1e300)) / 100
    towers = max(abs(stated) / np.abs(others).max(), 1)
    return float(abs(stated) / (step or 0.01) * towers**2)


def _size(text: str, mark: str) -> float:
    """0 for a cell that is no number."""
    percent = percents_in(text)[MARKS.index(mark)]
    return (number_in(text, mark) or 0) if math.isnan(percent) else percent / 100


class _RunningSums:
    """The rows kept so far. Their sums are taken only when a row needs them."""

    def __init__(self, grid: Grid, sizes: Sequence[int], keys: Sequence[int]) -> None:
        self.grid, self.sizes, self.keys = grid, sizes, keys
        self.kept: list[int] = []
        self._width = max([0, *sizes, *keys]) + 1
        self._group = 0
        self._sums = {(column, mark): [0.0] for column in sizes for mark in ".,"}

    def start_group(self) -> None:
        self._group = len(self.kept)

    def is_total(self, row: int, is_last: bool) -> bool:
        cells = self._cells(row)
        label = next(filter(TOTAL.search, cells), None)
        has_keys = any(cells[at] and cells[at] != label for at in self.keys)
        is_complete = self._is_complete(cells)
        if label is None:
            return not has_keys and not is_complete and self._adds_up(cells)
        is_plain, adds_up = JUST_TOTAL.fullmatch(label) is not None, self._adds_up(cells)
        without_dashes = ["" if is_missing(cell) else cell for cell in cells]
        if adds_up and (is_plain or not (is_complete and self._is_complete(without_dashes))):
            return True
        # A total over several currencies is no plain sum.
        if is_plain and not has_keys and not (is_complete and any(cells[at] for at in self.sizes)):
            return True
        leads = is_plain and label == next(filter(None, cells))
        if is_complete and not adds_up and not (leads and (is_last or not has_keys)):
            return False
        raise self._in_doubt(row, cells.index(label), label, adds_up)

    def _cells(self, row: int) -> list[str]:
        cells = self.grid.row(row)
        return cells + [""] * (self._width - len(cells))

    def _is_complete(self, cells: list[str]) -> bool:
        """Whether a row has every key that some row above it makes do with."""
        above = [self._cells(row) for row in self.kept[:20] + self.kept[-20:]]
        blank = [at for at in self.keys if not cells[at]]
        return not above or any(not any(other[at] for at in blank) for other in above)

    def _adds_up(self, cells: list[str]) -> bool:
        for (column, mark), sums in self._sums.items():
            stated = _size(cells[column], mark)
            if not stated:
                continue
            for row in self.kept[len(sums) - 1 :]:
                sums.append(sums[-1] + _size(self._cells(row)[column], mark))
            starts = [0, self._group] if len(self.kept) > 1 else []
            if any(math.isclose(stated, sums[-1] - sums[start], rel_tol=1e-6) for start in starts):
                return True
        return False

    def _in_doubt(self, row: int, column: int, label: str, adds_up: bool) -> InputError:
        fact = "is the sum of the rows above, but also looks like one of them"
        if not adds_up:
            fact = "is not the sum of the rows above"
        return self.grid.error(
            f"the row {quoted(label)} {fact}; delete it if it is a total, or else rename it",
            row,
            column,
        )
