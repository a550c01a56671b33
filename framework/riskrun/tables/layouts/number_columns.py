"""A long table of numbers under known keys, as arrays and without an object for each row."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.errors import InputError, Place, listing
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.currency_names import currency_in_heading, currency_meant
from riskrun.tables.cells.multiples import states_a_unit, unit_in
from riskrun.tables.cells.numbers import MOST_ERRORS, joined
from riskrun.tables.cells.spelling import currency_in
from riskrun.tables.layouts.formulas import uncalculated
from riskrun.tables.layouts.record_cells import CellReader, Kind
from riskrun.tables.layouts.record_layout import Block, key_of
from riskrun.tables.layouts.records import RecordTable
from riskrun.tables.layouts.rows import refuse_shifted
from riskrun.tables.stored import Trait
from riskrun.tables.words import PADDING, quoted

_PERCENT = re.compile(r"%|per ?cent|\bpct\b", re.I)


@dataclass(frozen=True, eq=False)
class NumberColumns:
    """What `Tables.numbers` reads. Rows count from 0, in the order of the file."""

    values: Mapping[str, Floats]
    """For each of the keys for numbers that the table has. A blank is NaN."""
    _table: RecordTable
    _signed: Collection[str]

    @classmethod
    def _of(cls, table: RecordTable) -> "NumberColumns":
        grid, blocks = table.grid, list(zip(table.blocks, table.kept, strict=True))
        reader = CellReader(grid, table.source, np.concatenate(table.kept), (), {})
        keys = [key for key in table.kinds.numbers if any(key in b.keys for b, _ in blocks)]
        parts: dict[str, list[Floats]] = {key: [] for key in keys}
        errors: list[InputError] = []
        signed = set()
        for block, rows in blocks:
            refuse_shifted(grid, rows, len(block.headings), list(block.keys.values()))
            for key in keys:
                parts[key].append(np.full(len(rows), np.nan))
                if key in block.keys:
                    cells = reader.typed(key, block.keys[key], rows, Kind(True, number=True))
                    errors += map(cells.error, cells.bad[: MOST_ERRORS + 1])
                    cells.values[cells.bad] = None
                    parts[key][-1][:] = cells.values
                    if cells.has_signs:
                        signed.add(key)
        if errors:
            raise joined(errors)
        return cls({key: np.concatenate(own) for key, own in parts.items()}, table, signed)

    @property
    def headings(self) -> dict[str, str | None]:
        """Of every column as it is written, with the key under which it is read."""
        return {
            text: next((key for key, column in block.keys.items() if column == at), None)
            for block in self._table.blocks
            for at, text in enumerate(block.headings)
        }

    def texts(self, key: str) -> list[str]:
        """The cells under one of the other keys, or none if the table lacks it."""
        return [text for _, at, rows in self._under(key) for text in self._texts(at, rows)]

    def place(self, row: int, key: str) -> Place:
        for block, rows in zip(self._table.blocks, self._table.kept, strict=True):
            if row < len(rows):
                return self._table.grid.place(int(rows[row]), block.keys.get(key, 0))
            row -= len(rows)
        raise IndexError(row)

    def _under(self, key: str) -> Iterator[tuple[Block, int, Indices]]:
        for block, rows in zip(self._table.blocks, self._table.kept, strict=True):
            if key in block.keys:
                yield block, block.keys[key], rows

    def _texts(self, column: int, rows: Indices) -> list[str]:
        # Not `Cells.texts`, whose search for repeats is wasted on identifiers.
        cells = self._table.grid.column(column, rows)
        spans = zip(cells.starts.tolist(), (cells.starts + cells.lengths).tolist(), strict=True)
        return [cells.data[start:end].decode().strip(PADDING) for start, end in spans]

    def _uncalculated(self) -> list[Place]:
        grid, columns = self._table.grid, (c for key in self.values for c in self._under(key))
        found = [place for _, at, rows in columns for place in uncalculated(grid, rows, [at])]
        return self._table.uncalculated([]) + found

    def _unheeded_units(self) -> Iterator[str]:
        """Where a heading or a title gives a unit, and `units` does not."""
        grid, units = self._table.grid, later_key(self._table.source, "units") or {}
        unscaled = [key for key in self.values if key not in map(key_of, units)]
        said, meant = {}, {}
        for key in unscaled:
            for block, at, rows in self._under(key):
                heading = block.headings[at]
                is_percent = _PERCENT.search(heading) and not self._shows_percent(at, rows)
                if unit := "percent" if is_percent else unit_in(heading):
                    said[key], meant[key] = quoted(heading), unit
        if meant:
            entry = ", ".join(f"{key}: {unit}" for key, unit in (units | meant).items())
            fault = f"{grid.name} has {listing(said.values())} for a heading"
            yield f"{fault}; write `units: {{{entry}}}`"
        elif not units:
            titles = (" ".join(grid.row(row)) for row in range(self._table.blocks[0].header_row))
            for title in filter(states_a_unit, titles):
                fault = f"the title {quoted(title.strip())} of {grid.name} speaks of a unit"
                yield f"{fault}; give it for each amount in `units`"

    def _shows_percent(self, column: int, rows: Indices) -> bool:
        cells = self._table.grid.column(column, rows)
        return bool(cells.having(Trait.PERCENT).any()) or any("%" in t for t in cells.texts())

    def _other_currencies(self, home: str) -> list[str]:
        """Those that the headings, the numbers' signs or a `currency` column show."""
        written: set[str | None] = {*self.texts("currency")}
        for key in self.values:
            for block, at, rows in self._under(key):
                written.add(currency_in_heading(block.headings[at]))
                if key in self._signed:
                    written.update(map(currency_in, self._texts(at, rows)))
        return sorted(text for text in written if text and currency_meant(text, home) != home)
