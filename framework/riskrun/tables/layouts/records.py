"""A table with one column per key, such as positions."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskrun.core import limits
from riskrun.core.arrays import Indices
from riskrun.core.errors import InputError, Place
from riskrun.tables.cells.date_spelling import resembles_date, serial_day
from riskrun.tables.cells.dates import DateColumn, date_order, not_a_date
from riskrun.tables.cells.numbers import MOST_ERRORS, NumberReader, joined
from riskrun.tables.cells.spelling import currency_in, is_missing, why_not_a_number
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.header import Header
from riskrun.tables.layouts.record_layout import Block, RecordLayout
from riskrun.tables.layouts.rows import nothing_wanted, refuse_shifted, wanted_rows
from riskrun.tables.layouts.totals import refuse_unlabelled_total
from riskrun.tables.source import TableSource
from riskrun.tables.words import plain, quoted

Value: TypeAlias = str | float | date
_MOST_OTHER_ROWS = 1_000
"""Allows for titles, headers and totals when rows are counted before they are read."""


@dataclass(frozen=True, slots=True)
class Row:
    """One record. Blank cells are left out."""

    cells: dict[str, Value]
    _grid: Grid
    _row: int
    _columns: Mapping[str, int]
    _signed: Collection[str]

    def signs(self) -> dict[str, str]:
        """The currency sign of each number that is written with one."""
        keys = [key for key in self._signed if isinstance(self.cells.get(key), float)]
        cells = self._grid.row(self._row) if keys else []
        return {key: sign for key in keys if (sign := currency_in(cells[self._columns[key]]))}

    def place(self, key: str | None = None) -> Place:
        """The cell of a key, or else the start of the row."""
        return self._grid.place(self._row, self._columns.get(key or "", 0))


@dataclass(frozen=True)
class Kinds:
    """The keys that a caller knows, and what their cells hold."""

    keys: Collection[str]
    numbers: Collection[str]
    dates: Collection[str]
    numbers_or_text: Collection[str]

    def of(self, key: str) -> "_Kind":
        return _Kind(*(key in keys for keys in vars(self).values()))


class _Kind(NamedTuple):
    is_key: bool
    number: bool
    date: bool
    number_or_text: bool


OwnKinds: TypeAlias = Callable[[Mapping[str, str]], Kinds]
"""Gives the keys that a row takes from the text in its deciding columns, such as its `type`."""


def records_of(
    grid: Grid,
    source: TableSource,
    kinds: Kinds,
    deciding: Sequence[str] = (),
    own_kinds: OwnKinds | None = None,
) -> list[Row]:
    """Under a key that its row does not take, a cell that is not of its kind stays text."""
    if not source.where and len(grid.filled) > limits.MAX_POSITIONS + _MOST_OTHER_ROWS:
        raise _too_many(grid, source)
    blocks = RecordLayout(grid, kinds.keys, kinds.numbers).blocks()
    rows = [_wanted(grid, block, source) for block in blocks]
    every = np.array([row for block in blocks for row in block.rows], np.intp)
    if len(every) and not sum(map(len, rows)):
        raise nothing_wanted(grid, _header(grid, blocks[0]), every, source)
    if sum(map(len, rows)) > limits.MAX_POSITIONS:
        raise _too_many(grid, source)
    reader = _ColumnReader(grid, source, kinds, blocks, every)
    records = [
        record
        for block, own in zip(blocks, rows, strict=True)
        for record in reader.records(block, own, deciding, own_kinds or (lambda _: kinds))
    ]
    if reader.errors:
        raise joined(reader.errors)
    return records


def _too_many(grid: Grid, source: TableSource) -> InputError:
    return source.error(
        f"{grid.name} is over the limit of 1M positions; net them, or split the book"
    )


def _header(grid: Grid, block: Block) -> Header:
    return Header({block.header_row: grid.row(block.header_row), -1: block.names})


def _wanted(grid: Grid, block: Block, source: TableSource) -> Indices:
    rows = np.array(block.rows, np.intp)
    return rows[wanted_rows(grid, _header(grid, block), rows, source)]


class _ColumnReader:
    """Types the cells column by column, and gathers what is wrong with them."""

    def __init__(
        self, grid: Grid, source: TableSource, kinds: Kinds, blocks: Sequence[Block], rows: Indices
    ) -> None:
        self.grid, self.source, self.kinds = grid, source, kinds
        self.errors: list[InputError] = []
        self._signed: list[str] = []
        dated = [
            self._dates(column, np.array(block.rows, np.intp))
            for block in blocks
            for column, name in enumerate(block.names)
            if name in kinds.dates
        ]
        self.order = date_order(dated)
        dotted = any(column.is_dotted() for column in dated)
        self.numbers = NumberReader(grid, rows, source.decimal, (), dotted)

    def records(
        self, block: Block, rows: Indices, deciding: Sequence[str], own_kinds: OwnKinds
    ) -> list[Row]:
        columns: dict[str, int] = {}
        for column, name in enumerate(block.names):
            if name:
                columns[f"{name} {column + 1}" if name in columns else name] = column
        used = [column for name, column in columns.items() if name in self.kinds.keys]
        refuse_shifted(self.grid, rows, len(block.names), used)
        read = cache(lambda key, kind: self._values(key, columns[key], rows, kind))
        deciding = [key for key in deciding if key in columns]
        texts = [read(key, _Kind(True, False, False, False))[0] for key in deciding]
        by_type: dict[int, tuple[Kinds, list[int]]] = {}
        for at, *cells in zip(range(len(rows)), *texts, strict=True):
            own = own_kinds({key: cell for key, cell in zip(deciding, cells, strict=True) if cell})
            by_type.setdefault(id(own), (own, []))[1].append(at)
        table = np.empty((len(columns), len(rows)), object)
        for (own, group), (place, key) in product(by_type.values(), enumerate(columns)):
            values, bad, error = read(key, (own if key in own.keys else self.kinds).of(key))
            table[place, group] = values[group]
            if key in own.keys and len(bad):
                self.errors += map(error, np.intersect1d(bad, group)[: MOST_ERRORS + 1])
        return [
            Row(
                {key: v for key, v in zip(columns, cells, strict=True) if v is not None},
                self.grid,
                row,
                columns,
                self._signed,
            )
            for row, *cells in zip(rows.tolist(), *table.tolist(), strict=True)
        ]

    def _values(
        self, key: str, column: int, rows: Indices, kind: _Kind
    ) -> tuple[NDArray[np.object_], Indices, Callable[[int], InputError]]:
        """The cells, where those stand that are not of this kind, and the error for one."""
        values, left, mark = np.full(len(rows), None, object), np.arange(len(rows)), "."
        if kind.date:
            dates = self._dates(column, rows).dates(self.order)
            values[:] = dates.tolist()
            left = left[np.isnat(dates)]
        if kind.number or kind.number_or_text:
            numbers = self.numbers.read(self.numbers.column(column, rows[left]))
            there, mark = ~np.isnan(numbers.values), numbers.mark
            values[left[there]] = numbers.values[there].tolist()
            if numbers.currencies and key not in self._signed:
                self._signed.append(key)
            if not len(numbers.bad):
                refuse_unlabelled_total(self.grid, rows[left], column, numbers.values)
            left = left[numbers.bad]
        texts, which = self.grid.column(column, rows[left]).distinct()
        kept = [_text(text, kind) for text in texts]
        values[left] = np.array(kept, object)[which]
        bad = left[np.array([text is not None for text in kept], bool)[which]]

        def error(at: int) -> InputError:
            if kind.date:
                return self._bad_date(rows[at], column, kind)
            message = why_not_a_number(self.grid.cell(rows[at], column), mark)
            return self.grid.error(message, rows[at], column)

        return values, bad if kind.date or kind.number else bad[:0], error

    def _dates(self, column: int, rows: Indices) -> DateColumn:
        dates = DateColumn.read(self.grid, column, rows, self.source.date_format, days_only=True)
        # Beside spelt dates a far-off serial is suspect in a history, but usual for a maturity.
        undated = np.flatnonzero(~dates.dated)
        texts, which = self.grid.column(column, rows[undated]).distinct()
        dates.days[:, undated] = np.array([serial_day(text) for text in texts], np.int64)[which]
        return dates

    def _bad_date(self, row: int, column: int, kind: _Kind) -> InputError:
        text = self.grid.cell(row, column)
        if kind.number and not resembles_date(text):
            return self.grid.error(
                f"{quoted(text)} is neither a number nor a date; "
                "write years like 2.5, or a date like 2030-01-31",
                row,
                column,
            )
        return not_a_date(self.grid, row, column, self.source.date_format)


def _text(text: str, kind: _Kind) -> str | None:
    """NA and NULL can be tickers, but a dash or N/A in a key's column is a blank."""
    is_blank = is_missing(text) and (kind.date or not text.isalpha())
    return None if kind.is_key and is_blank else plain(text) or None
