"""Checks that a pack's files agree with its record, which a rewritten manifest cannot hide."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from html.parser import HTMLParser
from itertools import islice, zip_longest
from typing import Any, TypeAlias

from riskrun.errors import InputError
from riskrun.record import layout
from riskrun.record.figures import is_number, is_rounding, is_same
from riskrun.record.stored import StoredPack
from riskrun.render import workbook
from riskrun.render.flat import Rows, cell_text, csv_cell, flat_rows, header_of
from riskrun.scenario.yaml_reader import decode, read_yaml

Fault: TypeAlias = tuple[str, str]
"""A file, and what is wrong with it."""

_MOST_PER_FILE = 10
_SHOWN_NUMBER = re.compile(
    r"(-?(?:[1-9](?:\.\d+)?e[-+][1-3]?\d\d|\d[\d,]*(?:\.\d+)?))(%?)", re.ASCII
)


def disagreements(pack: StoredPack) -> Iterator[Fault]:
    index, tables = pack.index, pack.tables
    copies = {copy.file: copy.sha256 for copy in (*index.scenarios, *index.inputs)}
    expected = {layout.RESOLVED, layout.PAGE, layout.WORKBOOK, *copies, *index.csv_files.values()}
    for name in sorted(expected):
        if pack.read(name) is None:
            yield name, "is missing"
    for name in pack.names:
        if name not in {layout.MANIFEST, layout.RECORD, layout.INDEX, *expected}:
            yield name, "was added"
    for name, sha256 in (copies | index.reports).items():
        if (content := pack.read(name)) is not None and layout.sha256(content) != sha256:
            yield name, "has changed"
    if pack.record.inputs != [{"path": c.path, "sha256": c.sha256} for c in index.inputs]:
        yield layout.RECORD, f"lists other inputs than {layout.INDEX}"
    for table in tables.keys() - (index.csv_files.keys() & index.sheets.keys()):
        yield layout.RECORD, f"has a table '{table}' that {layout.INDEX} does not list"
    yield from _of(pack, layout.RESOLVED, _resolved_faults, pack.record.scenario.get("resolved"))
    for table, name in index.csv_files.items():
        if table in tables:
            yield from _of(pack, name, _csv_faults, tables[table])
    yield from _of(pack, layout.WORKBOOK, _workbook_faults, tables, index.sheets)
    yield from _of(pack, layout.PAGE, _page_faults, tables)


def _of(
    pack: StoredPack, name: str, faults: Callable[..., Iterator[str]], *against: Any
) -> Iterator[Fault]:
    if (content := pack.read(name)) is not None:
        yield from ((name, fault) for fault in islice(faults(content, *against), _MOST_PER_FILE))


def _resolved_faults(content: bytes, resolved: Any) -> Iterator[str]:
    try:
        written, problems = read_yaml(decode(content, layout.RESOLVED), layout.RESOLVED, "")
    except InputError:
        written, problems = None, []
    if problems or not _spells(written, resolved):
        yield f"is not the resolved scenario of {layout.RECORD}"


def _spells(written: Any, value: Any) -> bool:
    if isinstance(value, dict):
        is_alike = isinstance(written, dict) and written.keys() == value.keys()
        return is_alike and all(_spells(written[key], item) for key, item in value.items())
    if isinstance(value, list):
        is_alike = isinstance(written, list) and len(written) == len(value)
        return is_alike and all(map(_spells, written, value))
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return written is None if value is None else bool(written == text)


def _csv_faults(content: bytes, rows: Rows) -> Iterator[str]:
    def agrees(column: str, cell: str, value: Any) -> bool:
        try:
            return cell == csv_cell(value) or is_rounding(column, float(cell), value)
        except ValueError:
            return False

    usual_limit = csv.field_size_limit(min(len(content), 2**31 - 1))
    try:
        grid = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    except (UnicodeError, csv.Error):
        yield "is not CSV"
        return
    finally:
        csv.field_size_limit(usual_limit)
    yield from _grid_faults(grid, flat_rows(rows), csv_cell, agrees)


def _workbook_faults(
    content: bytes, tables: Mapping[str, Rows], sheets: Mapping[str, str]
) -> Iterator[str]:
    from python_calamine import CalamineError, CalamineWorkbook

    def agrees(column: str, cell: Any, value: Any) -> bool:
        if isinstance(value, int | float):
            return is_same(cell, value) or is_rounding(column, cell, value)
        text = cell_text(value)[: workbook.LONGEST_TEXT]
        # `_x0041_` is an escape in this format, which readers undo in different ways.
        return isinstance(cell, str) and (cell.strip() == text.strip() or "_x" in text)

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
    except CalamineError:
        yield "is not a workbook"
        return
    if grids.keys() != {workbook.SUMMARY, *sheets.values()}:
        yield f"has other sheets than {layout.INDEX} lists"
    for table, sheet in sheets.items():
        if table in tables and sheet in grids:
            rows = flat_rows(tables[table][: workbook.MOST_ROWS])
            for fault in _grid_faults(grids[sheet], rows, cell_text, agrees):
                yield f"sheet {sheet} {fault}"


def _grid_faults(
    grid: Sequence[Sequence[Any]],
    rows: Rows,
    heading: Callable[[str], str],
    agrees: Callable[[str, Any, Any], bool],
) -> Iterator[str]:
    """A column that the record lacks is for the replay to judge, as it is in the record."""
    headings = [str(cell).strip() for cell in grid[0]] if grid else []
    places = {}
    for key in header_of(rows):
        if headings.count(heading(key).strip()) == 1:
            places[key] = headings.index(heading(key).strip())
        else:
            yield f"does not have one column '{key}'"
    for line, (written, recorded) in enumerate(zip_longest(grid[1:], rows), 2):
        cells, row = written or (), recorded or {}
        for key, at in places.items():
            cell, value = cells[at] if at < len(cells) else "", row.get(key)
            if not agrees(key, cell, value):
                yield f"has {_told(cell)} as `{key}` in row {line}, and the record {_told(value)}"


def _told(value: Any) -> str:
    return "nothing" if value in (None, "") else str(value)


def _page_faults(content: bytes, tables: Mapping[str, Rows]) -> Iterator[str]:
    reader = _TaggedFigures()
    reader.feed(content.decode(errors="replace"))
    if not reader.figures:
        yield "shows no figure of the record"
    for tag, text in reader.figures:
        place = re.fullmatch(r"(.*)/(\d{1,9})/([^/]*)", tag)
        rows = tables.get(place[1]) if place else None
        if place and rows is not None:
            row = rows[int(place[2])] if int(place[2]) < len(rows) else {place[3]: None}
            if place[3] in row and not _rounds_to(row[place[3]], text):
                where = f"`{place[3]}` in row {int(place[2]) + 1} of {place[1]}"
                yield f"shows {text} as {where}, and the record has {_told(row[place[3]])}"


def _rounds_to(value: Any, text: str) -> bool:
    shown = _SHOWN_NUMBER.fullmatch(text.strip().removeprefix("<"))
    if not (shown and is_number(value)):
        return False
    number, scale = Decimal(shown[1].replace(",", "")), 100 if shown[2] else 1
    if text.strip().startswith("<"):
        return 0 < value * scale < float(number)
    last_place = float(Decimal(1).scaleb(int(number.as_tuple().exponent)))
    return abs(value * scale - float(number)) <= last_place / 2 + 1e-9 * abs(value * scale)


class _TaggedFigures(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.figures: list[list[str]] = []
        self._open: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if place := dict(attrs).get("data-figure"):
            self.figures.append([place, ""])
            self._open = tag

    def handle_data(self, data: str) -> None:
        if self._open:
            self.figures[-1][1] += data

    def handle_endtag(self, tag: str) -> None:
        if tag == self._open:
            self._open = None
