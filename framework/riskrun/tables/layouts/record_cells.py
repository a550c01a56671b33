"""The cells of a table of records as numbers, dates or text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskrun.core.arrays import Flags, Floats, Indices
from riskrun.core.errors import InputError
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.date_spelling import resembles_date, serial_day
from riskrun.tables.cells.dates import DateColumn, date_order, not_a_date
from riskrun.tables.cells.numbers import NumberReader, Numbers
from riskrun.tables.cells.spelling import is_missing, why_not_a_number
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.layouts.totals import refuse_unlabelled_total
from riskrun.tables.source import TableSource
from riskrun.tables.stored import Trait
from riskrun.tables.words import folded, plain, quoted

_UNITS = {
    "percent": Fraction(1, 100),
    "bp": Fraction(1, 10_000),
    "thousands": Fraction(1_000),
    "millions": Fraction(1_000_000),
}


class Kind(NamedTuple):
    """What a column's cells may hold."""

    is_key: bool = False
    number: bool = False
    date: bool = False
    number_or_text: bool = False


@dataclass(frozen=True)
class TypedCells:
    values: NDArray[np.object_]
    """None for a blank. A cell that is not of the column's kind stays text."""
    bad: Indices
    """Where those stand."""
    error: Callable[[int], InputError]
    has_signs: bool
    """Whether any number is written with a currency."""


def meanings_of(source: TableSource) -> dict[str, dict[str, str]]:
    """The source's `translate`, in the forms in which names and cells are compared."""
    return {
        key_of(name): {folded(typed): meant for typed, meant in words.items()}
        for name, words in (later_key(source, "translate") or {}).items()
    }


class CellReader:
    """Types one table's cells, with one order of day and month and the source's `units`."""

    def __init__(
        self,
        grid: Grid,
        source: TableSource,
        rows: Indices,
        dated: Sequence[tuple[str, int, Indices]],
        last_years: Mapping[str, Callable[[], int]],
    ) -> None:
        """`last_years` has the keys whose two-digit years may be in the future."""
        self._grid, self._source, self._last_years = grid, source, last_years
        columns = [self._dates(*each) for each in dated]
        self._order = date_order(columns)
        dotted = any(column.is_dotted() for column in columns)
        self._numbers = NumberReader(grid, rows, source.decimal, (), dotted)
        self._units = {key_of(k): unit for k, unit in (later_key(source, "units") or {}).items()}
        self._meanings = meanings_of(source)

    def typed(self, name: str, column: int, rows: Indices, kind: Kind) -> TypedCells:
        grid, values = self._grid, np.full(len(rows), None, object)
        left = np.flatnonzero(~self._translate(name, column, rows, values))
        mark, has_signs = ".", False
        if kind.date:
            zone = later_key(self._source, "timezone")
            dates = self._dates(name, column, rows[left]).in_zone(zone).dates(self._order)
            values[left] = dates.tolist()
            left = left[np.isnat(dates)]
        if kind.number or kind.number_or_text:
            numbers = self._numbers.read(self._numbers.column(column, rows[left]))
            mark, has_signs = numbers.mark, bool(numbers.currencies)
            there = ~np.isnan(numbers.values)
            values[left[there]] = self._in_unit(name, column, rows[left], numbers)[there].tolist()
            if not len(numbers.bad):
                refuse_unlabelled_total(grid, rows[left], column, numbers.values)
            left = left[numbers.bad]
        texts, which = grid.column(column, rows[left]).distinct()
        kept = [_text(text, kind) for text in texts]
        values[left] = np.array(kept, object)[which]
        is_bad = [text is not None and (kind.date or kind.number) for text in kept]

        def error(at: int) -> InputError:
            return self._error(rows[at], column, kind, mark)

        bad = left[np.array(is_bad, bool)[which]]
        if kind.is_key and Trait.MERGED in grid.traits:
            bad = np.union1d(bad, np.flatnonzero(grid.column(column, rows).having(Trait.MERGED)))
        return TypedCells(values, bad, error, has_signs)

    def _in_unit(self, name: str, column: int, rows: Indices, numbers: Numbers) -> Floats:
        """A cell that is written or shown as percent says its own unit."""
        unit = _UNITS.get(self._units.get(name, ""), Fraction(1))
        is_percent = self._grid.column(column, rows).having(Trait.PERCENT)
        is_percent[numbers.percents] = True
        scaled = numbers.values * unit.numerator / unit.denominator
        return np.where(is_percent, numbers.values, scaled)

    def _translate(
        self, name: str, column: int, rows: Indices, values: NDArray[np.object_]
    ) -> Flags:
        """Puts in what `translate` says that cells mean, and tells which it has a meaning for."""
        if not (meanings := self._meanings.get(key_of(name))):
            return np.zeros(len(rows), bool)
        texts, which = self._grid.column(column, rows).distinct()
        values[:] = np.array([meanings.get(folded(text)) or None for text in texts], object)[which]
        translated: Flags = np.array([folded(text) in meanings for text in texts], bool)[which]
        return translated

    def _dates(self, key: str, column: int, rows: Indices) -> DateColumn:
        grid, last_year = self._grid, self._last_years.get(key)
        dates = DateColumn.read(grid, column, rows, self._source.date_format, True, last_year)
        # Beside spelt dates a far-off serial is suspect in a history, but usual for a maturity.
        undated = np.flatnonzero(~dates.dated)
        texts, which = grid.column(column, rows[undated]).distinct()
        serials = [serial_day(text, grid.origin.counts_from_1904) for text in texts]
        dates.days[:, undated] = np.array(serials, np.int64)[which]
        return dates

    def _error(self, row: int, column: int, kind: Kind, mark: str) -> InputError:
        grid, text = self._grid, self._grid.cell(row, column)
        if grid.column(column, np.array([row])).having(Trait.MERGED)[0]:
            fault = "this cell is merged with a number above, which may be for each row or for all"
            return grid.error(f"{fault}; unmerge them, and fill in each row", row, column)
        if not kind.date:
            return grid.error(why_not_a_number(text, mark), row, column)
        if kind.number and not resembles_date(text):
            remedy = "write years like 2.5, or a date like 2030-01-31"
            return grid.error(
                f"{quoted(text)} is neither a number nor a date; {remedy}", row, column
            )
        return not_a_date(grid, row, column, self._source.date_format)


def _text(text: str, kind: Kind) -> str | None:
    """NA and NULL can be tickers, but a dash or N/A in a key's column is a blank."""
    is_blank = is_missing(text) and (kind.date or not text.isalpha())
    return None if kind.is_key and is_blank else plain(text) or None
