"""The sheets of an xlsx, xlsb, xls or ods workbook."""

import io
import re
import zipfile
from functools import cache, partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from riskrun.components.table_source import TableFile
from riskrun.tables.delimited import unpacked
from riskrun.tables.formats import Sheets, refuse_past_limit, unpacking
from riskrun.tables.grid import Grid, Origin, typed_grid

_BYTES_A_CELL = 32
"""What calamine holds for each cell of the rectangle that a sheet fills, empty or not."""
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def workbook_sheets(data: bytes, origin: Origin, table: TableFile, kind: str) -> Sheets:
    with unpacking(origin.file):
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
        facts = {"format": kind, **origin.facts, "sheet": name}
        grid = typed_grid(Origin(origin.file, name if len(names) > 1 else None, facts), rows)
        return unpacked(grid, table.delimiter)

    return {name: cache(partial(read, name)) for name in names}


def refuse_vast_sheets(archive: zipfile.ZipFile, file: str) -> None:
    """Refuse a workbook that a far-off cell or a false size would blow up past the limit."""
    for member in archive.infolist():
        columns, last_row = {b"A"}, 0
        with archive.open(member) as stream:
            # Reading to the end checks the stated size, by the checksum.
            while chunk := stream.read(1 << 22):
                if "worksheets/" in member.filename and (cells := _FILLED_CELL.findall(chunk)):
                    columns.update(letters for letters, _ in cells)
                    last_row = max(last_row, int(cells[-1][1]))
        width = max(map(_column_number, columns))
        refuse_past_limit(width * last_row * _BYTES_A_CELL, file)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))
