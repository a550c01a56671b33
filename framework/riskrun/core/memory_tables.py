"""Tables that come from Python. They become CSV, so that they are hashed and replayed as files."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, pairwise
from typing import Any

import numpy as np

from riskrun.core.errors import InputError

_COULD_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_NOTHING = frozenset({"NaT", "<NA>"})


def is_table(value: object) -> bool:
    """Whether a value is a DataFrame, a pandas Series or a mapping of columns."""
    if isinstance(value, Mapping):
        return bool(value) and all(map(_is_column, value.values()))
    return not isinstance(value, type) and (hasattr(value, "columns") or _is_series(value))


def as_csv(value: Any, with_times: bool = False) -> bytes:
    """A table as CSV. Besides what `is_table` takes, it may be rows with the header first."""
    out = io.StringIO()
    cell = _timed_cell if with_times else _cell
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in _rows(value))
    return out.getvalue().encode(errors="replace")


def _is_column(value: object) -> bool:
    if isinstance(value, str | bytes):
        return False
    return (
        isinstance(value, Sequence) or getattr(value, "ndim", len(getattr(value, "shape", ()))) == 1
    )


def _is_series(value: object) -> bool:
    return hasattr(value, "to_frame") and hasattr(value, "index")


def _rows(value: Any) -> Iterable[Iterable[object]]:
    if isinstance(value, Mapping):
        if all(map(_is_series, value.values())):
            import pandas

            # Series are matched by their index, not by their position.
            return _rows(pandas.DataFrame(dict(value)))
        _refuse_unaligned({name: each for name, each in value.items() if _is_series(each)})
        return _zipped([list(value)], list(value.values()))
    if _is_series(value):
        return _rows(value.to_frame())
    if hasattr(value, "iloc"):
        return _pandas_rows(value)
    if hasattr(value, "columns"):
        return _rows({name: value[name] for name in getattr(value, "column_names", value.columns)})
    rows = list(value)
    if rows and isinstance(rows[0], Mapping):
        keys = list(dict.fromkeys(chain.from_iterable(rows)))
        return [keys, *([row.get(key) for key in keys] for row in rows)]
    return rows


def _refuse_unaligned(series: Mapping[object, Any]) -> None:
    """Beside a plain column, Series can only be paired by position."""
    for (one, first), (other, second) in pairwise(series.items()):
        if not first.index.equals(second.index):
            raise InputError(
                f"the Series '{one}' and '{other}' have different indexes, and other columns have "
                "none; join them in one DataFrame"
            )


def _pandas_rows(frame: Any) -> Iterator[Iterable[object]]:
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    kept = [level for level in levels if not _only_numbers_rows(level)]
    headers = [
        [level.name for level in kept] + list(frame.columns.get_level_values(depth))
        for depth in range(frame.columns.nlevels)
    ]
    return _zipped(headers, kept + [column for _, column in frame.items()])


def _only_numbers_rows(level: Any) -> bool:
    """Whether an index is pandas' own count of the rows, and not dates like 20240131."""
    counts = level.name is None and level.dtype.kind in "iu"
    return bool(counts and (len(level) == 0 or level.min() < 10_000_000))


def _zipped(headers: list[list[object]], columns: list[Any]) -> Iterator[Iterable[object]]:
    lengths = [len(column) for column in columns]
    for name, length in zip(headers[0], lengths, strict=True):
        if length != lengths[0]:
            raise InputError(
                f"the column '{name}' has {length} values and '{headers[0][0]}' has {lengths[0]}; "
                "give every column the same length"
            )
    lists = [getattr(column, "to_pylist", lambda c=column: c)() for column in columns]
    return chain(headers, zip(*lists, strict=True))


def _timed_cell(value: object) -> str:
    text = _cell(value)
    return str(value) if text and isinstance(value, date | np.datetime64) else text


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating | Decimal):
        text = "" if value != value else repr(float(value))
        # 1.234 could be read as 1234, but 1.2340 cannot.
        return text + "0" if _COULD_BE_THOUSANDS.fullmatch(text) else text
    text = "" if value is None else str(value)
    if text in _NOTHING:
        return ""
    return text[:10] if isinstance(value, date | np.datetime64) else text
