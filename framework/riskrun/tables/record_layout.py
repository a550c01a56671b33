"""Which rows of a table of records are headers, data, totals and notes.

A row that is in doubt is kept as data or refused. It is never dropped.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import islice

from riskrun.errors import InputError, listing
from riskrun.tables.grid import Grid
from riskrun.tables.spelling import is_quantity, number_in
from riskrun.tables.words import JUST_TOTAL, NOTE, RULE, STATISTIC, TOTAL, folded, quoted

_SEARCHED_ROWS = 200


@dataclass
class Block:
    """A header and its rows."""

    header_row: int
    names: list[str]
    """Each column's key, or its header as written."""
    rows: list[int] = field(default_factory=list)


def key_of(cell: str) -> str:
    return folded(cell).lstrip("# ").replace(" ", "_")


class RecordLayout:
    def __init__(self, grid: Grid, keys: Collection[str], numbers: Collection[str]) -> None:
        self.grid, self.keys, self.numbers = grid, keys, numbers

    def first_header(self) -> int | None:
        """The first row of keys that has a key for a number; else the row with the most keys."""
        best, most = None, 0
        for row, cells in self.grid.rows(_SEARCHED_ROWS):
            if self._is_header(cells):
                return row
            known = sum(key_of(cell) in self.keys for cell in cells)
            if known > most and not any(map(is_quantity, cells)):
                best, most = row, known
        return best

    def fits(self) -> bool:
        return any(self._is_header(cells) for _, cells in self.grid.rows(_SEARCHED_ROWS))

    def _is_header(self, cells: list[str]) -> bool:
        known = {key for key in map(key_of, cells) if key in self.keys}
        has_size = any(key in self.numbers for key in known)
        return (
            len(known) >= 2
            and has_size
            and not any(is_quantity(c) for c in cells if len(known) < 3)
        )

    def blocks(self) -> list[Block]:
        start = self.first_header()
        if start is None:
            raise self._no_header()
        blocks = list(self._blocks(start))
        for block in blocks:
            block.rows = _Sorter(self.grid, block, self.numbers, self.keys).data_rows()
        # A header repeated on every page would cut the columns into thousands of pieces.
        merged = blocks[:1]
        for block in blocks[1:]:
            if block.names == merged[-1].names:
                merged[-1].rows += block.rows
            else:
                merged.append(block)
        return merged

    def _blocks(self, start: int) -> Iterator[Block]:
        block = self._block(start)
        sizes = self._size_columns(block)
        for row, cells in self.grid.rows():
            if row <= start:
                continue
            has_size = any(cells[at][-1:].isdigit() for at in sizes if at < len(cells))
            if not has_size and self._is_header(cells):
                yield block
                block = self._block(row)
                sizes = self._size_columns(block)
            elif has_size or not all(map(RULE.fullmatch, cells)):
                block.rows.append(row)
        yield block

    def _size_columns(self, block: Block) -> list[int]:
        return [at for at, name in enumerate(block.names) if name in self.numbers]

    def _block(self, row: int) -> Block:
        names = [key_of(c) if key_of(c) in self.keys else c for c in self.grid.row(row)]
        seen = set()
        for column, name in enumerate(names):
            if name in self.keys and name in seen:
                raise self.grid.error(
                    f"two columns are headed '{name}'; rename or delete one", row, column
                )
            seen.add(name)
        return Block(row, names)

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


