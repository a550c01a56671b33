"""Parquet, where pyarrow is installed."""

import io

from riskrun.core.errors import InputError
from riskrun.tables.formats.unpacking import refuse_past_limit, unpacking
from riskrun.tables.grid import Grid, Origin, typed_grid

_BYTES_A_VALUE = 8


def read_parquet(data: bytes, origin: Origin) -> Grid:
    """The table with its column names as row 1."""
    try:
        import pyarrow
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
            columns = [
                column.cast(pyarrow.string()).cast(pyarrow.float64())
                if pyarrow.types.is_decimal(column.type)
                else column
                for column in batch.columns
            ]
            rows += zip(*(column.to_pylist() for column in columns), strict=True)
    return typed_grid(Origin(origin.file, facts={"format": "Parquet", **origin.facts}), rows)
