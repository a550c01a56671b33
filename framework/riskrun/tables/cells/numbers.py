"""Columns of numbers, and the choice of their decimal mark."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.errors import InputError
from riskrun.tables.cells.plain import plain_columns
from riskrun.tables.cells.spelling import (
    MARKS,
    currency_in,
    is_missing,
    numbers_in,
    percents_in,
    why_not_a_number,
)
from riskrun.tables.grid import Grid
from riskrun.tables.words import quoted

MOST_ERRORS = 20
_BARE = re.compile(r"-?[0-9]*[.,][0-9]*")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    """A column's cells as numbers. Missing and bad cells are NaN."""

    values: Floats
    mark: str
    bad: Indices
    """The positions of the cells that are no numbers."""
    currencies: dict[str, int]
    """The currency signs that occur, each with the first cell that has it."""
    percents: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The positions of the cells like 3.875%, whose value is 0.03875."""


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
        numbers = column.parsed(self._decimal or shown or self._mark_if_ambiguous(column))
        if column.mark_shown or column.first_ambiguous is not None:
            self.marks_used.add(numbers.mark)
        if shown and len(numbers.bad):
            # The cell that showed the mark may be the one that is wrong.
            numbers = min(numbers, column.parsed(_OTHER_MARK[shown]), key=lambda n: len(n.bad))
        return _with_percents(column, numbers, self._decimal) if len(numbers.bad) else numbers

    def values(self, column: "Column") -> Floats:
        return self.amounts(column).values

    def amounts(self, column: "Column") -> Numbers:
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
        return numbers

    def _mark_if_ambiguous(self, column: "Column") -> str:
        ambiguous = column.first_ambiguous
        if ambiguous is None:
            return "."
        usual = self._mark_of_table
        if mark := self._shown.get(column.at) or usual:
            return mark
        text = column.text(ambiguous)
        with_dot, with_comma = numbers_in(text)
        raise column.error(
            f"{quoted(text)} could be {with_dot:g} or {with_comma:g}, and "
            "nothing in the table settles it; set `decimal` to '.' or ','",
            ambiguous,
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
    """Some rows of a column, read with each decimal mark before it is known which is meant."""

    def __init__(self, grid: Grid, at: int, rows: Indices, plain: Floats) -> None:
        self.grid, self.at, self.rows = grid, at, rows
        self._others = np.flatnonzero(np.isnan(plain).all(axis=0))
        """Where the cells stand that are no plain numbers. Each text among them is read once."""
        self._texts, self._which = grid.column(at, rows[self._others]).distinct()
        self._spelt = np.array([numbers_in(text) for text in self._texts]).reshape(-1, 2).T
        self.mark_shown = _mark_shown(plain, self._spelt, self._texts)
        """The decimal mark of a cell that can be read in only one way."""
        self._readings = plain
        self._readings[:, self._others] = self._spelt[:, self._which]

    def text(self, position: int) -> str:
        return self.grid.cell(self.rows[position], self.at)

    def error(self, message: str, position: int) -> InputError:
        return self.grid.error(message, self.rows[position], self.at)

    def errors(self, numbers: Numbers) -> list[InputError]:
        bad = sorted(numbers.bad.tolist(), key=self.rows.__getitem__)[: MOST_ERRORS + 1]
        return [self.not_a_number(at, numbers.mark) for at in bad]

    def not_a_number(self, position: int, mark: str) -> InputError:
        return self.error(why_not_a_number(self.text(position), mark), position)

    @cached_property
    def first_ambiguous(self) -> int | None:
        """A cell that has two readings."""
        differs = np.abs(self._readings[0] - self._readings[1]) > 0
        return int(differs.argmax()) if differs.any() else None

    def parsed(self, mark: str) -> Numbers:
        values, spelt = self._readings[MARKS.index(mark)], self._spelt[MARKS.index(mark)]
        is_bad = np.isnan(values)
        is_blank = np.zeros(len(spelt), bool)
        currencies: dict[str, int] = {}
        for number, (text, value) in enumerate(zip(self._texts, spelt.tolist(), strict=True)):
            if math.isnan(value):
                is_blank[number] = is_missing(text)
            elif (sign := currency_in(text)) and sign not in currencies:
                currencies[sign] = int(self._others[np.argmax(self._which == number)])
        is_bad[self._others[is_blank[self._which]]] = False
        return Numbers(values, mark, np.flatnonzero(is_bad), currencies)


def _with_percents(column: Column, numbers: Numbers, decimal: str | None) -> Numbers:
    """Such cells settle no other's decimal mark, and unless they show it, 3.875% is under 4%."""
    texts, which = column.grid.column(column.at, column.rows[numbers.bad]).distinct()
    spelt = np.array([percents_in(text) for text in texts]).T
    mark = decimal or _mark_shown(np.empty((2, 0)), spelt, texts)
    smaller = np.where(np.abs(spelt[1]) < np.abs(spelt[0]), spelt[1], spelt[0])
    found = (spelt[MARKS.index(mark)] if mark else smaller)[which]
    is_percent, values = ~np.isnan(found), numbers.values.copy()
    values[numbers.bad] = found / 100
    bad, percents = numbers.bad[~is_percent], numbers.bad[is_percent]
    return replace(numbers, values=values, bad=bad, percents=percents)


def _mark_shown(plain: Floats, spelt: Floats, texts: list[str]) -> str | None:
    """Bare digits with one mark say most, and else the first cell that has just one reading."""
    bare = np.hstack([plain, spelt[:, [bool(_BARE.fullmatch(text)) for text in texts]]])
    bare_shows, spelt_shows = (~np.isnan(both) & np.isnan(both[::-1]) for both in (bare, spelt))
    marks = [*np.flatnonzero(bare_shows.any(axis=1)), *np.argwhere(spelt_shows.T)[:1, 1]]
    return MARKS[marks[0]] if marks else None


def joined(errors: Sequence[InputError], most: int = MOST_ERRORS) -> InputError:
    """One error for many cells, in the file's order and cut short."""
    problems = [problem for error in errors for problem in error.problems]
    problems = sorted(
        dict.fromkeys(problems),
        key=lambda p: (p.place.file, p.place.line or 0) if p.place else ("", 0),
    )
    if len(problems) > most:
        more = "more cells are wrong from here on; correct those above, and run again"
        problems[most:] = InputError(more, place=problems[most].place).problems
    return InputError.of(problems)
