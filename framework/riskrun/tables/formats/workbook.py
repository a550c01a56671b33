"""The sheets of an xlsx, xlsb, xls or ods workbook."""

import io
import re
import zipfile
from collections.abc import Iterable
from datetime import date
from functools import partial
from importlib import import_module
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from riskrun.tables.cells.spelling import is_quantity
from riskrun.tables.formats.delimited import unpacked
from riskrun.tables.formats.details.sheet import Cell, Details, column_number
from riskrun.tables.formats.unpacking import refuse_past_limit, unpacking
from riskrun.tables.grid import Grid, Origin, Sheets, typed_grid
from riskrun.tables.source import TableFile
from riskrun.tables.stored import Trait

_BYTES_A_CELL = 32
"""What calamine holds for each cell of the rectangle that a sheet fills, empty or not."""
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def workbook_sheets(data: bytes, origin: Origin, table: TableFile, kind: str) -> Sheets:
    with unpacking(origin.file):
        if kind != "xls":
            _refuse_blown_up(data, origin.file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
        and (table.sheet or sheet.visible == SheetVisibleEnum.Visible)
    ]

    def read(name: str) -> Grid:
        with unpacking(origin.file):
            finds_merged = kind != "ods"
            sheet = book.get_sheet_by_name(name, load_merged_cells=finds_merged)
            last_row, last_column = sheet.end or (0, 0)
            refuse_past_limit((last_row + 1) * (last_column + 1) * _BYTES_A_CELL, origin.file)
            rows = sheet.to_python(skip_empty_area=False)
            details = import_module(f"riskrun.tables.formats.details.{kind}").details(data, name)
            if finds_merged:
                details.merged = sheet.merged_cell_ranges
        traits = _restored(rows, details)
        facts, shown = {"format": kind, **origin.facts, "sheet": name}, name if names[1:] else None
        own = Origin(origin.file, shown, facts, None, details.counts_from_1904, _quirks(details))
        grid = typed_grid(own, rows, traits)
        return unpacked(grid, table.delimiter)

    return {name: partial(read, name) for name in names}


def _restored(rows: list[list[Any]], details: Details) -> list[tuple[int, int, Trait]]:
    """Put errors and merged cells into the rows, and give the cells' traits."""

    def inside(cells: Iterable[Cell]) -> list[Cell]:
        return [(row, at) for row, at in cells if 0 <= row < len(rows) and 0 <= at < len(rows[row])]

    for row, column in inside(details.errors):
        rows[row][column] = details.errors[row, column]
    bottoms, covered = {first: last[0] for first, last in details.merged}, list[Cell]()
    for top, column in inside(bottoms):
        below = range(top + 1, min(bottoms[top, column] + 1, len(rows)))
        # A name or a date merged down over several rows is in each. An amount would count twice.
        if _is_label(rows[top][column]):
            for row in below:
                rows[row][column] = rows[top][column]
        else:
            covered += [(row, column) for row in below if rows[row][column] == ""]
    having = {
        Trait.PERCENT: [(row, at) for row, at in inside(details.percents) if rows[row][at] != ""],
        Trait.UNCALCULATED: inside(details.uncalculated),
        Trait.MERGED: covered,
    }
    return [(row, column, trait) for trait, cells in having.items() for row, column in cells]


def _quirks(details: Details) -> frozenset[str]:
    found = {
        "error cells": details.errors,
        "merged cells": any(last[0] > first[0] for first, last in details.merged),
        "dates from 1904": details.counts_from_1904,
    }
    return frozenset(quirk for quirk, is_there in found.items() if is_there)


def _is_label(cell: object) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and not is_quantity(cell))


def _refuse_blown_up(data: bytes, file: str) -> None:
    """Refuse a workbook that a far-off cell or a false size would blow up past the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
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
        width = max(column_number(letters.decode()) for letters in columns)
        refuse_past_limit(width * last_row * _BYTES_A_CELL, file)
