"""Text with a delimiter between its cells."""

import csv
import re
from collections.abc import Iterator
from itertools import product

from riskrun.core.errors import InputError, Place
from riskrun.tables.cells.date_spelling import NO_READING, readings
from riskrun.tables.cells.spelling import is_missing, is_quantity
from riskrun.tables.formats.encoding import as_utf8
from riskrun.tables.grid import Grid, Origin

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_DECLARED = re.compile(rb'"?sep=([^\n"])"?[,;\t]*\n', re.I)
_FOREIGN = re.compile(
    rb"\s*(?:(<[!?a-z])|([\[{]\s*[\[{\"])|(%PDF)|(version https://git-lfs))", re.I
)
_FOREIGN_NAMES = ("a web page or XML", "JSON", "a PDF", "a Git LFS pointer")
_SAMPLE_LINES, _SAMPLE_WIDTH = 30, 240


def read_text(data: bytes, origin: Origin, encoding: str, delimiter: str | None) -> Grid:
    text = as_utf8(data, encoding, origin.file).rstrip(b"\0\x1a")
    _refuse_foreign(text, origin.file)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if declared := _DECLARED.match(text):
        delimiter = delimiter or declared[1].decode()
        text = text[declared.end() - 1 :]
    facts = {"format": "text", **origin.facts, "encoding": encoding}
    grid = _split(text, Origin(origin.file, origin.sheet, facts), delimiter)
    return unpacked(grid, delimiter)


def unpacked(grid: Grid, delimiter: str | None) -> Grid:
    """The table inside a grid with each whole line in one cell, as a spreadsheet may save it."""
    if not len(grid.filled) or grid.widths[grid.filled].max() > 1:
        return grid
    lines = [grid.row(row)[0].replace("\n", " ") for row in range(len(grid))]
    if sum(any(mark in line for mark in DELIMITERS) for line in lines) < 2:
        return grid
    return _split("\n".join(lines).encode(), grid.origin, delimiter)


def _split(text: bytes, origin: Origin, delimiter: str | None) -> Grid:
    delimiter = delimiter or _delimiter_of(text)
    name = DELIMITERS.get(delimiter, "space" if delimiter == " " else delimiter)
    origin = Origin(origin.file, origin.sheet, origin.facts | {"delimiter": name}, delimiter)
    if b'"' in text or delimiter == " " or not delimiter.isascii():
        return Grid.of(origin, _quoted_rows(text, delimiter, origin.file))
    if f"{delimiter} ".encode() in text[: 1 << 16]:
        # A padded number would be converted one cell at a time.
        text = text.replace(f"{delimiter} ".encode(), delimiter.encode())
    return Grid.split(origin, text, delimiter)


def _refuse_foreign(text: bytes, file: str) -> None:
    foreign = _FOREIGN.match(text[:200])
    # Some exports head their columns <DATE> and <CLOSE>.
    if foreign and foreign.lastindex and not re.match(rb"\s*<\w+>[,;\t]", text[:200]):
        kind = _FOREIGN_NAMES[foreign.lastindex - 1]
        raise InputError(f"{file} is {kind}, not a table; save the data as CSV or xlsx")
    if b"\0" in text:
        raise InputError(f"{file} is neither text nor a workbook; save it as CSV or xlsx")


def _delimiter_of(text: bytes) -> str:
    """The delimiter that cuts the most of a sample into whole numbers and dates."""
    middle = max(len(text) // 2, 1 << 17)
    lines = text[: 1 << 17].split(b"\n")[:_SAMPLE_LINES]
    lines += text[middle : middle + (1 << 16)].split(b"\n")[1:6]
    lines += text[-(1 << 16) :].split(b"\n")[1:][-_SAMPLE_LINES // 2 :]
    sample = [line[:_SAMPLE_WIDTH].decode(errors="ignore").strip(" ") for line in lines]
    sample = [line for line in sample if line.strip()]
    present = [mark for mark in DELIMITERS if any(mark in line for line in sample)]
    splits_all = any(all(mark in line for line in sample) for mark in present)
    if len(present) == 1 and splits_all:
        return present[0]
    scores = {mark: _score(sample, mark) for mark in present}
    best = max(scores, key=scores.__getitem__, default=",")
    # Spaces are everywhere, so they must do far better, and in more lines than a title's.
    (typed, rows), (to_beat, its_rows) = _score(sample, " "), scores.get(best, (0, 0))
    return " " if not splits_all and typed > 2 * to_beat and 3 * rows > 2 * its_rows else best


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    rows = [row for row in rows if len(row) > 1]
    cells = (cell.strip() for row in rows for cell in row if "\t" not in cell)
    typed = sum(len(cell) for cell in cells if is_quantity(cell) or readings(cell) != NO_READING)
    return typed, len(rows)


def _quoted_rows(text: bytes, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    lines = [line.strip(" ") + "\n" for line in text.decode().split("\n")]
    done = 0
    while done < len(lines):
        start = done
        rest = map(lines.__getitem__, range(start, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                if start + reader.line_num > done + 1:
                    spanned = range(done, start + reader.line_num)
                    _refuse_swallowed(lines, spanned, len(cells), delimiter, file)
                yield done + 1, cells
                done = start + reader.line_num
        except csv.Error:
            yield done + 1, _lenient_row(lines[done], delimiter, Place(file, done + 1))
            done += 1


def _lenient_row(line: str, delimiter: str, place: Place) -> list[str]:
    """One line whose quotes are not by the book, as in `"a" ,b` or `"the "A" team",b`."""
    if line.replace('\\"', "").count('"') % 2:
        raise _unclosed(place)
    try:
        line = line.replace('\\"', '""').rstrip("\n")
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise InputError("a cell in this row is too long; shorten it", place=place) from None


def _refuse_swallowed(
    lines: list[str], spanned: range, width: int, delimiter: str, file: str
) -> None:
    """A cell may span lines, but two stray quotes must not hide the rows between them.

    Without the quotes, such a row has numbers and dates where the rows around it have theirs.
    """

    def kinds(line: int) -> list[str]:
        return [_kind(cell.strip()) for cell in lines[line].replace('"', "").split(delimiter)]

    if delimiter == " " or sum(lines[line].count(delimiter) for line in spanned) < width:
        return
    around = {max(spanned.start - 1, 0), spanned.start, min(spanned.stop, len(lines) - 1)}
    models = [kinds(line) for line in around]
    for hidden, model in product(map(kinds, spanned[1:]), models):
        pairs = [pair for pair in zip(hidden, model, strict=False) if all(pair)]
        alike = sum(one == other != "word" for one, other in pairs)
        is_whole = len(hidden) >= width or alike > 1
        if is_whole and alike > sum(one != other for one, other in pairs):
            raise _unclosed(Place(file, spanned.start + 1))


def _kind(cell: str) -> str:
    if readings(cell) != NO_READING:
        return "date"
    if is_quantity(cell):
        return "number"
    return "" if is_missing(cell) else "word"


def _unclosed(place: Place) -> InputError:
    return InputError("a quote in this row is never closed; close it, or delete it", place=place)
