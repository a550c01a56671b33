"""Columns of numbers, and the choice of their decimal mark."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic_core import from_json

from riskrun.arrays import Flags, Floats, Indices
from riskrun.errors import InputError
from riskrun.tables.grid import Cells, Grid
from riskrun.tables.spelling import currency_in, is_missing, number_in, why_not_a_number
from riskrun.tables.words import quoted

MOST_ERRORS = 20
_OTHER = {".": ",", ",": "."}
_PLAIN_WIDTH = 32


def _json_alphabet(mark: str) -> bytes:
    """A translation of padded cells to JSON, in which any other character becomes a syntax error."""
    table = bytearray(b"x" * 256)
    for old, new in zip(f"0123456789eE+- {mark}\0\n", "0123456789eE+- . ,", strict=True):
        table[ord(old)] = ord(new)
    return bytes(table)


_TO_JSON = {mark: _json_alphabet(mark) for mark in _OTHER}


@dataclass(frozen=True)
class Numbers:
    """A column's cells as numbers. Missing and bad cells are NaN."""

    values: Floats
    bad: Flags
    mark: str
    currencies: dict[str, int]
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
        self._column_marks: dict[int, str | None] = {}

    def read(self, column: int, rows: Indices) -> Numbers:
        cells = self.grid.column(column, rows)
        shown = None if self._decimal else _mark_shown(cells)
        numbers = _parsed(cells, self._decimal or shown or self._mark_in_doubt(column, rows, cells))
        if shown and numbers.bad.any():
            # The cell that showed the mark may be the one that is wrong.
            other = _parsed(cells, _OTHER[shown])
            numbers = other if other.bad.sum() < numbers.bad.sum() else numbers
        return numbers

    def values(self, column: int, rows: Indices) -> Floats:
        """A column of like amounts, with NaN for missing ones. A bad cell is an error."""
        numbers = self.read(column, rows)
        if numbers.bad.any():
            raise joined(self.errors(column, rows[numbers.bad], numbers.mark))
        if len(numbers.currencies) > 1:
            first, second, *_ = numbers.currencies
            raise self.grid.error(
                f"this amount is in {second}, and others in its column are in {first}; "
                "convert them to one currency",
                rows[numbers.currencies[second]],
                column,
            )
        return numbers.values

    def errors(self, column: int, rows: Indices, mark: str) -> list[InputError]:
        return [
            self.grid.error(why_not_a_number(self.grid.cell(row, column), mark), row, column)
            for row in rows[: MOST_ERRORS + 1]
        ]

    def _mark_in_doubt(self, column: int, rows: Indices, cells: Cells) -> str:
        doubtful = _first_in_doubt(cells)
        if doubtful is None:
            return "."
        mark = self._mark_of_column(column) or self._mark_of_table
        if mark:
            return mark
        text = cells.text(doubtful)
        raise self.grid.error(
            f"{quoted(text)} could be {number_in(text, '.'):g} or {number_in(text, ','):g}, and "
            "nothing in the table settles it; set `decimal` to '.' or ','",
            rows[doubtful],
            column,
        )

    def _mark_of_column(self, column: int) -> str | None:
        if column not in self._column_marks:
            self._column_marks[column] = _mark_shown(self.grid.column(column, self._rows))
        return self._column_marks[column]

    @cached_property
    def _mark_of_table(self) -> str | None:
        columns = range(self.grid.widths[self._rows].max(initial=0))
        votes = Counter(self._mark_of_column(c) for c in columns if c not in self._date_columns)
        if bool(votes["."]) != bool(votes[","]):
            return "." if votes["."] else ","
        if self._dotted_dates:
            return ","
        return "." if self.grid.origin.delimiter == "," else None


def joined(errors: Sequence[InputError]) -> InputError:
    """One error for many cells, in the file's order and cut short."""
    problems = [problem for error in errors for problem in error.problems]
    problems = sorted(dict.fromkeys(problems), key=lambda p: (p.place and p.place.line) or 0)
    if len(problems) > MOST_ERRORS:
        more = "more cells are wrong from here on; correct those above, and run again"
        problems[MOST_ERRORS:] = InputError(more, place=problems[MOST_ERRORS].place).problems
    return InputError.of(problems)


