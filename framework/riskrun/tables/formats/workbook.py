"""The sheets of an xlsx, xlsb, xls or ods workbook."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, TypeAlias
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from riskrun.tables.cells.spelling import UNCALCULATED, is_quantity
from riskrun.tables.formats.delimited import unpacked
from riskrun.tables.formats.unpacking import refuse_past_limit, unpacking
from riskrun.tables.grid import Grid, Origin, Sheets, typed_grid
from riskrun.tables.source import TableFile

_BYTES_A_CELL = 32
"""What calamine holds for each cell of the rectangle that a sheet fills, empty or not."""
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]+)</v>'
)
_BARE_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,9})"(?![^>]* t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?'
    rb"(?:<v ?/>|<v></v>)?</c>"
)
_Cell: TypeAlias = tuple[int, int]
_ErrorCells: TypeAlias = dict[str, list[tuple[int, int, str]]]


def workbook_sheets(data: bytes, origin: Origin, table: TableFile, kind: str) -> Sheets:
    with unpacking(origin.file):
        error_cells = {} if kind == "xls" else _scanned(data, origin.file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
        and (table.sheet or sheet.visible == SheetVisibleEnum.Visible)
    ]

    def read(name: str) -> Grid:
        with unpacking(origin.file):
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            refuse_past_limit((last_row + 1) * (last_column + 1) * _BYTES_A_CELL, origin.file)
            rows = sheet.to_python(skip_empty_area=False)
            _fill_merged(rows, sheet.merged_cell_ranges or [])
            for row, column, text in error_cells.get(name, ()):
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = text
        facts = {"format": kind, **origin.facts, "sheet": name}
        grid = typed_grid(Origin(origin.file, name if len(names) > 1 else None, facts), rows)
        return unpacked(grid, table.delimiter)

    return {name: partial(read, name) for name in names}


def _fill_merged(rows: list[list[Any]], ranges: list[tuple[_Cell, _Cell]]) -> None:
    """A name or a date merged down over several rows is in each. An amount would count twice."""
    for (top, left), (bottom, _) in ranges:
        if top < len(rows) and left < len(rows[top]) and _is_label(rows[top][left]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def _is_label(cell: object) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and not is_quantity(cell))


def _scanned(data: bytes, file: str) -> _ErrorCells:
    """Each sheet's cells like #REF! and formulas without a value, which calamine gives as blanks.

    A workbook that a far-off cell or a false size would blow up past the limit is refused.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    by_part: _ErrorCells = {}
    for member in archive.infolist():
        columns, last_row, rest = {b"A"}, 0, b""
        with archive.open(member) as stream:
            # Reading to the end checks the stated size, by the checksum.
            while chunk := stream.read(1 << 22):
                if "worksheets/" not in member.filename:
                    continue
                chunk, _, rest = (rest[-(1 << 22) :] + chunk).rpartition(b"row>")
                if cells := _FILLED_CELL.findall(chunk):
                    columns.update(letters for letters, _ in cells)
                    last_row = max(last_row, int(cells[-1][1]))
                for letters, row, text in _broken_cells(chunk):
                    cell = (int(row) - 1, _column_number(letters) - 1, text.decode())
                    by_part.setdefault(posixpath.basename(member.filename), []).append(cell)
        refuse_past_limit(max(map(_column_number, columns)) * last_row * _BYTES_A_CELL, file)
    return {name: by_part.get(part, []) for name, part in _parts(archive)} if by_part else {}


def _broken_cells(xml: bytes) -> Iterator[tuple[bytes, bytes, bytes]]:
    if b't="e"' in xml:
        yield from _ERROR_CELL.findall(xml)
    if b"<f" in xml:
        for letters, row in _BARE_FORMULA.findall(xml):
            yield letters, row, UNCALCULATED.encode()


def _parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and that of its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        yield sheet.attrib["name"], posixpath.basename(targets[link])


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))
