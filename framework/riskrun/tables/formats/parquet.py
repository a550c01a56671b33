"""Parquet, where pyarrow is installed."""

import io
import json
from typing import Any

from riskrun.core.errors import InputError
from riskrun.tables.formats.periods import period_ends
from riskrun.tables.formats.unpacking import refuse_past_limit, unpacking
from riskrun.tables.grid import Grid, Origin, typed_grid

_BYTES_A_VALUE = 8


def read_parquet(data: bytes, origin: Origin) -> Grid:
    """The table with its column names as row 1."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{origin.file} is Parquet, which needs pyarrow; "
            'run `pip install ".[parquet]"` in a clone of riskrun, or save the table as CSV'
        ) from None
    with unpacking(origin.file):
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        stated = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        least = about.num_rows * about.num_columns * _BYTES_A_VALUE
        refuse_past_limit(max(stated, least), origin.file)
        rows, size = [file.schema_arrow.names], 0
        # A dictionary of long texts unpacks to more than the metadata says.
        for batch in file.iter_batches(batch_size=4096, use_threads=False):
            size += batch.nbytes
            refuse_past_limit(size, origin.file)
            rows += zip(*map(_values, batch.columns, batch.schema), strict=True)
        quirks = frozenset(filter(None, map(_quirk, file.schema_arrow)))
    facts = {"format": "Parquet", **origin.facts}
    return typed_grid(Origin(origin.file, facts=facts, quirks=quirks), rows)


def _quirk(field: Any) -> str | None:
    if _period_frequency(field):
        return "periods"
    return "binary text" if "binary" in str(field.type) else None


def _values(column: Any, field: Any) -> list[Any]:
    import pyarrow

    if frequency := _period_frequency(field):
        return period_ends(getattr(column, "storage", column).to_pylist(), frequency)
    if pyarrow.types.is_decimal(column.type):
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif getattr(column.type, "unit", None) == "ns":
        # Python's own types end at microseconds, and only pandas has finer ones.
        if pyarrow.types.is_timestamp(column.type):
            coarser = pyarrow.timestamp("us", column.type.tz)
        else:
            is_duration = pyarrow.types.is_duration(column.type)
            coarser = pyarrow.duration("us") if is_duration else pyarrow.time64("us")
        column = column.cast(coarser, safe=False)
    return list(column.to_pylist())


def _period_frequency(field: Any) -> str | None:
    """Once pandas has registered its periods they are a type; until then, integers with a note."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(notes[b"ARROW:extension:metadata"])["freq"])
    return None
