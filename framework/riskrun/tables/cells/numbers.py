"""Columns of numbers, and the choice of their decimal mark."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.errors import InputError
from riskrun.tables.cells.patterns import Patterns
from riskrun.tables.cells.plain import BLANK, MAY_GROUP, OTHER, SHOWS, WHOLE, Plain, plain_columns
from riskrun.tables.cells.spelling import currency_in, is_missing, number_in, why_not_a_number
from riskrun.tables.grid import Grid
from riskrun.tables.words import quoted

MOST_ERRORS = 20
_OTHER_MARK = {".": ",", ",": "."}
_NONE = np.empty(0, np.intp)
_NO_OTHERS = _NONE, Patterns([]), _NONE


@dataclass(frozen=True)
class Numbers:
    """A column's cells as numbers. Missing and bad cells are NaN."""

    values: Floats
    mark: str
    bad: Indices
    """The positions of the cells that are no numbers."""
    currencies: dict[str, int] = field(default_factory=dict)
    """The currency signs that occur, each with the first cell that has it."""


class NumberReader:
    """Reads the numbers of one table, whose data rows settle a column that could go either way."""

    def __init__(
        self,
        grid: Grid,
        rows: Indices,
        decimal: str | None,
        date_columns: Collection[int] = (),
        dotted_dates: bool = False,
    ) -> None:
        self.grid = grid
        self._rows, self._decimal = rows, decimal
        self._date_columns, self._dotted_dates = date_columns, dotted_dates
        self._shown: dict[int, str | None] = {}
        """The mark that each column shows over all the rows, once known."""
        self.marks_used: set[str] = set()

    def columns(self, columns: list[int], rows: Indices) -> list["Column"]:
        """Columns to be read. It is quicker to ask for them together."""
        plain = plain_columns(self.grid, columns, rows)
        found = [Column(self.grid, at, rows, each) for at, each in zip(columns, plain, strict=True)]
        if len(rows) == len(self._rows):
            self._shown |= {column.at: column.mark_shown for column in found}
        return found

    def column(self, column: int, rows: Indices) -> "Column":
        return self.columns([column], rows)[0]

    def read(self, column: "Column") -> Numbers:
        shown = None if self._decimal else column.mark_shown
        numbers = column.parsed(self._decimal or shown or self._mark_in_doubt(column))
        if shown or column.has_marks:
            self.marks_used.add(numbers.mark)
        if shown and len(numbers.bad):
            # The cell that showed the mark may be the one that is wrong.
            return min(numbers, column.parsed(_OTHER_MARK[shown]), key=lambda read: len(read.bad))
        return numbers

    def values(self, column: "Column") -> Floats:
        """A column of like amounts, with NaN for missing ones. A bad cell is an error."""
        numbers = self.read(column)
        if len(numbers.bad):
            raise joined(column.errors(numbers))
        if len(numbers.currencies) > 1:
            first, second, *_ = numbers.currencies
            raise column.error(
                f"this amount is in {second}, and others in its column are in {first}; "
                "convert them to one currency",
                numbers.currencies[second],
            )
        return numbers.values

    def _mark_in_doubt(self, column: "Column") -> str:
        doubtful = column.first_in_doubt()
        if doubtful is None:
            return "."
        usual = self._mark_of_table
        if mark := self._shown.get(column.at) or usual:
            return mark
        text = column.text(doubtful)
        raise column.error(
            f"{quoted(text)} could be {number_in(text, '.'):g} or {number_in(text, ','):g}, and "
            "nothing in the table settles it; set `decimal` to '.' or ','",
            doubtful,
        )

    @cached_property
    def _mark_of_table(self) -> str | None:
        width = self.grid.widths[self._rows].max(initial=0)
        unknown = [c for c in range(width) if c not in self._shown and c not in self._date_columns]
        for start in range(0, len(unknown), 64):
            self.columns(unknown[start : start + 64], self._rows)
        marks = set(self._shown.values()) - {None}
        if len(marks) == 1:
            return marks.pop()
        if self._dotted_dates:
            return ","
        return "." if self.grid.origin.delimiter == "," else None


