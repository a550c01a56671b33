"""A section read as a long table, in which a column names each row's series."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.tables.cells.spelling import is_number
from riskrun.tables.grid import cell_at
from riskrun.tables.layouts.section import Found, Section
from riskrun.tables.layouts.units import Units
from riskrun.tables.words import aliases, folded, plain


class LongForm:
    """Finds series by the rows that hold their names."""

    def __init__(self, section: Section, per_units: bool) -> None:
        self.section, self.per_units = section, per_units
        self.units = Units(section)
        self._rows_by_name = cache(self._index)
        self._held = cache(self._count_held)

    def columns_with(self, name: str) -> list[int]:
        key = folded(name)
        return [column for column in self._candidates if key in self._rows_by_name(column)]

    def find(self, name: str, value_column: str | None, names: Sequence[str]) -> Found | None:
        section, columns = self.section, self.columns_with(name)
        if not columns:
            return None
        column = columns[0] if len(columns) == 1 else self._choice(name, columns, tuple(names))
        if self._unnamed_row is not None:
            message = "this row has a value but names no series; write the name in every row"
            raise section.grid.error(message, self._unnamed_row, column)
        at, units = self._rows_by_name(column)[folded(name)]
        if not self.per_units:
            return Found(section, section.value_column(value_column, [column]), units, at, column)
        # `100 JPY` may stand beside a bare JPY.
        for rows, stated in (self._rows_by_name(other)[folded(name)] for other in columns):
            by_row = np.ones(len(section.rows), np.intp)
            by_row[rows] = stated
            units = np.maximum(units, by_row[at])
        value = section.value_column(value_column, [*columns, *self.units.columns])
        units = np.maximum(units, self.units.beside({*section.columns} - {column, value}, at))
        return Found(section, value, np.maximum(units, self.units.above(value)), at, column)

    @cached_property
    def column(self) -> int | None:
        """If dates repeat, the column that best tells apart the rows of one date."""
        if not self.section.source.series_column and not self.repeats_dates:
            return None
        return max(
            self._candidates, key=lambda at: (self._pairs(at), -len(self._names(at))), default=None
        )

    @cached_property
    def repeats_dates(self) -> bool:
        is_one_block = len(self.section.axes) == 1
        return is_one_block and 3 * len(np.unique(self._days)) <= 2 * len(self._days)

    def names(self) -> list[str]:
        return [] if self.column is None else self._names(self.column)

    def is_register(self) -> bool:
        """Whether rows share dates though no column of names tells them apart, as events do."""
        rows = len(self._days)
        # Each row's own number tells the rows apart too, but names no series.
        is_named = self.column is not None and 2 * len(self.names()) <= rows
        apart = self._pairs(self.column or 0) if is_named else len(np.unique(self._days))
        return len(self.section.axes) == 1 and rows - apart > max(2, rows // 20)

    @cached_property
    def _days(self) -> Indices:
        """Each row's date, as a number from 0."""
        return np.unique(next(iter(self.section.axes.values())), return_inverse=True)[1]

    def _names(self, column: int) -> list[str]:
        texts, _ = self.section.grid.column(column, self.section.rows).distinct()
        return [plain(text) for text in texts if text]

    def _pairs(self, column: int) -> int:
        """How many pairs of a date and a name a column gives."""
        texts, which = self.section.grid.column(column, self.section.rows).distinct()
        return len(np.unique(self._days * len(texts) + which))

    @cached_property
    def _candidates(self) -> list[int]:
        """The columns that could name series: those of text, or of codes like 7203."""
        section = self.section
        if section.source.series_column:
            return [section.column(section.source.series_column, "series_column")]
        # Where no date repeats, a column of codes holds just one, which rules out most at once.
        first_two = zip(*map(section.grid.row, section.rows[:2]), strict=False)
        alike = {
            at
            for at, pair in enumerate(first_two)
            if pair[0] == pair[-1] and plain(pair[0]).isdigit()
        }
        return [
            at
            for at in section.columns
            if section.is_text(at)
            or ((self.repeats_dates or at in alike) and self._holds_codes(at))
        ]

    def _holds_codes(self, column: int) -> bool:
        codes = self._names(column)
        is_price = any(is_number(code) and not code.isdigit() for code in codes)
        return 2 * len(codes) <= len(self.section.rows) and not is_price

    def _choice(self, name: str, columns: list[int], names: tuple[str, ...]) -> int:
        """Of several columns with a name, the one that holds most of the names wanted with it."""
        most = max(self._held(column, names) for column in columns)
        best = [column for column in columns if self._held(column, names) == most]
        rows = [self._rows_by_name(column)[folded(name)][0] for column in best]
        if not all(np.array_equal(rows[0], other) for other in rows[1:]):
            raise self.section.source.error(
                f"'{name}' is in the columns {self.section.labels(best)} of "
                f"{self.section.grid.name}; name one as `series_column`"
            )
        return best[0]

    def _count_held(self, column: int, names: tuple[str, ...]) -> int:
        return sum(folded(name) in self._rows_by_name(column) for name in names)

    @cached_property
    def _unnamed_row(self) -> int | None:
        """A list may name a series only in its first row, which would lose all the others."""
        grid, rows = self.section.grid, self.section.rows
        for column in self._candidates:
            rows = rows[grid.column(column, rows).lengths == 0]
        for row in map(int, rows):
            cells = grid.row(row)
            if any(is_number(cell_at(cells, column)) for column in self.section.columns):
                return row
        return None

    def _index(self, column: int) -> dict[str, tuple[Indices, Indices]]:
        """The rows of each name in a column, and the units of each row."""
        texts, which = self.section.grid.column(column, self.section.rows).distinct()
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        found = defaultdict(list)
        for text, rows in zip(texts, groups, strict=False):
            for name, units in aliases(text, self.per_units) if text else ():
                found[name].append(np.stack([rows, np.full(len(rows), units)]))
        joined = {name: np.hstack(parts) for name, parts in found.items()}
        return {name: (both[0], both[1]) for name, both in joined.items()}
