"""A file's bytes as grids. The format is told from the content, never from the file's name."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import TypeAlias

from riskrun.core import limits
from riskrun.core.errors import InputError
from riskrun.tables.formats.delimited import read_text
from riskrun.tables.grid import Grid, Origin
from riskrun.tables.source import TableFile

Sheets: TypeAlias = dict[str, Callable[[], Grid]]
"""The sheets of a workbook or the files of a zip by name, each read when it is first asked for."""

_ZIP, _GZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_OTHER_ARCHIVES = (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


def sheets_in(data: bytes, file: str, table: TableFile, packing: str = "") -> Sheets:
    origin = Origin(file, facts={"packing": packing} if packing else {})
    if data.startswith(_GZIP) and not packing:
        return sheets_in(_gunzipped(data, file), file, table, "gzip")
    if data.startswith(_ZIP):
        return _zipped(data, origin, table)
    if data.startswith(_XLS):
        from riskrun.tables.formats.workbook import workbook_sheets

        return workbook_sheets(data, origin, table, "xls")
    if data.startswith(_PARQUET):
        from riskrun.tables.formats.parquet import read_parquet

        return {"": cache(partial(read_parquet, data, origin))}
    if data.startswith((_GZIP, *_OTHER_ARCHIVES)):
        raise InputError(f"{file} is packed in a way that riskrun does not read; unpack it")
    return {"": cache(partial(read_text, data, origin, table.encoding, table.delimiter))}


def refuse_past_limit(size: int, file: str) -> None:
    if size > limits.TABLE_BYTES:
        raise InputError(f"{file} unpacks to over the limit of 1 GB for a table; cut it down")


@contextmanager
def unpacking(file: str) -> Iterator[None]:
    """Turn whatever a library makes of a damaged file into an input error."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        reason = str(error).partition("\n")[0][:120] or type(error).__name__
        raise InputError(
            f"{file} is damaged or locked by a password ({reason}); save it again"
        ) from None


def _gunzipped(data: bytes, file: str) -> bytes:
    import gzip

    # The stated size is only the last member's, modulo 4 GB, so count before keeping anything.
    with unpacking(file):
        size = 0
        with gzip.open(io.BytesIO(data)) as stream:
            while len(data) * 1100 > limits.TABLE_BYTES and (chunk := stream.read(1 << 20)):
                size += len(chunk)
                refuse_past_limit(size, file)
        return gzip.decompress(data)


def _zipped(data: bytes, origin: Origin, table: TableFile) -> Sheets:
    file = origin.file
    with unpacking(file):
        archive = zipfile.ZipFile(io.BytesIO(data))
    refuse_past_limit(sum(member.file_size for member in archive.infolist()), file)
    names = archive.namelist()
    if kind := next((_WORKBOOK_PARTS[name] for name in names if name in _WORKBOOK_PARTS), None):
        from riskrun.tables.formats.workbook import workbook_sheets

        return workbook_sheets(data, origin, table, kind)
    if origin.facts:
        raise InputError(f"{file} is packed twice; unpack it")
    members = [m for m in archive.infolist() if m.file_size and not _is_clutter(m.filename)]

    def inside(member: zipfile.ZipInfo) -> Sheets:
        with unpacking(file), archive.open(member) as stream:
            # The stated size bounds what is inflated, even if it is a lie.
            content = stream.read(member.file_size)
        return sheets_in(content, file, table, f"zip, holding {member.filename}")

    def only_grid(member: zipfile.ZipInfo) -> Grid:
        sheets = inside(member)
        if len(sheets) != 1:
            raise InputError(f"{member.filename} in {file} has several sheets; unpack it")
        grid = next(iter(sheets.values()))()
        return replace(grid, origin=replace(grid.origin, sheet=member.filename))

    if len(members) == 1:
        return inside(members[0])
    return {member.filename: cache(partial(only_grid, member)) for member in members}


def _is_clutter(name: str) -> bool:
    return (
        name.startswith("__MACOSX/")
        or name.rpartition("/")[2].startswith(".")
        or name.lower().endswith((".pdf", ".htm", ".html", ".xml", ".json", ".md", ".png", ".docx"))
    )
