"""The one reader for histories, positions, loss registers and matrices."""

import posixpath
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import TypeAlias

from riskrun.core.errors import InputError, listing, nearest_name, suggestion
from riskrun.core.files import Files
from riskrun.tables.cells.dates import DateColumn
from riskrun.tables.cells.numbers import MOST_ERRORS
from riskrun.tables.formats.content import Sheets, sheets_in
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.date_search import candidate_columns, runs_across
from riskrun.tables.layouts.dated import sections_of
from riskrun.tables.layouts.events import EventRows, events_of
from riskrun.tables.layouts.history import Series, series_at
from riskrun.tables.layouts.lookup import Lookup, in_own_file, shared_labels
from riskrun.tables.layouts.matrix import Matrix, holds_matrix, matrix_of
from riskrun.tables.layouts.record_layout import RecordLayout
from riskrun.tables.layouts.records import Kinds, Row, records_of
from riskrun.tables.layouts.section import Found, Section
from riskrun.tables.source import TableFile, TableSource
from riskrun.tables.words import folded

__all__ = ["EventRows", "Row", "Series", "Tables"]

NAME = "{name}"
_Test: TypeAlias = Callable[[Grid], bool]


class Tables:
    """Reads a run's tables, and parses each file once."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._sheets = cache(self._open)
        self._lookups: dict[tuple[Grid, str, bool], list[Lookup]] = {}
        self._sections: dict[tuple[Grid, str], list[Section]] = {}

    def find(
        self, source: TableSource, names: Sequence[str], *, per_units: bool = False
    ) -> list[str]:
        """Those of `names` that a history has."""
        with _blamed_on(source):
            table = source.stored(self.files)
            if NAME in table.path:
                return [name for name in names if self._file_of(table, name)]
            grids = self.grids(source, partial(is_dated, source))
            lookups = [each for grid in grids for each in self._lookups_of(grid, source, per_units)]
            return [name for name in names if any(lookup.has(name) for lookup in lookups)]

    def series_names(self, source: TableSource) -> list[str]:
        """Every series that a history offers."""
        with _blamed_on(source):
            table = source.stored(self.files)
            if NAME in table.path:
                return self._names_with_files(table)
            grids = self.grids(source, partial(is_dated, source))
            return _offered([each for g in grids for each in self._lookups_of(g, source, False)])

    def series(
        self,
        source: TableSource,
        names: Sequence[str],
        *,
        until: date | None = None,
        value_column: str | None = None,
        per_units: bool = False,
    ) -> dict[str, Series]:
        """The named series up to `until`. With `per_units`, `100 JPY` gives JPY for one unit."""
        label = value_column or source.value_column
        places: dict[str, list[Found]] = {}
        errors: list[InputError] = []
        with _blamed_on(source):
            table = source.stored(self.files)
            has_own_files = NAME in table.path
            lookups = [] if has_own_files else self.lookups(source, names, per_units=per_units)
            for name in dict.fromkeys(names):
                try:
                    if has_own_files:
                        sections = self.own_sections(source, table, name)
                        places[name] = [in_own_file(s, name, label, per_units) for s in sections]
                    else:
                        places[name] = _in_sections(source, lookups, name, label, names)
                except InputError as error:
                    errors.append(error)
                if len(errors) == MOST_ERRORS:
                    break
            if errors:
                raise InputError.of(problem for error in errors for problem in error.problems)
            return series_at(places, until)

    def records(
        self,
        source: TableSource,
        *,
        keys: Collection[str],
        numbers: Collection[str],
        dates: Collection[str],
        numbers_or_text: Collection[str] = (),
    ) -> list[Row]:
        """The rows of a table that has a column for each key. Other columns give text."""
        with _blamed_on(source):
            grid = self.grid(source, lambda grid: RecordLayout(grid, keys, numbers).fits())
            return records_of(grid, source, Kinds(keys, numbers, dates, numbers_or_text))

    def events(self, source: TableSource, *, by: Sequence[str] = ()) -> EventRows:
        """The date and the amount in each row of a register."""
        with _blamed_on(source):
            return events_of(
                self._sections_of(self.grid(source, partial(is_dated, source)), source), by
            )

    def matrix(self, source: TableSource) -> Matrix:
        """A matrix's names, if it has any, and its rows: full, or the lower triangle."""
        with _blamed_on(source):
            return matrix_of(self.grid(source, holds_matrix), source)

    def lookups(
        self, source: TableSource, names: Sequence[str] = (), *, per_units: bool = False
    ) -> list[Lookup]:
        """The sections of a history, in the sheet that has any of `names`."""

        def has_names(grid: Grid) -> bool:
            lookups = self._lookups_of(grid, source, per_units)
            return any(lookup.has(name) for lookup in lookups for name in names)

        grid = self.grid(source, partial(is_dated, source), has_names)
        return self._lookups_of(grid, source, per_units)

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

    def _lookups_of(self, grid: Grid, source: TableSource, per_units: bool) -> list[Lookup]:
        key = (grid, _options(source), per_units)
        if key not in self._lookups:
            self._lookups[key] = [Lookup(s, per_units) for s in self._sections_of(grid, source)]
        return self._lookups[key]

    def _open(self, table: TableFile) -> Sheets:
        return sheets_in(self.files.read(table.path), self.files.shown(table.path), table)

    def _sections_of(self, grid: Grid, source: TableSource) -> list[Section]:
        key = (grid, _options(source))
        if key not in self._sections:
            self._sections[key] = sections_of(grid, source)
        return self._sections[key]

    def _file_of(self, table: TableFile, name: str) -> TableFile | None:
        path = table.path.replace(NAME, name)
        stays_inside = ".." not in name.split("/") and not name.startswith("/")
        return replace(table, path=path) if stays_inside and self.files.exists(path) else None

    def _names_with_files(self, table: TableFile) -> list[str]:
        folder, pattern = posixpath.split(table.path)
        start, _, end = pattern.partition(NAME)
        files = (f for f in self.files.names_in(folder) if f.startswith(start) and f.endswith(end))
        names = (file[len(start) : len(file) - len(end)] for file in files)
        return [name for name in names if name and not name.startswith((".", "~$"))]

    def own_sections(self, source: TableSource, table: TableFile, name: str) -> list[Section]:
        own = self._file_of(table, name)
        if own is None:
            file = self.files.shown(table.path.replace(NAME, name))
            raise source.error(
                f"there is no file {file}; {suggestion(name, self._names_with_files(table))}"
            )
        sections = self._sections_of(
            self.grid(source, partial(is_dated, source), table=own), source
        )
        return [section for section in sections if len(section.rows)]