class _Sorter:
    """Takes the notes and totals out of one block's rows."""

    def __init__(
        self, grid: Grid, block: Block, numbers: Collection[str], keys: Collection[str]
    ) -> None:
        self.grid, self.rows = grid, block.rows
        self.sizes = [at for at, name in enumerate(block.names) if name in numbers]
        self.text_keys = [
            at for at, name in enumerate(block.names) if name in keys and name not in numbers
        ]
        self.width = len(block.names)

    def data_rows(self) -> list[int]:
        rows = list(self.rows)
        while rows and self._is_footer(rows[-1], rows):
            rows.pop()
        kept: list[int] = []
        since = 0
        for row in rows:
            cells = self._cells(row)
            label = next((cell for cell in cells if cell), "")
            if label.startswith(("#", "//")) and self._is_note(cells, False):
                continue
            totals = [
                cell
                for cell in cells
                if len(cell) > 1 and not cell[-1].isdigit() and TOTAL.search(cell)
            ]
            unlabelled = row == rows[-1] and not any(
                cells[at] for at in range(self.width) if at not in self.sizes
            )
            if (totals or unlabelled) and self._is_total(row, totals, kept, since, row == rows[-1]):
                since = len(kept)
            else:
                kept.append(row)
        return kept

    def _cells(self, row: int) -> list[str]:
        cells = self.grid.row(row)
        return cells + [""] * (self.width - len(cells))

    def _is_footer(self, row: int, rows: list[int]) -> bool:
        previous = rows[-2] if len(rows) > 1 else row - 1
        return self._is_note(
            self._cells(row), set_apart=row > previous + 1, alone=self.grid.widths[row] == 1
        )

    def _is_note(self, cells: list[str], set_apart: bool, alone: bool = False) -> bool:
        filled = [cell for cell in cells if cell]
        if any(is_quantity(cells[at]) for at in self.sizes):
            label = filled[0]
            is_count = STATISTIC.fullmatch(label.rstrip(": ")) or label.lower().startswith(
                "number of"
            )
            return len(filled) == 2 and bool(
                label.endswith(":") or (is_count and " " in label) or (is_count and set_apart)
            )
        if NOTE.match(filled[0]):
            return len(filled) <= 3 or filled[0].startswith(("#", "//"))
        words = len(filled[0].split())
        return len(filled) == 1 and (
            words >= 5
            or (words >= 2 and (set_apart or alone))
            or (set_apart and alone and len(filled[0]) > 6)
        )

    def _is_total(
        self, row: int, labels: list[str], kept: list[int], since: int, is_last: bool
    ) -> bool:
        cells = self._cells(row)
        lacks_text = self._lacks_text(cells, labels, kept)
        if (
            len(labels)
            and not lacks_text
            and not any(map(JUST_TOTAL.fullmatch, labels))
            and not is_last
            and not self._adds_up(cells, kept[since:][-200:])
        ):
            return False
        if self._adds_up(cells, kept[since:]) or (since and is_last and self._adds_up(cells, kept)):
            return True
        if not any(map(JUST_TOTAL.fullmatch, labels)):
            return False
        if lacks_text or not any(cells[at] for at in self.sizes):
            return True
        if not is_last and any(cells[at] and cells[at] not in labels for at in self.text_keys):
            return False
        raise self.grid.error(
            f"this row is labelled {quoted(labels[0])}, but is not the sum of the rows above; "
            "delete it if it is a total, or else call it something else",
            row,
            cells.index(labels[0]),
        )

    def _lacks_text(self, cells: list[str], labels: list[str], kept: list[int]) -> bool:
        """Whether a row leaves blank a key that the rows above all have, and has no other."""
        if any(cells[at] and cells[at] not in labels for at in self.text_keys) or not kept:
            return False
        above = [self._cells(row) for row in kept[-20:]]
        return any(not cells[at] and all(other[at] for other in above) for at in self.text_keys)

    def _adds_up(self, cells: list[str], rows: list[int]) -> bool:
        sizes = [at for at in self.sizes if cells[at]]
        if not sizes or len(rows) < 2:
            return False
        above = [self._cells(row) for row in rows]
        return any(
            _is_sum(cells[at], [other[at] for other in above], mark)
            for at in sizes
            for mark in ".,"
        )


def _is_sum(total: str, parts: list[str], mark: str) -> bool:
    stated = number_in(total, mark)
    terms = [term for part in parts if (term := number_in(part, mark))]
    return (
        stated is not None
        and len(terms) > 1
        and math.isclose(stated, sum(terms), rel_tol=1e-6, abs_tol=1e-9)
    )
