"""An ods sheet's errors, merged cells and percentages, through an XML parser (OpenDocument)."""

import io
import re
import zipfile
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from riskrun.tables.cells.spelling import UNCALCULATED
from riskrun.tables.formats.details.sheet import Details

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]?|Err:\d+")


def details(data: bytes, name: str) -> Details:
    found, row, is_inside = Details(), 0, False
    with zipfile.ZipFile(io.BytesIO(data)).open("content.xml") as xml:
        for event, element in ElementTree.iterparse(xml, ("start", "end")):
            if element.tag == f"{_TABLE}null-date":
                found.counts_from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
            elif element.tag == f"{_TABLE}table":
                is_inside = event == "start" and element.get(f"{_TABLE}name") == name
            elif element.tag == f"{_TABLE}table-row" and event == "end":
                if is_inside:
                    rows = range(row, row := row + _count(element, "rows-repeated"))
                    _add_cells(found, rows, element)
                element.clear()
    return found


def _add_cells(found: Details, rows: range, cells: Element) -> None:
    column = 0
    for cell in cells:
        columns = range(column, column := column + _count(cell, "columns-repeated"))
        if error := _error_in(cell):
            found.errors |= dict.fromkeys(product(rows, columns), error)
        elif cell.get(_VALUE_TYPE) == "percentage":
            found.percents += product(rows, columns)
        if (height := _count(cell, "rows-spanned")) > 1:
            found.merged += [((rows[0], at), (rows[0] + height - 1, at)) for at in columns]


def _error_in(cell: Element) -> str | None:
    """The standard has no type for errors. A formula shows one, and stores 0 or no text."""
    if f"{_TABLE}formula" not in cell.attrib and "error" not in cell.attrib.values():
        return None
    shown = "".join(text for line in cell.iterfind("{*}p") for text in line.itertext())
    if not shown and _VALUE_TYPE not in cell.attrib and not len(cell):
        return UNCALCULATED
    return shown if _ERROR.fullmatch(shown) else None


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
