"""The rows under one header of a dated table, and their columns."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from riskrun.core.arrays import Dates, Indices
from riskrun.core.errors import InputError, Place, listing, suggestion
from riskrun.tables.cells.affixes import are_amounts
from riskrun.tables.cells.date_spelling import NO_READING, readings, resembles_date
from riskrun.tables.cells.dates import not_a_date
from riskrun.tables.cells.numbers import MOST_ERRORS, NumberReader
from riskrun.tables.cells.spelling import is_missing, is_quantity, is_word
from riskrun.tables.grid import Grid, cell_at
from riskrun.tables.layouts.formulas import uncalculated
from riskrun.tables.layouts.header import Header
from riskrun.tables.layouts.rows import refuse_shifted
from riskrun.tables.layouts.where import wanted_rows, where_columns
from riskrun.tables.source import TableSource
from riskrun.tables.words import ID_LABEL, JUST_TOTAL, PER_UNITS, VALUE_LABEL, is_summary, quoted

_SAMPLE = 40


@dataclass(frozen=True, eq=False)
class Section:
    """A header, the dated rows that it governs, and what each of their columns holds."""

    source: TableSource
    numbers: NumberReader
    header: Header
    rows: Indices
    axes: Mapping[int, Dates]
    """The dates of the rows, by their column. There are several if blocks stand side by side."""
    date_columns: Collection[int]
    """Every column of dates, also those not gone by."""
    undated: Indices
    """The other rows: metadata, notes, totals, and data with a bad date."""
    uncalculated: Sequence[Place] = ()
    """The formulas that `where` went by, though they store no true value."""
    unwanted: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The dated rows that `where` left out."""
    _kinds: dict[int, str] = field(default_factory=dict, init=False)
    _values: dict[frozenset[int], list[int]] = field(default_factory=dict, init=False)

    def filtered(self) -> "Section":
        """The section of those rows that the source's `where` keeps."""
        kept = wanted_rows(self.grid, self.header, self.rows, self.source)
        undated = self.undated[
            wanted_rows(self.grid, self.header, self.undated, self.source, are_data=False)
        ]
        axes = {column: dates[kept] for column, dates in self.axes.items()}
        formulas = uncalculated(self.grid, self.rows, where_columns(self.header, self.source))
        rows, unwanted = self.rows[kept], self.rows[~kept]
        return replace(
            self, rows=rows, axes=axes, undated=undated, uncalculated=formulas, unwanted=unwanted
        )

    @property
    def grid(self) -> Grid:
        return self.numbers.grid

    @cached_property
    def columns(self) -> list[int]:
        """The columns that do not hold dates."""
        width = max(self.header.width, int(self.grid.widths[self.rows].max(initial=0)))
        return [column for column in range(width) if column not in self.date_columns]

    @cached_property
    def worded_columns(self) -> list[int]:
        """Those that do not start with a number."""
        return [at for at in self.columns if not is_quantity(cell_at(self.first_row, at))]

    def axis_of(self, column: int) -> int:
        """The column of the dates that govern a column."""
        return max((axis for axis in self.axes if axis < column), default=min(self.axes))

    def holds(self, column: int) -> str:
        """`numbers`, `text` or `nothing`. A column with many bad numbers still holds numbers."""
        if column not in self._kinds:
            texts = self._sample(column)
            numbers = sum(map(_is_value, texts))
            kind = "numbers" if 3 * numbers >= len(texts) else "text"
            self._kinds[column] = kind if texts else "nothing"
        return self._kinds[column]

    def _sample(self, column: int) -> list[str]:
        cells = self.grid.column(column, self.rows)
        cells = cells[cells.lengths > 0]
        texts = [t for t in cells[:: len(cells) // _SAMPLE + 1].texts() if not is_missing(t)]
        return texts or [t for t in cells.distinct()[0] if not is_missing(t)][:_SAMPLE]

    def is_unreadable(self, column: int) -> bool:
        """Whether a column is meant as amounts, but has cells like `1204.15p` or `#REF!`."""
        return self.holds(column) == "text" and are_amounts(self._sample(column))

    def rivals(self, columns: Iterable[int]) -> list[int]:
        """Those of some columns that could be meant as the values, readable or not."""
        columns = list(columns)
        found = {at for at in columns if self.holds(at) == "numbers" or self.is_unreadable(at)}
        named = {at for at in columns if any(map(VALUE_LABEL.fullmatch, self.header.over(at)))}
        # `Volume` must not stand in for a `Close` that is empty.
        return sorted(found | named if found and not found & named else found)

    def is_text(self, column: int) -> bool:
        return not _is_value(cell_at(self.first_row, column)) and self.holds(column) == "text"

    @cached_property
    def first_row(self) -> list[str]:
        return self.grid.row(self.rows[0]) if len(self.rows) else []

    def numeric_columns(self, besides: Collection[int] = ()) -> list[int]:
        return [at for at in self._free_columns(besides) if self.holds(at) == "numbers"]

    def value_columns(self, besides: Collection[int] = ()) -> list[int]:
        """The columns of numbers, and their rivals."""
        return self.rivals(self._free_columns(besides))

    def _free_columns(self, besides: Collection[int]) -> list[int]:
        """The columns other than a running count of the rows and those in `where`."""
        filters = where_columns(self.header, self.source)
        columns = (at for at in self.columns if at not in besides and at not in filters)
        return [at for at in columns if self.holds(at) != "numbers" or not self._counts_rows(at)]

    def _counts_rows(self, column: int) -> bool:
        labels = self.header.over(column)
        if ID_LABEL.fullmatch(labels[-1]) if labels else column < min(self.axes):
            texts = self.grid.column(column, self.rows).texts()
            if all(text.isdecimal() and len(text) < 10 for text in texts):
                return not labels or bool((np.diff(np.sort(np.array(texts, int))) == 1).all())
        return False

    def value_column(self, label: str | None, besides: Collection[int] = ()) -> int:
        """The column with this label, or else the only one of numbers."""
        if label:
            return self.column(label, "value_column")
        key = frozenset(besides)
        if key not in self._values:
            self._values[key] = self.value_columns(besides)
        found = self._values[key]
        if len(found) == 1:
            return found[0]
        readable = [at for at in found if self.holds(at) == "numbers"]
        problems = [f"numbers under {self.labels(readable)}"] if readable else []
        for column in (at for at in found if at not in readable):
            cells = [
                f"cells like {quoted(text)}, which is no number," for text in self._sample(column)
            ]
            problems.append(f"{cells[0] if cells else 'nothing'} under {self.labels([column])}")
        problem = ", and ".join(problems[:4]) or "no column of numbers"
        raise self.source.error(f"{self.grid.name} has {problem}; name one as `value_column`")

    def column(self, label: str, *key: str) -> int:
        """The one column with this label, which the scenario gives at `key`."""
        found = [at for at in self.header.columns(label) if at not in self.axes]
        if len(found) > 1:
            raise self.source.error(
                f"{self.grid.name} has {len(found)} columns headed '{label}'; rename all but one",
                *key,
            )
        if not found:
            known = [self.header.label(at) for at in self.columns if self.header.over(at)]
            raise self.source.error(
                f"{self.grid.name} has no column '{label}'; {suggestion(label, known)}", *key
            )
        return found[0]

    def labels(self, columns: Iterable[int]) -> str:
        return listing(f"'{self.header.label(column)}'" for column in columns)

    def refuse_shifted(self, rows: Indices, used: Collection[int]) -> None:
        if self._is_ragged:
            refuse_shifted(self.grid, rows, self.header.width, used)

    @cached_property
    def _is_ragged(self) -> bool:
        return bool(self.header.width and (self.grid.widths[self.rows] != self.header.width).any())

    def undated_errors(self, column: int, rows: Indices) -> list[InputError]:
        bad = islice(self.misdated(column, rows), MOST_ERRORS + 1)
        return [self.date_error(row, column) for row in bad]

    def date_error(self, row: int, column: int) -> InputError:
        return not_a_date(self.grid, row, self.axis_of(column), self.source.date_format)

    def misdated(self, column: int, rows: Indices, every_row_counts: bool = False) -> Iterator[int]:
        """Those of these undated rows that have a value, unless they are plainly no data.

        In a history, a row above or below the data with a word for its date is metadata.
        """
        axis = self.axis_of(column)
        first, last = self.rows.min(initial=len(self.grid)), self.rows.max(initial=0)
        for row in rows.tolist() if every_row_counts else self._with_digits([axis, column], rows):
            cells = self.grid.row(row)
            date = cell_at(cells, axis)
            if (
                not any(cells)
                or is_summary(date)
                or (not date and _is_labelled_summary(cells, row > last))
            ):
                continue
            is_among = first < row < last
            if is_quantity(cell_at(cells, column)):
                is_data = every_row_counts or is_among or is_missing(date) or resembles_date(date)
            else:
                is_full = 2 * sum(map(bool, cells)) > max(self.header.width, 2)
                is_event = every_row_counts and is_full and row > first and not is_summary(cells[0])
                is_data = is_event or _is_unsplit(date)
            if is_data:
                yield row

    def _with_digits(self, columns: list[int], rows: Indices) -> list[int]:
        texts, which = self.grid.block(np.array(columns), rows).distinct()
        has_digit = np.array([any(map(str.isdigit, text)) for text in texts], bool)[which]
        found: list[int] = rows[has_digit.reshape(-1, len(columns)).any(axis=1)].tolist()
        return found


@dataclass(frozen=True)
class Found:
    """Where a series is."""

    section: Section
    column: int
    units: int | Indices = 1
    at: Indices | None = None
    """Its rows among the section's, if it has only some."""
    name_column: int | None = None


def _is_unsplit(text: str) -> bool:
    """Whether a cell is a whole row, written with another delimiter than the others."""
    date, *others = re.split(r"[;,|\s]+", text)
    return readings(date) != NO_READING and any(map(is_quantity, others))


def _is_value(text: str) -> bool:
    """`100 JPY` is more often the name of a series than an amount."""
    return is_quantity(text) and not PER_UNITS.fullmatch(text)


def _is_labelled_summary(cells: list[str], is_below: bool) -> bool:
    label, *others = filter(None, cells)
    if JUST_TOTAL.fullmatch(label):
        return True
    return is_summary(label) and (is_below or " " in label) and not any(map(is_word, others))
