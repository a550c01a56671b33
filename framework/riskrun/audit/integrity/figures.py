"""Pairs the rows of two records' tables, and finds the cells that differ."""

import math
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any, TypeAlias

from riskrun.audit.packs.layout import RESULT_KEYS, Shape
from riskrun.record.record import Record
from riskrun.record.sections import Table
from riskrun.render.cells import is_number
from riskrun.render.flat import RESULTS, Rows, header_of, recorded_name

RowKey: TypeAlias = tuple[tuple[str, ...], int]
"""The values of a row's key columns, and how many rows before it have the same."""

_NUMERIC_KEYS = ("horizon", "confidence")
ROUNDING = 1e-9
_ROUNDING_ELSEWHERE, _MOST_ROUNDING = 2e-7, 2e-4
_PROBABILITY_ROUNDING = 5e-12
_ERROR_ROUNDING = 1e-6
"""A standard error comes from a difference of squares, which loses more digits."""
_CANCELLATION = 1e-3
"""A cell under this share of its column's largest may be what is left of larger terms."""


@dataclass(frozen=True)
class Move:
    """One cell that differs between two tables."""

    row: RowKey
    label: str
    column: str
    before: Any
    after: Any
    error: float | None
    """The standard error of the difference, if the two are independent simulations."""
    is_rounding: bool

    @property
    def size(self) -> float | None:
        both_numbers = is_number(self.before) and is_number(self.after)
        return self.after - self.before if both_numbers else None


@dataclass(frozen=True)
class TableChanges:
    moves: list[Move]
    lost_rows: list[str]
    new_rows: list[str]
    lost_columns: list[str]
    new_columns: list[str]
    compared: int
    """How many numbers were compared."""
    keys: list[str]
    """The columns by which rows were paired."""

    @property
    def beyond_rounding(self) -> int:
        """How many cells, rows and columns have moved, come or gone. A column may be added."""
        moved = [move for move in self.moves if not move.is_rounding]
        return len([*moved, *self.lost_rows, *self.new_rows, *self.lost_columns])


def is_same(one: Any, other: Any) -> bool:
    """Equality under which `true` is not 1."""
    return bool(one == other) and isinstance(one, bool) == isinstance(other, bool)


def in_words(value: Any) -> str:
    return "nothing" if value in (None, "") else str(value)


def rounding_elsewhere(results: Rows) -> float:
    """Under other libraries, code or processors, a last bit can differ early on.

    The best of a fit then moves by about its square root. A quantile of a computed distribution
    moves by the rounding of the probabilities, over the probability that lies beyond it.
    """
    tail: float = min((1 - row["confidence"] for row in results), default=1)
    return min(max(_ROUNDING_ELSEWHERE, _PROBABILITY_ROUNDING / tail), _MOST_ROUNDING)


def is_rounding(
    column: str, one: Any, other: Any, largest: float = 0.0, rounding: float = ROUNDING
) -> bool:
    if not (is_number(one) and is_number(other)):
        return False
    share = _ERROR_ROUNDING if column.endswith("_se") else rounding
    return abs(one - other) <= share * max(abs(other), _CANCELLATION * largest)


def shapes_of(record: Record) -> dict[str, Shape]:
    shapes = {RESULTS: Shape(keys=list(RESULT_KEYS))}
    for name, rows in record.tables.items():
        parts = [s for s in record.sections if isinstance(s, Table) and s.name == name]
        columns = [column for part in parts for column in part.columns]
        # Text that leads a row names it, and so does text that only the record holds.
        shown = {column.name for part in parts for column in part.columns[part.keys :]}
        varying = [column.name for column in columns if not column.replayable]
        keys = [
            key
            for key in header_of(rows)
            if key in _NUMERIC_KEYS
            or (key not in (*shown, *varying, "sampler") and _holds_names(rows, key))
        ]
        amounts = sorted({c.name for c in columns if c.style in ("money", "number")})
        shapes[recorded_name(name)] = Shape(
            keys=keys,
            varying=list(dict.fromkeys(varying)),
            amounts=amounts,
            measures=_measures([part for part in parts if part.recorded]),
        )
    return shapes


def _measures(parts: Sequence[Table]) -> list[tuple[int, str]]:
    """With the rows numbered as in the record, which joins the parts."""
    starts = accumulate((len(part.rows) for part in parts), initial=0)
    return [
        (start + row, column)
        for part, start in zip(parts, starts, strict=False)
        for row, column in part.measures
    ]


def _holds_names(rows: Rows, key: str) -> bool:
    return {type(row.get(key)) for row in rows} - {type(None)} == {str}


def keyed(rows: Rows, keys: Sequence[str]) -> dict[RowKey, Mapping[str, Any]]:
    seen: Counter[tuple[str, ...]] = Counter()
    found = {}
    for row in rows:
        values = tuple(_key_text(row.get(key)) for key in keys)
        found[values, seen[values]] = row
        seen[values] += 1
    return found


def with_fewest_keys(shape: Shape, *tables: Rows) -> Shape:
    """Keeps the leading keys that tell the rows apart. A limit is itself under another method."""
    for count in range(1, len(shape.keys)):
        keys = shape.keys[:count]
        if not any(earlier for rows in tables for _, earlier in keyed(rows, keys)):
            return shape.model_copy(update={"keys": keys})
    return shape


def table_changes(
    before: Rows, after: Rows, shape: Shape, rounding: float = ROUNDING
) -> TableChanges:
    headers = [header_of(rows) for rows in (before, after) if rows]
    keys = [key for key in shape.keys if all(key in header for header in headers)]
    old, new = keyed(before, keys), keyed(after, keys)
    old_header, new_header = header_of(before), header_of(after)
    columns = [c for c in old_header if c in new_header and c not in shape.varying]
    largest = {
        c: max((abs(r[c]) for r in after if is_number(r.get(c))), default=0) for c in columns
    }
    label = partial(_label, keys, {values for values, earlier in (*old, *new) if earlier})
    moves, compared = [], 0
    for key in filter(new.__contains__, old):
        compared += sum(is_number(old[key].get(c)) for c in columns if c not in keys)
        for column in columns:
            if not is_same(was := old[key].get(column), now := new[key].get(column)):
                error = _error(column, old[key], new[key])
                is_close = is_rounding(column, was, now, largest[column], rounding)
                moves.append(Move(key, label(key), column, was, now, error, is_close))
    both = bool(before and after)
    return TableChanges(
        moves,
        lost_rows=[label(key) for key in old if key not in new],
        new_rows=[label(key) for key in new if key not in old],
        lost_columns=[c for c in old_header if both and c not in new_header],
        new_columns=[c for c in new_header if both and c not in old_header],
        compared=compared,
        keys=keys,
    )


def _error(column: str, *rows: Mapping[str, Any]) -> float | None:
    errors = [error for row in rows if is_number(error := row.get(f"{column}_se"))]
    return math.hypot(*errors) if errors else None


def _key_text(value: Any) -> str:
    return "" if value is None else f"{value:.12g}" if is_number(value) else str(value)


def _label(keys: Sequence[str], repeated: Container[tuple[str, ...]], row: RowKey) -> str:
    """Names a row by its keys, and by its number where they do not tell it from others."""
    values, earlier = row
    words = [
        f"{key} {value}" if key in _NUMERIC_KEYS else value
        for key, value in zip(keys, values, strict=True)
        if value and not (key == "method" and "label" in keys)
    ]
    if values in repeated or not words:
        words.append(f"row {earlier + 1}")
    return ", ".join(words)
