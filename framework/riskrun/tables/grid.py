"""A table's cells as one buffer and offsets, so that an unused column costs next to nothing."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import zip_longest
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskrun.core.arrays import Flags, Indices
from riskrun.core.errors import InputError, Place
from riskrun.tables.stored import NOTHING, Stored, Trait, stored_of, text_of
from riskrun.tables.words import PADDING

WIDEST = 64
"""Cells of up to this many bytes can be handled as one array."""

_MARGIN = b" " * (WIDEST + 1)
"""Stands after the cells, so that a window on any of them is inside the buffer."""
_CHUNK = 1 << 18


_ALPHANUMERIC = np.array([bytes([code]).isalnum() for code in range(256)])


@dataclass(frozen=True)
class Origin:
    """Where a grid came from, and how it was read."""

    file: str
    sheet: str | None = None
    """Its name, if the file has other sheets."""
    facts: dict[str, str] = field(default_factory=dict)
    delimiter: str | None = None
    counts_from_1904: bool = False
    """Whether a workbook's serial dates do."""
    quirks: frozenset[str] = frozenset()
    """What it has that an earlier release misread, for `verify` to name."""
    this_year: Callable[[], int] = lambda: date.today().year
    """Asked only for a two-digit year, since the run then has to record the answer."""


@dataclass(frozen=True)
class Cells:
    """Some cells of a grid."""

    data: bytes
    starts: Indices
    lengths: Indices
    typed: Stored | None

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Flags | Indices | slice) -> "Cells":
        typed = None if self.typed is None else self.typed[which]
        return Cells(self.data, self.starts[which], self.lengths[which], typed)

    def having(self, trait: Trait) -> Flags:
        if self.typed is None:
            return np.zeros(len(self), bool)
        return np.asarray(self.typed["traits"] & trait.value != 0)

    def padded(self, width: int) -> NDArray[np.uint8]:
        """The first bytes of each cell as a row of a matrix, filled up with zeros."""
        windows = np.ndarray(len(self.data) - WIDEST, f"V{width}", self.data, strides=(1,))
        matrix = windows[self.starts].view(np.uint8).reshape(len(self), width)
        matrix *= np.tri(width + 1, width, -1, np.uint8).take(self.lengths, axis=0, mode="clip")
        return matrix

    def end_in_digits(self) -> Flags:
        last = np.frombuffer(self.data, np.uint8)[self.starts + self.lengths - 1]
        return (self.lengths > 0) & (last >= ord("0")) & (last <= ord("9"))

    def are_codes(self) -> Flags:
        """Which are one word of ASCII letters and digits that ends in a digit, like E1042."""
        text = self.padded(min(int(self.lengths.max(initial=1)), WIDEST))
        is_inside = _ALPHANUMERIC[text].sum(axis=1) == self.lengths
        return np.asarray(is_inside & self.end_in_digits())

    def distinct(self) -> tuple[list[str], Indices]:
        """The texts that occur, and which of them each cell holds."""
        spans = zip(self.starts.tolist(), (self.starts + self.lengths).tolist(), strict=True)
        numbered: dict[bytes, int] = {}
        which = [numbered.setdefault(self.data[start:end], len(numbered)) for start, end in spans]
        return [cell.decode().strip(PADDING) for cell in numbered], np.array(which, np.intp)

    def texts(self) -> list[str]:
        texts, which = self.distinct()
        return [texts[number] for number in which.tolist()]


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells, which count from 0. A row may be shorter than the others."""

    origin: Origin
    _data: bytes
    _separator: str
    _starts: NDArray[np.integer]
    """Where each cell starts in `_data`, and where one after the last would."""
    _first: Indices
    """The number of each row's first cell, and of one after the last."""
    _lines: Indices | None = None
    _typed: Stored | None = None
    _turned: "Grid | None" = None

    @classmethod
    def split(cls, origin: Origin, text: bytes, delimiter: str) -> Self:
        """The grid of UTF-8 lines that have no quotes."""
        data = b"".join([text, b"" if text.endswith(b"\n") else b"\n", _MARGIN])
        starts = _starts(data, delimiter + "\n")
        return cls(origin, data, delimiter, starts, np.searchsorted(starts, _starts(data, "\n")))

    @classmethod
    def of(
        cls,
        origin: Origin,
        rows: Iterable[tuple[int, Sequence[str]]],
        typed: Stored | None = None,
        turned: "Grid | None" = None,
    ) -> Self:
        """The grid of rows that each come with their line number."""
        lines, widths, parts = [], [0], []
        for line, cells in rows:
            text = "\0".join(cells)
            if text.count("\0") >= max(len(cells), 1):
                text = "\0".join(cell.replace("\0", "") for cell in cells)
            lines.append(line)
            widths.append(len(cells) or 1)
            parts.append(text.encode(errors="replace"))
        data = b"\0".join([*parts, _MARGIN])
        starts, numbered = _starts(data, "\0"), np.array(lines, np.intp)
        return cls(origin, data, "\0", starts, np.cumsum(widths), numbered, typed, turned)

    def __len__(self) -> int:
        return len(self._first) - 1

    @cached_property
    def widths(self) -> Indices:
        return np.diff(self._first)

    @cached_property
    def filled(self) -> Indices:
        """The rows that hold more than delimiters."""
        return np.flatnonzero(np.diff(self._starts[self._first]) > self.widths)

    @cached_property
    def traits(self) -> Trait:
        """Those that any of its cells has."""
        return Trait(0 if self._typed is None else int(np.bitwise_or.reduce(self._typed["traits"])))

    def row(self, row: int) -> list[str]:
        start, end = self._starts[self._first[row]], self._starts[self._first[row + 1]]
        cells = self._data[start : end - 1].decode().split(self._separator)
        return [cell.strip(PADDING) for cell in cells]

    def mentions(self, name: str) -> bool:
        """Whether any cell may spell this name, in any case and with spaces for underscores."""
        pattern = b"[ _]+".join(re.escape(word.encode()) for word in name.split("_"))
        return re.search(pattern, self._data, re.I) is not None

    def cell(self, row: int, column: int) -> str:
        return self.column(column, np.array([row])).texts()[0]

    def rows(self, most: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not empty, with their numbers."""
        for row in map(int, self.filled[:most]):
            if any(cells := self.row(row)):
                yield row, cells

    def column(self, column: int, rows: Indices) -> Cells:
        return self.block(np.array([column]), rows)

    def block(self, columns: Indices, rows: Indices) -> Cells:
        """The cells of some columns, row by row. Those past the end of a row are blank."""
        cells = (self._first[rows][:, None] + columns).ravel()
        starts = self._starts.take(cells, mode="clip").astype(np.intp)
        lengths = self._starts[1:].take(cells, mode="clip") - starts - 1
        typed = None if self._typed is None else self._typed.take(cells, mode="clip")
        widths = self.widths[rows]
        if len(rows) and widths.min() <= columns.max():
            absent = (widths[:, None] <= columns).ravel()
            starts[absent], lengths[absent] = 0, 0
            if typed is not None:
                typed[absent] = NOTHING
        return Cells(self._data, starts, lengths, typed)

    def part(self, start: int, stop: int) -> "Grid":
        """These rows alone. Their places are still those of the file."""
        first = self._first[start : stop + 1]
        lines = np.arange(1, len(self) + 1) if self._lines is None else self._lines
        cells = slice(first[0], first[-1])
        return replace(
            self,
            _starts=self._starts[cells.start : cells.stop + 1],
            _first=first - first[0],
            _lines=lines[start:stop],
            _typed=None if self._typed is None else self._typed[cells],
        )

    def turned(self) -> "Grid":
        """The grid with rows for columns. Its places are still those of the file."""
        columns = zip_longest(*(self.row(row) for row in self.filled), fillvalue="")
        typed = None
        if self._typed is not None:
            typed = self._typed.reshape(len(self), -1)[self.filled].T.ravel()
        return Grid.of(self.origin, enumerate(columns), typed, self)

    @property
    def is_turned(self) -> bool:
        return self._turned is not None

    def place(self, row: int, column: int = 0) -> Place:
        if self._turned is not None:
            filled = self._turned.filled
            return self._turned.place(filled[min(column, len(filled) - 1)], row)
        line = row + 1 if self._lines is None else self._lines[row]
        return Place(self.origin.file, int(line), int(column) + 1)

    def error(self, message: str, row: int, column: int = 0) -> InputError:
        sheet = f"in '{self.origin.sheet}', " if self.origin.sheet else ""
        return InputError(sheet + message, place=self.place(row, column))

    @property
    def name(self) -> str:
        """The file, and the sheet if it has several."""
        file, sheet = self.origin.file, self.origin.sheet
        return f"'{sheet}' of {file}" if sheet else file


Sheets: TypeAlias = dict[str, Callable[[], Grid]]
"""The sheets of a workbook or the files of a zip by name, each read when it is first asked for."""


def _starts(data: bytes, separators: str) -> NDArray[np.integer]:
    """Where the pieces between these characters start. Chunks keep the memory that it takes low."""
    codes, kind = np.frombuffer(data, np.uint8), np.int32 if len(data) < 2**31 else np.int64
    starts = [np.zeros(1, kind)]
    for offset in range(0, len(codes), _CHUNK):
        chunk = codes[offset : offset + _CHUNK]
        ends = np.logical_or.reduce([chunk == code for code in separators.encode()])
        starts.append(np.flatnonzero(ends).astype(kind) + (offset + 1))
    return np.concatenate(starts)


def cell_at(cells: Sequence[str], column: int) -> str:
    """A cell of a row, which is blank past the row's end."""
    return cells[column] if column < len(cells) else ""


def typed_grid(
    origin: Origin, rows: Sequence[Sequence[object]], traits: Iterable[tuple[int, int, Trait]] = ()
) -> Grid:
    """The grid of equally long rows whose numbers and dates are such, and not text."""
    typed = stored_of(rows)
    for row, column, trait in traits:
        typed["traits"][row * len(rows[0]) + column] |= trait.value
    return Grid.of(origin, enumerate(([text_of(cell) for cell in row] for row in rows), 1), typed)
