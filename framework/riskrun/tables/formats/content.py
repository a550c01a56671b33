"""A file's bytes as grids. The format is told from the content, never from the file's name."""

import gzip
import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from riskrun.core import limits
from riskrun.core.errors import InputError
from riskrun.core.files import Files
from riskrun.tables.formats.delimited import read_text
from riskrun.tables.formats.encoding import UNICODE, encoding_of
from riskrun.tables.formats.unpacking import refuse_past_limit, unpacking
from riskrun.tables.grid import Grid, Origin, Sheets
from riskrun.tables.source import TableFile

_ZIP, _GZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_OTHER_ARCHIVES = (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


@dataclass(frozen=True)
class Opener:
    """Opens a table's file, and whatever is packed in it."""

    files: Files
    table: TableFile

    def sheets(self) -> Sheets:
        path = self.table.path
        sheets = self._sheets(self.files.read(path), Origin(self.files.shown(path)), path)
        return {name: cache(partial(self._in_this_year, read)) for name, read in sheets.items()}

    def _in_this_year(self, read: Callable[[], Grid]) -> Grid:
        grid = read()
        return replace(grid, origin=replace(grid.origin, this_year=self.files._this_year))

    def _sheets(self, data: bytes, origin: Origin, name: str) -> Sheets:
        """`name` is the input's path, and for a file in a zip also a slash and its own."""
        file = origin.file
        if data.startswith(_GZIP) and not origin.facts:
            data, origin = _gunzipped(data, file), Origin(file, facts={"packing": "gzip"})
        if data.startswith(_ZIP):
            return self._zipped(data, origin)
        if data.startswith(_XLS):
            return self._workbook(data, origin, "xls")
        if data.startswith(_PARQUET):
            from riskrun.tables.formats.parquet import read_parquet

            return {"": partial(read_parquet, data, origin)}
        if data.startswith((_GZIP, *_OTHER_ARCHIVES)):
            raise InputError(f"{file} is packed in a way that riskrun does not read; unpack it")
        return {"": partial(self._text, data, origin, name)}

    def _text(self, data: bytes, origin: Origin, name: str) -> Grid:
        files, encoding = self.files, self.table.encoding
        if not encoding:
            encoding = files.encodings[name] = files.encodings.get(name) or encoding_of(data)
            if encoding not in UNICODE:
                files._in_code_pages[name] = data
        return read_text(data, origin, encoding, self.table.delimiter)

    def _workbook(self, data: bytes, origin: Origin, kind: str) -> Sheets:
        from riskrun.tables.formats.workbook import workbook_sheets

        return workbook_sheets(data, origin, self.table, kind)

    def _zipped(self, data: bytes, origin: Origin) -> Sheets:
        file = origin.file
        with unpacking(file):
            archive = zipfile.ZipFile(io.BytesIO(data))
        refuse_past_limit(sum(member.file_size for member in archive.infolist()), file)
        if kind := next(filter(None, map(_WORKBOOK_PARTS.get, archive.namelist())), None):
            return self._workbook(data, origin, kind)
        if origin.facts:
            raise InputError(f"{file} is packed twice; unpack it")
        members = [m for m in archive.infolist() if m.file_size and not _is_clutter(m.filename)]

        def inside(member: zipfile.ZipInfo) -> Sheets:
            with unpacking(file), archive.open(member) as stream:
                # The stated size bounds what is inflated, even if it is a lie.
                content = stream.read(member.file_size)
            packed = Origin(file, facts={"packing": f"zip, holding {member.filename}"})
            return self._sheets(content, packed, f"{self.table.path}/{member.filename}")

        def only_grid(member: zipfile.ZipInfo) -> Grid:
            sheets = inside(member)
            if len(sheets) != 1:
                raise InputError(f"{member.filename} in {file} has several sheets; unpack it")
            grid = next(iter(sheets.values()))()
            return replace(grid, origin=replace(grid.origin, sheet=member.filename))

        if len(members) == 1:
            return inside(members[0])
        return {member.filename: partial(only_grid, member) for member in members}


def _gunzipped(data: bytes, file: str) -> bytes:
    with unpacking(file), gzip.open(io.BytesIO(data)) as stream:
        # The stated size is only the last member's, modulo 4 GB. Seeking counts, and keeps nothing.
        refuse_past_limit(stream.seek(limits.TABLE_BYTES + 1), file)
        return gzip.decompress(data)


def _is_clutter(name: str) -> bool:
    return (
        name.startswith("__MACOSX/")
        or name.rpartition("/")[2].startswith(".")
        or name.lower().endswith((".pdf", ".htm", ".html", ".xml", ".json", ".md", ".png", ".docx"))
    )
