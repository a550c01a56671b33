"""The grids of a run's tables, and their dated sections. Each file is parsed once."""

import posixpath
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeAlias

from riskrun.core.errors import InputError, listing, suggestion
from riskrun.core.files import Files
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.dates import DateColumn
from riskrun.tables.formats.content import Opener
from riskrun.tables.grid import Grid, Sheets
from riskrun.tables.layouts.date_search import candidate_columns, runs_across
from riskrun.tables.layouts.dated import sections_of
from riskrun.tables.layouts.lookup import Lookup
from riskrun.tables.layouts.section import Section
from riskrun.tables.layouts.stacked import stacked_tables
from riskrun.tables.source import TableFile, TableSource
from riskrun.tables.words import folded

NAME = "{name}"
_Test: TypeAlias = Callable[[Grid], bool]


class Grids:
    """Finds the sheet that a source means."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._sheets = cache(lambda table: Opener(files, table).sheets())
        self._found: dict[tuple[Grid, str, bool], list[Section]] = {}
        self._lookup = cache(Lookup)
        self._stacked = cache(stacked_tables)

    def lookups(
        self, source: TableSource, names: Sequence[str] = (), per_units: bool = False
    ) -> list[Lookup]:
        """The sections of a history, in the sheet that has any of `names`."""

        def has_names(grid: Grid) -> bool:
            lookups = self._lookups(grid, source, per_units)
            return any(lookup.has(name) for lookup in lookups for name in names)

        grid = self.grid(source, *_dated_tests(source), has_names)
        return self._lookups(grid, source, per_units)

    def all_lookups(self, source: TableSource, per_units: bool = False) -> list[Lookup]:
        """The sections of every sheet that could be the history."""
        grids = self.grids(source, *_dated_tests(source))
        return [each for grid in grids for each in self._lookups(grid, source, per_units)]

    def sections(
        self, source: TableSource, table: TableFile | None = None, is_history: bool = True
    ) -> list[Section]:
        """Those of the only sheet with dates."""
        grid = self.grid(source, *_dated_tests(source), table=table)
        return self._sections(grid, source, is_history)

    def grid(self, source: TableSource, *tests: _Test, table: TableFile | None = None) -> Grid:
        """The sheet that the source names, or else the only one that passes the tests."""
        first, *others = grids = self.grids(source, *tests, table=table)
        if others:
            names = listing(f"'{grid.origin.sheet}'" for grid in grids)
            raise source.error(f"{first.origin.file} holds {names}; name one as `sheet`")
        return first

    def grids(
        self, source: TableSource, *tests: _Test, table: TableFile | None = None
    ) -> list[Grid]:
        """The sheet that the source names, or else those that pass as many tests as any does."""
        table = table or source.stored(self.files)
        if later_key(source, "timezone") and (timed := self.with_times(table)):
            table = timed
        sheets = self._sheets_passing(source, tests, table)
        if (block := later_key(source, "block")) is None:
            return sheets
        found = [tables[block - 1] for tables in map(self._stacked, sheets) if len(tables) >= block]
        if not found:
            count = len(self._stacked(sheets[0]))
            message = f"{sheets[0].name} has no table {block}; give a `block` of at most {count}"
            raise source.error(message, "block")
        return found

    def used(self, source: TableSource, *, is_nightly: bool) -> TableFile:
        """The source's file. The digests learn whether it is read as data, or for parameters."""
        table = source.stored(self.files)
        self.files._note_use(table.part, is_nightly=is_nightly)
        return table

    def with_times(self, table: TableFile) -> TableFile | None:
        """A table from memory is on record with dates alone, until its times are needed too."""
        if (path := self.files._with_times(table.path)) == table.path:
            return None
        self.files.read(table.path)
        return replace(table, path=path)

    def _sheets_passing(
        self, source: TableSource, tests: Sequence[_Test], table: TableFile
    ) -> list[Grid]:
        sheets, file = self._sheets(table), self.files.shown(table.path)
        if not sheets:
            raise InputError(f"{file} is empty; export it again")
        if table.sheet is not None:
            return [_named_sheet(sheets, table.sheet, file, source)]
        grids = [read() for read in sheets.values()]
        for test in (lambda grid: len(grid.filled) > 0, *tests):
            if len(grids) > 1:
                grids = [grid for grid in grids if _passes(grid, test)] or grids
        return grids

    def _lookups(self, grid: Grid, source: TableSource, per_units: bool) -> list[Lookup]:
        return [self._lookup(section, per_units) for section in self._sections(grid, source)]

    def _sections(self, grid: Grid, source: TableSource, is_history: bool = True) -> list[Section]:
        key = (grid, repr([getattr(source, key) for key in TableSource.model_fields]), is_history)
        if key not in self._found:
            self._found[key] = sections_of(grid, source, is_history)
        return self._found[key]

    def file_of(self, table: TableFile, name: str) -> TableFile | None:
        path = table.path.replace(NAME, name)
        stays_inside = ".." not in name.split("/") and not name.startswith("/")
        return replace(table, path=path) if stays_inside and self.files.exists(path) else None

    def names_with_files(self, table: TableFile) -> list[str]:
        folder, pattern = posixpath.split(table.path)
        start, _, end = pattern.partition(NAME)
        files = (f for f in self.files.names_in(folder) if f.startswith(start) and f.endswith(end))
        names = (file[len(start) : len(file) - len(end)] for file in files)
        return [name for name in names if name and not name.startswith((".", "~$"))]

    def own_sections(self, source: TableSource, table: TableFile, name: str) -> list[Section]:
        own = self.file_of(table, name)
        if own is None:
            file = self.files.shown(table.path.replace(NAME, name))
            raise source.error(
                f"there is no file {file}; {suggestion(name, self.names_with_files(table))}"
            )
        return [section for section in self.sections(source, own) if len(section.rows)]


def _dated_tests(source: TableSource) -> list[_Test]:
    """A sheet whose dates are bare numbers counts only if no other has dates."""
    return [partial(is_dated, source), partial(is_dated, source, or_numbered=False)]


def is_dated(source: TableSource, grid: Grid, or_numbered: bool = True) -> bool:
    """Whether a sheet has a column of dates, and not just a date or two in its notes."""
    columns = candidate_columns(grid, source)[:1]
    dates = (DateColumn.read(grid, at, grid.filled[:1_000], source.date_format) for at in columns)
    least = 3 if len(grid.filled) > 6 else 2
    dates = (each for each in dates if or_numbered or not each.is_numbered)
    return any(each.dated.sum() >= least for each in dates) or runs_across(grid, source)


def _passes(grid: Grid, test: _Test) -> bool:
    """A sheet that cannot be judged stays in the running, lest another be used in its place."""
    try:
        return test(grid)
    except InputError:
        return True


def sheet_called(sheets: Sheets, name: str) -> Grid | None:
    for known, read in sheets.items():
        if folded(name) in (folded(known), folded(posixpath.basename(known))):
            return read()
    return None


def _named_sheet(sheets: Sheets, name: str, file: str, source: TableSource) -> Grid:
    if (grid := sheet_called(sheets, name)) is not None:
        return grid
    remedy = (
        suggestion(name, list(sheets))
        if all(sheets)
        else "it has just one table, so leave `sheet` out"
    )
    raise source.error(f"{file} has no sheet '{name}'; {remedy}", "sheet")
