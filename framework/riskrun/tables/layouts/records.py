"""A table with one column per key, such as positions."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from riskrun.core import limits
from riskrun.core.arrays import Indices
from riskrun.core.errors import InputError, Place, Problems, suggestion
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.numbers import MOST_ERRORS, joined
from riskrun.tables.cells.spelling import currency_in
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.formulas import uncalculated
from riskrun.tables.layouts.record_cells import CellReader, Kind, TypedCells, meanings_of
from riskrun.tables.layouts.record_layout import Block, RecordLayout, key_of, named_labels
from riskrun.tables.layouts.rows import refuse_shifted
from riskrun.tables.layouts.where import nothing_wanted, wanted_rows, where_columns
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded

Value: TypeAlias = str | float | date
_MOST_OTHER_ROWS = 1_000
"""Allows for titles, headers and totals when rows are counted before they are read."""
_TERMS, _YEARS_AHEAD = ("maturity", "expiry", "start"), 79
"""The keys whose two-digit years are around `as_of`, and how far after it they may be."""


@dataclass(frozen=True, slots=True)
class Row:
    """One record. Blank cells are left out."""

    cells: dict[str, Value]
    labels: dict[str, str]
    """The text under the columns that are none of its keys."""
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
        """The cell of a key or a label, or else the start of the row."""
        return self._grid.place(self._row, self._columns.get(key or "", 0))


@dataclass(frozen=True, eq=False)
class Kinds:
    """The keys that a caller knows, and what their cells hold."""

    keys: Collection[str]
    numbers: Collection[str]
    dates: Collection[str]
    numbers_or_text: Collection[str]

    def of(self, key: str) -> Kind:
        return Kind(*(key in keys for keys in vars(self).values()))


OwnKinds: TypeAlias = Callable[[Mapping[str, str]], Kinds]
"""Gives the keys that a row takes from the text in its deciding columns, such as its `type`."""


class RecordTable:
    """A table's headers, and the rows of data below each that `where` keeps."""

    def __init__(
        self, grid: Grid, source: TableSource, kinds: Kinds, as_of: date | None = None
    ) -> None:
        self.grid, self.source, self.kinds, self._as_of = grid, source, kinds, as_of
        self.needs_as_of = False
        """Whether a two-digit year of a term has been read, and there was no `as_of` to go by."""
        self._last_years = dict.fromkeys(_TERMS, self._last_year)
        if not source.where and len(grid.filled) > limits.MAX_POSITIONS + _MOST_OTHER_ROWS:
            raise self._too_many()
        layout = RecordLayout(grid, kinds.keys, kinds.numbers, source)
        blocks = layout.blocks()
        self._check_names(blocks)
        self.blocks = layout.data(blocks)
        self.kept = [self._wanted(block) for block in self.blocks]
        self._every = np.array([row for block in self.blocks for row in block.rows], np.intp)
        if len(self._every) and not sum(map(len, self.kept)):
            raise nothing_wanted(grid, self.blocks[0].header(grid), self._every, source)
        if sum(map(len, self.kept)) > limits.MAX_POSITIONS:
            raise self._too_many()

    def _last_year(self) -> int:
        self.needs_as_of = self._as_of is None
        return (self._as_of.year if self._as_of else self.grid.origin.this_year()) + _YEARS_AHEAD

    def label_columns(self, block: Block) -> dict[str, int]:
        """The columns that hold no key, or that `labels` names too."""
        named, written = named_labels(self.source), self.grid.row(block.header_row)
        columns: dict[str, int] = {}
        for column, heading in enumerate(block.headings):
            is_free = written[column] and column not in block.keys.values()
            if is_free or key_of(heading) in named:
                columns[f"{heading} {column + 1}" if heading in columns else heading] = column
        return columns

    def heading(self, name: str) -> str:
        """How the table heads a key or a label."""
        return next((b.headings[b.keys[name]] for b in self.blocks if name in b.keys), name)

    def translates(self, name: str, text: str) -> bool:
        return folded(text) in meanings_of(self.source).get(key_of(name), ())

    def uncalculated(self, rows: Sequence[Row]) -> list[Place]:
        """The formulas without a true value under these rows' keys, or under `where`."""
        found = []
        for block, kept in zip(self.blocks, self.kept, strict=True):
            filters = where_columns(block.header(self.grid), self.source)
            found += uncalculated(self.grid, np.array(block.rows, np.intp), filters)
            if under_keys := uncalculated(self.grid, kept, block.keys.values()):
                used = {row.place(key) for row in rows for key in row.cells}
                found += [place for place in under_keys if place in used]
        return found

    def rows(self, deciding: Sequence[str] = (), own_kinds: OwnKinds | None = None) -> list[Row]:
        """A key that its row does not take is one of its labels, whatever the cell holds."""
        dated = [
            (key, column, np.array(block.rows, np.intp))
            for block in self.blocks
            for key, column in block.keys.items()
            if key in self.kinds.dates
        ]
        reader = CellReader(self.grid, self.source, self._every, dated, self._last_years)
        errors: list[InputError] = []
        found = [
            row
            for block, rows in zip(self.blocks, self.kept, strict=True)
            for row in self._rows(reader, block, rows, deciding, own_kinds, errors)
        ]
        if errors:
            raise joined(errors)
        return found

    def _rows(
        self,
        reader: CellReader,
        block: Block,
        rows: Indices,
        deciding: Sequence[str],
        own_kinds: OwnKinds | None,
        errors: list[InputError],
    ) -> list[Row]:
        refuse_shifted(self.grid, rows, len(block.headings), list(block.keys.values()))

        @cache
        def typed(key: str, kind: Kind) -> TypedCells:
            return reader.typed(key, block.keys[key], rows, kind)

        labelled = self.label_columns(block)
        texts = {name: reader.typed(name, at, rows, Kind()).values for name, at in labelled.items()}
        deciders = {key: typed(key, Kind(True)).values for key in deciding if key in block.keys}
        groups: dict[Kinds, list[int]] = {}
        for at, cells in enumerate(_by_row(deciders, slice(None), len(rows))):
            groups.setdefault(own_kinds(cells) if own_kinds else self.kinds, []).append(at)
        found, columns = np.empty(len(rows), object), labelled | block.keys
        for own, group in groups.items():
            mine = {key: typed(key, own.of(key)) for key in block.keys if key in own.keys}
            for each in mine.values():
                errors += map(each.error, np.intersect1d(each.bad, group)[: MOST_ERRORS + 1])
            others = {
                key: _as_labels(typed(key, self.kinds.of(key)).values)
                for key in block.keys
                if key not in mine
            }
            values = {key: each.values for key, each in mine.items()}
            signed = [key for key in mine if mine[key].has_signs]
            parts = (_by_row(part, group, len(group)) for part in (values, others | texts))
            found[group] = [
                Row(cells, labels, self.grid, row, columns, signed)
                for row, cells, labels in zip(rows[group].tolist(), *parts, strict=True)
            ]
        return list(found)

    def _check_names(self, blocks: Sequence[Block]) -> None:
        """A key of the source that is about no column would be ignored."""
        source, problems = self.source, Problems()
        headings = list(dict.fromkeys(heading for block in blocks for heading in block.headings))
        keys = list(dict.fromkeys(key for block in blocks for key in block.keys))

        def need(name: str, known: list[str], what: str, *at: str | int) -> None:
            if key_of(name) not in map(key_of, known):
                fault = f"{self.grid.name} has no {what} '{name}'; {suggestion(name, known)}"
                problems.add(source.error(fault, *at))

        for key, heading in (later_key(source, "columns") or {}).items():
            need(heading, headings, "column", "columns", key)
        problems.raise_any()
        labels = later_key(source, "labels")
        for at, label in enumerate(labels if isinstance(labels, tuple) else ()):
            need(label, headings, "column", "labels", at)
        free = [label for block in blocks for label in self.label_columns(block)]
        for name in later_key(source, "translate") or ():
            need(name, keys + free, "key or label", "translate", name)
        numeric = [key for key in keys if key in (*self.kinds.numbers, *self.kinds.numbers_or_text)]
        for key in later_key(source, "units") or ():
            need(key, numeric, "key with numbers called", "units", key)
        problems.raise_any()

    def _wanted(self, block: Block) -> Indices:
        rows = np.array(block.rows, np.intp)
        terms = {block.keys[key]: self._last_year for key in _TERMS if key in block.keys}
        header = block.header(self.grid)
        return rows[wanted_rows(self.grid, header, rows, self.source, last_years=terms)]

    def _too_many(self) -> InputError:
        fault = f"{self.grid.name} is over the limit of 1M positions"
        return self.source.error(f"{fault}; net them, or split the book")


def _by_row(
    columns: Mapping[str, Any], which: slice | list[int], count: int
) -> Iterator[dict[str, Any]]:
    cells = (column[which].tolist() for column in columns.values())
    for _, *row in zip(range(count), *cells, strict=True):
        yield {name: cell for name, cell in zip(columns, row, strict=True) if cell is not None}


def _as_labels(values: Any) -> Any:
    spelt = (f"{v:.15g}" if isinstance(v, float) else v and str(v) for v in values.tolist())
    return np.fromiter(spelt, object, len(values))
