"""An xlsb sheet's errors and percent formats, from its records (MS-XLSB)."""

import io
import zipfile
from collections.abc import Iterator
from struct import unpack_from

from xlrd import error_text_from_code

from riskrun.tables.formats.details.sheet import Details, linked_part, percent_styles

_ROW, _ERRORS, _NUMBERS = 0, (3, 11), (2, 5, 9)
_PROPERTIES, _SHEET = 153, 156
_FORMAT, _STYLE, _CELL_STYLES = 44, 47, 617


def details(data: bytes, name: str) -> Details:
    archive, found, links = zipfile.ZipFile(io.BytesIO(data)), Details(), {}
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == _PROPERTIES:
            found.counts_from_1904 = bool(body[0] & 1)
        elif kind == _SHEET:
            link = _text(body, 8)
            links[_text(body, 12 + 2 * len(link))] = link
    row, percents = 0, _percent_styles(archive)
    for kind, body in _records(archive.read(linked_part(archive, "workbook.bin", links[name]))):
        if kind == _ROW:
            (row,) = unpack_from("<I", body)
        elif kind in _ERRORS:
            column, _, code = unpack_from("<IIB", body)
            found.errors[row, column] = error_text_from_code.get(code, "#ERROR!")
        elif kind in _NUMBERS and int.from_bytes(body[4:7], "little") in percents:
            found.percents.append((row, unpack_from("<I", body)[0]))
    return found


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    codes, formats = {}, list[int]()
    has_styles = "xl/styles.bin" in archive.namelist()
    for kind, body in _records(archive.read("xl/styles.bin") if has_styles else b""):
        if kind == _FORMAT:
            codes[unpack_from("<H", body)[0]] = _text(body, 2)
        elif kind == _CELL_STYLES:
            formats.clear()  # The named styles come before them.
        elif kind == _STYLE:
            formats.append(unpack_from("<HH", body)[1])
    return percent_styles(formats, codes)


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has its kind and its size first."""
    stream = io.BytesIO(part)
    while stream.tell() < len(part):
        kind = _number(stream)
        yield kind, stream.read(_number(stream))


def _number(stream: io.BytesIO) -> int:
    """Seven bits a byte, and the eighth says that more follow."""
    number = 0
    for shift in (0, 7, 14, 21):
        (byte,) = stream.read(1)
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def _text(body: bytes, start: int) -> str:
    (length,) = unpack_from("<i", body, start)
    return body[start + 4 : start + 4 + 2 * max(length, 0)].decode("utf-16-le")