def _untyped(cells: Cells) -> Flags:
    written = cells.lengths > 0
    return written if cells.typed is None else written & np.isnan(cells.typed)


def _like_one_thousand(cells: Cells) -> Flags:
    """The cells with the shape of 1,234 or -12.345."""
    signed = (cells.byte_at(0) == ord("-")).astype(np.intp)
    digits, lead, mark = (
        cells.lengths - signed,
        cells.byte_at(signed),
        cells.byte_at(cells.lengths - 4),
    )
    is_mark = (mark == ord(".")) | (mark == ord(","))
    ends_in_digit = cells.byte_at(cells.lengths - 1) - np.uint8(ord("0")) < 10
    return is_mark & ends_in_digit & (digits >= 5) & (digits <= 7) & (lead - np.uint8(ord("1")) < 9)


def _readings(text: str) -> tuple[float | None, float | None]:
    if "." not in text and "," not in text:
        return None, None
    return number_in(text, "."), number_in(text, ",")


def _mark_shown(cells: Cells) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    # One end or the other nearly always settles it, which spares a pass over the column.
    ends = [0, -1] if len(cells) and cells.typed is None else []
    if mark := _mark_in([cells.text(end) for end in ends]):
        return mark
    telling = cells[_untyped(cells) & ~_like_one_thousand(cells)]
    return _mark_in(telling[:16].distinct()[0]) or _mark_in(telling.distinct()[0])


def _mark_in(texts: list[str]) -> str | None:
    for with_dot, with_comma in map(_readings, texts):
        if (with_dot is None) != (with_comma is None):
            return "," if with_dot is None else "."
    return None


def _first_in_doubt(cells: Cells) -> int | None:
    def differs(text: str) -> bool:
        return len(set(_readings(text)) - {None}) == 2

    untyped = np.flatnonzero(_untyped(cells))
    if len(untyped) and differs(cells.text(untyped[0])):
        return int(untyped[0])
    texts, which = cells[untyped].distinct()
    number = next((number for number, text in enumerate(texts) if differs(text)), None)
    return None if number is None else int(untyped[np.argmax(which == number)])


def _parsed(cells: Cells, mark: str) -> Numbers:
    bad = np.zeros(len(cells), bool)
    if cells.typed is None and (quick := _plain_numbers(cells, mark)) is not None:
        return Numbers(quick, bad, mark, {})
    values = np.full(len(cells), np.nan) if cells.typed is None else cells.typed.copy()
    left = _untyped(cells)
    plain = left & (cells.byte_at(cells.lengths - 1) - np.uint8(ord("0")) < 10)
    if (quick := _plain_numbers(cells[plain], mark)) is not None:
        values[plain] = quick
        left &= ~plain
    rest = np.flatnonzero(left)
    texts, which = cells[rest].distinct()
    spelt = [number_in(text, mark) for text in texts]
    values[rest] = np.array(spelt, float)[which]
    wrong = [
        value is None and not is_missing(text) for text, value in zip(texts, spelt, strict=True)
    ]
    bad[rest] = np.array(wrong, bool)[which]
    currencies: dict[str, int] = {}
    for number, text in enumerate(texts):
        if spelt[number] is not None and (sign := currency_in(text)) and sign not in currencies:
            currencies[sign] = int(rest[np.argmax(which == number)])
    return Numbers(values, bad, mark, currencies)


def _plain_numbers(cells: Cells, mark: str) -> Floats | None:
    """The numbers, if every cell is like -12.5 or 1e-3.

    Pydantic's JSON parser rounds as `float` does, and takes a fraction of its time.
    """
    if not len(cells) or cells.lengths.min() == 0 or (width := cells.lengths.max()) > _PLAIN_WIDTH:
        return None
    matrix = cells.padded(int(width) + 1)
    matrix[:-1, -1] = ord("\n")
    try:
        parsed = from_json(b"[%b]" % matrix.tobytes().translate(_TO_JSON[mark]))
    except ValueError:
        return None
    values = np.fromiter(parsed, float, len(parsed))
    return values if len(values) == len(cells) and np.isfinite(values).all() else None