@contextmanager
def _blamed_on(source: TableSource) -> Iterator[None]:
    """Point the problems that have no cell at the scenario's mention of the table."""
    try:
        yield
    except InputError as error:
        problems = (p if p.place else replace(p, component=source) for p in error.problems)
        by_text = {(problem.message, problem.place): problem for problem in problems}
        raise InputError.of(list(by_text.values())[: 2 * MOST_ERRORS]) from None


def _options(source: TableSource) -> str:
    return repr([getattr(source, key) for key in TableSource.model_fields])


def is_dated(source: TableSource, grid: Grid) -> bool:
    """Whether a sheet has a column of dates, and not just a date or two in its notes."""
    columns = candidate_columns(grid, source)[:1]
    dates = (DateColumn.read(grid, at, grid.filled[:1_000], source.date_format) for at in columns)
    least = 3 if len(grid.filled) > 6 else 2
    return any(each.dated.sum() >= least for each in dates) or runs_across(grid, source)


def _passes(grid: Grid, test: _Test) -> bool:
    """A sheet that cannot be judged stays in the running, lest another be used in its place."""
    try:
        return test(grid)
    except InputError:
        return True


def _named_sheet(sheets: Sheets, name: str, file: str, source: TableSource) -> Grid:
    for known, read in sheets.items():
        if folded(name) in (folded(known), folded(posixpath.basename(known))):
            return read()
    remedy = (
        suggestion(name, list(sheets))
        if all(sheets)
        else "it has just one table, so leave `sheet` out"
    )
    raise source.error(f"{file} has no sheet '{name}'; {remedy}", "sheet")


def _offered(lookups: Sequence[Lookup]) -> list[str]:
    shared = shared_labels(lookups)
    return list(dict.fromkeys(name for lookup in lookups for name in lookup.offered(shared)))


def _in_sections(
    source: TableSource,
    lookups: Sequence[Lookup],
    name: str,
    label: str | None,
    names: Sequence[str],
) -> list[Found]:
    places = [found for lookup in lookups if (found := lookup.find(name, label, names))]
    if not places:
        offered = _offered(lookups)
        remedy = suggestion(name, offered)
        if nearest_name(name, offered):
            remedy += f" It has {listing(offered)}"
        raise source.error(f"{lookups[0].section.grid.name} has no series '{name}'; {remedy}")
    return places
