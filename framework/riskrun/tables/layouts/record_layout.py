"""Which rows of a table of records are headers, data, totals and notes.

A row that is in doubt is kept as data or refused. It is never dropped.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice

import numpy as np

from riskrun.core.errors import InputError, listing
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.spelling import is_quantity
from riskrun.tables.grid import Grid, cell_at
from riskrun.tables.layouts.header import Header
from riskrun.tables.layouts.totals import without_totals
from riskrun.tables.layouts.where import wanted_rows
from riskrun.tables.source import TableSource
from riskrun.tables.words import COUNT, NOTE, RULE, folded, quoted

_SEARCHED_ROWS = 200


@dataclass
class Block:
    """A header and its rows."""

    header_row: int
    headings: list[str]
    """As written; a column without one is called by its number."""
    keys: dict[str, int]
    """The column of each key."""
    rows: list[int] = field(default_factory=list)

    def header(self, grid: Grid) -> Header:
        """In which a column answers to its heading and to its keys."""
        by_column = {column: key for key, column in self.keys.items()}
        keys = [by_column.get(column, "") for column in range(len(self.headings))]
        return Header({self.header_row: self.headings, -1: keys})


@lru_cache(maxsize=1024)
def key_of(cell: str) -> str:
    """A header or a type as a key, as `Fixed rate` is `fixed_rate`."""
    return folded(cell).lstrip("# ").replace(" ", "_")


def named_labels(source: TableSource | None) -> set[str]:
    """The columns that `labels` names, spelt as keys."""
    labels = later_key(source, "labels") if source else None
    return set(map(key_of, labels)) if isinstance(labels, tuple) else set()


class RecordLayout:
    """Finds the headers of a table by the keys that they hold, or that the source maps them to."""

    def __init__(
        self,
        grid: Grid,
        keys: Collection[str],
        numbers: Collection[str],
        source: TableSource | None = None,
    ) -> None:
        self.grid, self.keys, self.numbers, self._source = grid, keys, numbers, source
        mapped = (source and later_key(source, "columns")) or {}
        self._taken = taken = {*mapped, *named_labels(source), *map(key_of, mapped.values())}
        self._keys_under = {key: [key] for key in keys if key not in taken}
        for key, heading in mapped.items():
            self._keys_under.setdefault(key_of(heading), []).append(key)

    def _keys_in(self, cells: list[str]) -> list[str]:
        return [key for cell in cells for key in self._keys_under.get(key_of(cell), ())]

    def first_header(self) -> int | None:
        """The first row of keys that has a key for a number; else the row with the most keys."""
        best, most = None, 0
        for row, cells in self.grid.rows(_SEARCHED_ROWS):
            if self._is_header(cells):
                return row
            known = len(self._keys_in(cells))
            if known > most and not any(map(is_quantity, cells)):
                best, most = row, known
        return best

    def fits(self) -> bool:
        return any(self._is_header(cells) for _, cells in self.grid.rows(_SEARCHED_ROWS))

    def known_keys(self) -> int:
        row = self.first_header()
        return 0 if row is None else len(self._keys_in(self.grid.row(row)))

    def _is_header(self, cells: list[str]) -> bool:
        known = set(self._keys_in(cells))
        has_size = any(key in self.numbers for key in known)
        return (
            len(known) >= 2
            and has_size
            and not any(
                is_quantity(c) and key_of(c) not in self._taken for c in cells if len(known) < 3
            )
        )

    def blocks(self) -> list[Block]:
        """With every row below each header, totals and footers too."""
        start = self.first_header()
        if start is None:
            raise self._no_header()
        blocks = list(self._blocks(start))
        self._refuse_data_above(blocks[0])
        return blocks

    def data(self, blocks: list[Block]) -> list[Block]:
        """The blocks without their totals and footers."""
        merged: list[Block] = []
        for block in blocks:
            rows = self._data_rows(block)
            # A header repeated on every page would cut the columns into thousands of pieces.
            if merged and block.headings == merged[-1].headings:
                merged[-1].rows += rows
            else:
                merged.append(replace(block, rows=rows))
        return merged

    def _data_rows(self, block: Block) -> list[int]:
        grid, sizes, rows = self.grid, self._size_columns(block), list(block.rows)
        sample = [grid.row(row) for row in rows[:50] if _has_size(grid.row(row), sizes)]
        while rows and _is_footer(grid, rows, sizes, sample):
            rows.pop()

        def is_wanted(row: int) -> bool:
            source, alone = self._source, np.array([row])
            return (
                not source
                or wanted_rows(grid, block.header(grid), alone, source, are_data=False)[0]
            )

        labels = [at for at in range(len(block.headings)) if at not in sizes]
        keys = [at for at in labels if at in block.keys.values()]
        return without_totals(grid, rows, sizes, keys, labels, is_wanted)

    def _blocks(self, start: int) -> Iterator[Block]:
        block = self._block(start)
        sizes, rows = self._size_columns(block), self.grid.filled[self.grid.filled > start]
        # Nearly every row is data, which the first block's sizes show without decoding it.
        first_sizes, is_data = sizes, np.zeros(len(rows), bool)
        for at in sizes:
            is_data |= self.grid.column(at, rows).end_in_digits()
        for row, is_plain in zip(rows.tolist(), is_data.tolist(), strict=True):
            if is_plain and sizes == first_sizes:
                block.rows.append(row)
                continue
            if not any(cells := self.grid.row(row)):
                continue
            has_size = any(cells[at][-1:].isdigit() for at in sizes if at < len(cells))
            if not has_size and self._is_header(cells):
                yield block
                block = self._block(row)
                sizes = self._size_columns(block)
            elif has_size or not _is_comment(cells, sizes):
                block.rows.append(row)
        yield block

    def _refuse_data_above(self, block: Block) -> None:
        """Rows like the data above the first header that is known would be lost as titles."""
        sizes, rows = self._size_columns(block), self.grid.filled
        alike = [
            row
            for row in rows[rows < block.header_row].tolist()
            if self.grid.widths[row] >= len(block.headings)
            and _has_size(cells := self.grid.row(row), sizes)
            and 2 * sum(map(bool, cells)) > len(block.headings)
            and not NOTE.match(next(filter(None, cells)))
        ]
        if len(alike) > 2 or (alike and len(block.headings) > 3):
            raise self.grid.error(
                "this row looks like data, but comes before the header on line "
                f"{self.grid.place(block.header_row).line}; move it below, or delete it",
                alike[0],
            )

    def _size_columns(self, block: Block) -> list[int]:
        return sorted({at for key, at in block.keys.items() if key in self.numbers})

    def _block(self, row: int) -> Block:
        headings = [cell or f"column {at}" for at, cell in enumerate(self.grid.row(row), 1)]
        keys: dict[str, int] = {}
        for column, heading in enumerate(headings):
            for key in self._keys_in([heading]):
                if keys.setdefault(key, column) != column:
                    message = f"two columns are headed '{key_of(heading)}'; rename or delete one"
                    raise self.grid.error(message, row, column)
        return Block(row, headings, keys)

    def _no_header(self) -> InputError:
        row, cells = max(
            islice(self.grid.rows(), 20), key=lambda r: sum(map(bool, r[1])), default=(0, [])
        )
        if not cells:
            return InputError(f"{self.grid.name} is empty; write at least its header")
        return self.grid.error(
            f"no header has a known key, among {listing(map(quoted, filter(None, cells)), 6)}; "
            f"head the columns with keys such as {listing(sorted(self.keys), 40)}",
            row,
        )


def _is_comment(cells: list[str], sizes: list[int]) -> bool:
    is_marked = cells[0].startswith(("# ", "//")) and not _has_size(cells, sizes)
    return is_marked or all(map(RULE.fullmatch, cells))


def _has_size(cells: list[str], sizes: list[int]) -> bool:
    return any(is_quantity(cell_at(cells, at)) for at in sizes)


def _is_footer(grid: Grid, rows: list[int], sizes: list[int], sample: list[list[str]]) -> bool:
    """Whether the last row is a note or a count of the rows, and not a record with a blank size."""
    row = rows[-1]
    cells = grid.row(row)
    label, *others = filter(None, cells)
    if _has_size(cells, sizes):
        return bool(COUNT.match(label)) and others == [str(len(rows) - 1)]
    columns = [{cell_at(other, at) for other in sample} for at in range(len(cells))]
    if any(cell in seen for cell, seen in zip(cells, columns, strict=True) if cell):
        return False
    if NOTE.match(label):
        return len(others) <= 3
    if len(label.split()) < 5 and is_quantity(label.split()[-1]):
        return False
    words, is_set_apart = len(label.split()), len(rows) > 1 and row > rows[-2] + 1
    is_unlike = not any(" " in text for text in columns[cells.index(label)])
    return not others and (
        words >= 6 or (words >= 2 and is_unlike and (is_set_apart or len(cells) == 1 or words >= 3))
    )
