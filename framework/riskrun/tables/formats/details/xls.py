"""An xls sheet's errors and percent formats, through xlrd."""

import io

import xlrd

from riskrun.tables.formats.details.sheet import Details, percent_styles


def details(data: bytes, name: str) -> Details:
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    codes = {number: each.format_str or "" for number, each in book.format_map.items()}
    percents = percent_styles([style.format_key for style in book.xf_list], codes)
    sheet, found = book.sheet_by_name(name), Details(book.datemode == 1)
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                code = sheet.cell_value(row, column)
                found.errors[row, column] = xlrd.error_text_from_code.get(code, "#ERROR!")
            elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percents:
                found.percents.append((row, column))
    return found
