"""Checks that a pack's files agree with its record, which a rewritten manifest cannot hide."""

import csv
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any, TypeAlias

from riskrun.audit.integrity.figures import in_words, is_rounding, is_same
from riskrun.audit.integrity.first_screen import first_sheet_faults
from riskrun.audit.integrity.page_agreement import page_faults
from riskrun.audit.integrity.sheet_facts import Fact, fact_faults, facts_of, is_text_of
from riskrun.audit.packs import layout
from riskrun.audit.packs.stored import CHANGED, StoredPack
from riskrun.core.errors import InputError
from riskrun.render import workbook
from riskrun.render.flat import Rows, cell_text, csv_cell, flat_rows, header_of
from riskrun.render.headings import heading_of
from riskrun.scenario.writer import as_yaml
from riskrun.scenario.yaml_reader import read_yaml

Fault: TypeAlias = tuple[str, str]
"""A file, and what is wrong with it."""

_MOST_PER_FILE = 10


def disagreements(pack: StoredPack) -> Iterator[Fault]:
    index, tables = pack.index, pack.tables
    copies = {copy.file: copy.sha256 for copy in (*index.scenarios, *index.inputs)}
    expected = {layout.RESOLVED, layout.PAGE, layout.WORKBOOK, *copies, *index.csv_files.values()}
    if previous := pack.previous:
        expected |= {layout.PREVIOUS + name for name in previous.for_a_replay}
        yield from _previous_faults(previous, index.previous)
    for name in sorted(expected):
        if pack.read(name) is None:
            yield name, "is missing"
    for name in pack.names:
        if name not in {*layout.SEAL, layout.RECORD, layout.INDEX, *expected}:
            yield name, "was added"
    for name, sha256 in (copies | index.reports).items():
        if (content := pack.read(name)) is not None and layout.sha256(content) != sha256:
            yield name, CHANGED
    if pack.record.inputs != [{"path": c.path, "sha256": c.sha256} for c in index.inputs]:
        yield layout.RECORD, f"lists other inputs than {layout.INDEX}"
    for table in tables.keys() - (index.csv_files.keys() & index.sheets.keys()):
        yield layout.RECORD, f"has a table '{table}' that {layout.INDEX} does not list"
    for table in sorted({*index.csv_files, *index.sheets} - tables.keys()):
        yield layout.RECORD, f"lacks the table '{table}', which {layout.INDEX} lists"
    yield from _of(pack, layout.RESOLVED, _resolved_faults, pack.resolved)
    for table, name in index.csv_files.items():
        if table in tables:
            yield from _of(pack, name, _csv_faults, tables[table])
    yield from _of(pack, layout.WORKBOOK, _workbook_faults, tables, index, facts_of(pack))
    year = pack.resolved.get("periods_per_year")
    yield from _of(pack, layout.PAGE, page_faults, tables, year, index.verdict)


def _previous_faults(previous: StoredPack, digest: str | None) -> Iterator[Fault]:
    """Its own manifest vouches for the part that is kept, and its digest for that manifest."""
    if previous.digest != digest:
        yield layout.PREVIOUS + layout.MANIFEST, f"is not that of the pack {digest}"
    for name, fault in previous.against_manifest().items():
        if name in previous.names:
            yield layout.PREVIOUS + name, fault


def _of(
    pack: StoredPack, name: str, faults: Callable[..., Iterator[str]], *against: Any
) -> Iterator[Fault]:
    if (content := pack.read(name)) is not None:
        yield from ((name, fault) for fault in islice(faults(content, *against), _MOST_PER_FILE))


def _resolved_faults(content: bytes, resolved: Any) -> Iterator[str]:
    with suppress(InputError, RecursionError):
        if read_yaml(content, "", "") == read_yaml(as_yaml(resolved), "", ""):
            return
    yield f"is not the resolved scenario of {layout.RECORD}"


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
    content: bytes, tables: Mapping[str, Rows], index: layout.Index, facts: list[Fact]
) -> Iterator[str]:
    from python_calamine import CalamineError, CalamineWorkbook

    def agrees(column: str, cell: Any, value: Any) -> bool:
        if isinstance(value, int | float):
            return is_same(cell, value) or is_rounding(column, cell, value)
        return is_text_of(cell, value)

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        read = (book.get_sheet_by_name(n, load_merged_cells=False) for n in book.sheet_names)
        grids = {sheet.name: sheet.to_python(False) for sheet in read}
    except CalamineError:
        yield "is not a workbook"
        return
    sheets, summary = index.sheets, grids.get(workbook.SUMMARY, [])
    if grids.keys() != {workbook.SUMMARY, *sheets.values()}:
        yield f"has other sheets than {layout.INDEX} lists"
    verdict = index.verdict or []
    faults = first_sheet_faults(summary, verdict), fact_faults(summary[len(verdict) :], facts)
    for fault in chain(*faults):
        yield f"sheet {workbook.SUMMARY} {fault}"
    for table, sheet in sheets.items():
        if table in tables and sheet in grids:
            rows, heading = flat_rows(tables[table]), partial(_heading, index, table)
            for fault in _grid_faults(grids[sheet], rows, heading, agrees, workbook.MOST_ROWS):
                yield f"sheet {sheet} {fault}"


def _heading(index: layout.Index, table: str, column: str) -> str:
    """As the pack says, unless that is what this release calls another of the table's columns."""
    kept = index.headings.get(table, {})
    heading = kept.get(column, cell_text(column))
    others = {heading_of(other) for other in kept} - {heading_of(column)}
    return heading_of(column) if heading in others - {cell_text(column)} else heading


def _grid_faults(
    grid: Sequence[Sequence[Any]],
    rows: Rows,
    heading_for: Callable[[str], str],
    agrees: Callable[[str, Any, Any], bool],
    most_rows: int | None = None,
) -> Iterator[str]:
    headings = [str(cell).strip() for cell in grid[0]] if grid else []
    places = {}
    for key in header_of(rows):
        if headings.count(heading := heading_for(key).strip()) == 1:
            places[key] = headings.index(heading)
        else:
            yield f"does not have one column '{key}'"
    for at in range(max(map(len, grid), default=0)):
        if at not in places.values():
            name = headings[at] if at < len(headings) else ""
            yield f"has a column '{name}' that the record lacks"
    for line, (written, recorded) in enumerate(zip_longest(grid[1:], rows[:most_rows]), 2):
        cells, row = written or (), recorded or {}
        for key, at in places.items():
            cell, value = cells[at] if at < len(cells) else "", row.get(key)
            if not agrees(key, cell, value):
                where = f"as `{key}` in row {line}"
                yield f"has {in_words(cell)} {where}, and the record {in_words(value)}"