class Column:
    """Some rows of a column, before the decimal mark is known."""

    def __init__(self, grid: Grid, at: int, rows: Indices, plain: Plain) -> None:
        self.grid, self.at, self.rows, self._plain = grid, at, rows, plain
        self._shapes = int(np.bitwise_or.reduce(plain.shapes))
        self.has_marks = self._shapes > BLANK | WHOLE
        self._has_others = not plain.shapes.all()

    def text(self, position: int) -> str:
        return self.grid.cell(self.rows[position], self.at)

    def error(self, message: str, position: int) -> InputError:
        return self.grid.error(message, self.rows[position], self.at)

    def errors(self, numbers: Numbers) -> list[InputError]:
        bad = sorted(numbers.bad.tolist(), key=self.rows.__getitem__)[: MOST_ERRORS + 1]
        return [self.error(why_not_a_number(self.text(at), numbers.mark), at) for at in bad]

    @cached_property
    def mark_shown(self) -> str | None:
        """The decimal mark of a cell that can be read in only one way."""
        for mark, shape in SHOWS.items():
            if self._shapes & shape:
                return mark
        spelt = self._others[1]
        for with_dot, with_comma in (_readings(spelt.texts[at]) for at in spelt.models):
            if (with_dot is None) != (with_comma is None):
                return "," if with_dot is None else "."
        return None

    def first_in_doubt(self) -> int | None:
        """A cell that has two readings."""
        if self._shapes >= MAY_GROUP["."]:
            return int(np.argmax(self._plain.shapes >= MAY_GROUP["."]))
        positions, spelt, which = self._others
        for number in spelt.models:
            if len(set(_readings(spelt.texts[number])) - {None}) == 2:
                return int(positions[np.argmax(which == number)])
        return None

    @cached_property
    def _others(self) -> tuple[Indices, Patterns, Indices]:
        if not self._has_others:
            return _NO_OTHERS
        return self._spelt(np.flatnonzero(self._plain.shapes == OTHER))

    def _spelt(self, positions: Indices) -> tuple[Indices, Patterns, Indices]:
        texts, which = self.grid.column(self.at, self.rows[positions]).distinct()
        return positions, Patterns(texts), which

    def parsed(self, mark: str) -> Numbers:
        usable = BLANK | WHOLE | SHOWS[mark] | MAY_GROUP[mark]
        if self._shapes & ~usable:
            positions, spelt, which = self._spelt(np.flatnonzero(self._plain.shapes & usable == 0))
        elif self._has_others:
            positions, spelt, which = self._others
        else:
            return Numbers(self._plain.values, mark, _NONE)
        numbers, texts = spelt.numbers(mark), spelt.texts
        values = self._plain.values.copy()
        values[positions] = numbers[which]
        is_bad = np.isnan(numbers)
        is_bad[is_bad] = [not is_missing(texts[at]) for at in np.flatnonzero(is_bad).tolist()]
        currencies: dict[str, int] = {}
        for number in spelt.models:
            sign = None if np.isnan(numbers[number]) else currency_in(texts[number])
            if sign and sign not in currencies:
                currencies[sign] = int(positions[np.argmax(which == number)])
        return Numbers(values, mark, positions[is_bad[which]], currencies)


def _readings(text: str) -> tuple[float | None, float | None]:
    if text.isalnum():
        return None, None
    return number_in(text, "."), number_in(text, ",")


def joined(errors: Sequence[InputError]) -> InputError:
    """One error for many cells, in the file's order and cut short."""
    problems = [problem for error in errors for problem in error.problems]
    problems = sorted(
        dict.fromkeys(problems),
        key=lambda p: (p.place.file, p.place.line or 0) if p.place else ("", 0),
    )
    if len(problems) > MOST_ERRORS:
        more = "more cells are wrong from here on; correct those above, and run again"
        problems[MOST_ERRORS:] = InputError(more, place=problems[MOST_ERRORS].place).problems
    return InputError.of(problems)
