"""An xlsx sheet's errors, formulas and percent formats, through an XML parser (ECMA-376)."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from riskrun.tables.cells.spelling import UNCALCULATED
from riskrun.tables.formats.details.sheet import (
    Cell,
    Details,
    column_number,
    linked_part,
    percent_styles,
)

_MAY_HAVE_DETAILS = (b'"e"', b"'e'", b"<f", b":f>", b":f ", b":f/", b"&#")
"""Any error or formula is spelt with one of these. A sheet of plain values is not parsed twice."""


def details(data: bytes, name: str) -> Details:
    archive = zipfile.ZipFile(io.BytesIO(data))
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    xml = archive.read(linked_part(archive, "workbook.xml", link))
    found, percents = Details(_is_set(book, "workbookPr", "date1904")), _percent_styles(archive)
    if not percents and not any(mark in xml for mark in _MAY_HAVE_DETAILS):
        return found
    zeros, calculated = [], set()
    for cell, element, value, formula in _cells(xml):
        kind = element.get("t", "n")
        if kind == "e" and value:
            found.errors[cell] = value
        elif formula is not None and not value and kind not in ("str", "inlineStr"):
            found.errors[cell] = UNCALCULATED
        elif formula is not None and value:
            if not re.fullmatch(r"0(?:\.0*)?", value):
                calculated.add(cell[1])
            elif formula != "0":
                zeros.append(cell)
        if percents and kind == "n" and int(element.get("s") or 0) in percents:
            found.percents.append(cell)
    if _is_set(book, "calcPr", "fullCalcOnLoad"):
        # Many writers always ask for that. One that has stored a column's values has its zeros too.
        found.uncalculated = [cell for cell in zeros if cell[1] not in calculated]
    return found


def _cells(xml: bytes) -> Iterator[tuple[Cell, Element, str | None, str | None]]:
    """Each with its value and its formula. A row or cell without a reference is the next one."""
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        space, _, tag = element.tag.rpartition("}")
        if tag != "row":
            continue
        row, column, prefix = int(element.get("r") or row + 1), 0, space and space + "}"
        for cell in element.findall(f"{prefix}c"):
            letters = (reference := cell.get("r", "")).rstrip("0123456789")
            column = column_number(letters) if letters else column + 1
            row = int(reference[len(letters) :] or row)
            yield (
                (row - 1, column - 1),
                cell,
                cell.findtext(f"{prefix}v"),
                cell.findtext(f"{prefix}f"),
            )
        element.clear()


def _is_set(book: Element, tag: str, flag: str) -> bool:
    return any(each.get(flag) in ("1", "true") for each in book.iterfind(f"{{*}}{tag}"))


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {
        int(each.get("numFmtId") or 0): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = [int(each.get("numFmtId") or 0) for each in styles.iterfind("{*}cellXfs/{*}xf")]
    return percent_styles(formats, codes)
