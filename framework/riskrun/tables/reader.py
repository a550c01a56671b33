"""The one reader for histories, positions, loss registers and matrices."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from riskrun.core.errors import InputError, listing, nearest_name, suggestion
from riskrun.core.files import IN_MEMORY, SealedFiles
from riskrun.core.findings import Warn
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.numbers import MOST_ERRORS
from riskrun.tables.evidence.formulas import warn_of_uncalculated
from riskrun.tables.grids import NAME, Grids, is_dated
from riskrun.tables.layouts.formulas import uncalculated
from riskrun.tables.layouts.history import Series, series_at
from riskrun.tables.layouts.lookup import Lookup, in_own_file, shared_labels
from riskrun.tables.layouts.matrix import Matrix, holds_matrix, matrix_of
from riskrun.tables.layouts.number_columns import NumberColumns
from riskrun.tables.layouts.record_layout import RecordLayout
from riskrun.tables.layouts.records import Kinds, RecordTable, Row
from riskrun.tables.layouts.section import Found
from riskrun.tables.registers.exchange import Exchange
from riskrun.tables.registers.rows import EventRows
from riskrun.tables.source import POSITION_KEYS, REGISTER_KEYS, TableSource

_WHOLE = {"percent": 100, "bp": 10_000}
"""100% in each unit."""


class Tables:
    """`run.tables`: reads a `TableSource` field of any component, in any format and layout.

        series = run.tables.series(self.history, ["USD"], until=run.scenario.as_of)["USD"]

    Each file is read once, hashed and sealed in the pack. Names ignore case and extra spaces. A bad
    cell is an `InputError` at its line and column, and any other fault is one at the source. What
    the used cells say against the scenario is a grave warning.
    """

    def __init__(
        self,
        grids: Grids,
        warn: Warn = lambda code, message, **more: None,
        unit_beside: Callable[[TableSource], str] = lambda source: "decimal",
        as_of: date | None = None,
        exchange: Exchange | None = None,
    ) -> None:
        self.files, self._grids, self._exchange = grids.files, grids, exchange or Exchange()
        self._warn, self._unit_beside, self._as_of = warn, unit_beside, as_of

    def find(
        self, source: TableSource, names: Sequence[str], *, per_units: bool = False
    ) -> list[str]:
        """Those of `names` that a history has, as they were given. `series` would find these."""
        with blamed_on(source):
            table = self._grids.used(source, is_nightly=True)
            if NAME in table.path:
                return [name for name in names if self._grids.file_of(table, name)]
            lookups = self._grids.all_lookups(source, per_units)
            return [name for name in names if any(lookup.has(name) for lookup in lookups)]

    def series_names(self, source: TableSource) -> list[str]:
        """Every series that a history offers, as its headers, rows or files name them."""
        with blamed_on(source):
            table = self._grids.used(source, is_nightly=True)
            if NAME in table.path:
                return self._grids.names_with_files(table)
            return _offered(self._grids.all_lookups(source))

    def series(
        self,
        source: TableSource,
        names: Sequence[str],
        *,
        until: date | None = None,
        value_column: str | None = None,
        per_units: bool = False,
        are_levels: bool = False,
        currency: str | None = None,
        scale: float | None = None,
    ) -> dict[str, Series]:
        """Each name's `dates`, which ascend up to `until`, and its `values`, without the blanks.

        A name that the history lacks is an error. `value_column` replaces the source's own. With
        `per_units`, a series headed `100 JPY` answers to JPY, and is divided by 100. A cell like
        `5%` is 0.05, or 5 if the component that holds `source` has `unit: percent`.

        Say that the values `are_levels`, and their `currency` and `scale`, to have the file warn
        `contradicted` where it says otherwise.
        """
        from riskrun.tables.evidence.histories import Reading, review_series

        unit = cache(lambda: self._unit_beside(source))
        with blamed_on(source):
            places = self._places(source, names, value_column or source.value_column, per_units)
            found = series_at(places, until, lambda: _WHOLE.get(unit(), 1))
            reading = Reading(unit, are_levels or per_units, currency, scale)
            review_series(self._warn, source, places, found, reading)
            if timed := self._with_times(source, found):
                timed.series(
                    source, names, until=until, value_column=value_column, per_units=per_units
                )
        return found

    def _with_times(self, source: TableSource, found: dict[str, Series]) -> "Tables | None":
        """A reader of the times that a DataFrame has lost. They are sealed only if they warn."""
        from riskrun.tables.evidence.stamps import has_sundays

        path = source.stored(self.files).path
        if not IN_MEMORY.fullmatch(path) or later_key(source, "timezone"):
            return None
        if not any(has_sundays(series.dates) for series in found.values()):
            return None
        if (timed := self.files._with_times(path)) == path:
            return None

        def warn(code: str, message: str, **more: Any) -> None:
            self.files.read(timed)
            self._warn(code, message, **more)

        return Tables(Grids(SealedFiles({path: self.files._supplied[timed]})), warn)

    def _places(
        self, source: TableSource, names: Sequence[str], label: str | None, per_units: bool
    ) -> dict[str, list[Found]]:
        places: dict[str, list[Found]] = {}
        errors: list[InputError] = []
        table = self._grids.used(source, is_nightly=True)
        has_own_files = NAME in table.path
        lookups = [] if has_own_files else self._grids.lookups(source, names, per_units)
        for name in dict.fromkeys(names):
            try:
                if has_own_files:
                    sections = self._grids.own_sections(source, table, name)
                    places[name] = [in_own_file(s, name, label, per_units) for s in sections]
                else:
                    places[name] = _in_sections(source, lookups, name, label, names)
            except InputError as error:
                errors.append(error)
            if len(errors) == MOST_ERRORS:
                break
        if errors:
            raise InputError.of(problem for error in errors for problem in error.problems)
        return places

    def records(
        self,
        source: TableSource,
        *,
        keys: Collection[str],
        numbers: Collection[str],
        dates: Collection[str],
        numbers_or_text: Collection[str] = (),
    ) -> list[Row]:
        """A table's rows without its titles and totals, each with its `cells` and `place(key)`.

        The header is the first row that holds some of `keys`, which are in lower case. A cell is a
        float under `numbers`, a date under `dates`, either under both, and under `numbers_or_text`
        a float if it spells one. Any other is text, by its key or heading. Blanks are left out.
        """
        with blamed_on(source, takes=("columns", "translate", "units", "labels")):
            self._grids.used(source, is_nightly=False)
            grid = self._grids.grid(source, lambda g: RecordLayout(g, keys, numbers, source).fits())
            kinds = Kinds(keys, numbers, dates, numbers_or_text)
            table = RecordTable(grid, source, kinds, self._as_of)
            rows = table.rows()
        warn_of_uncalculated(self._warn, source, table.uncalculated(rows))
        return [replace(row, cells={**row.labels, **row.cells}) for row in rows]

    def numbers(
        self,
        source: TableSource,
        keys: Collection[str],
        *,
        texts: Collection[str] = (),
        currency: str | None = None,
    ) -> NumberColumns:
        """The numbers under `keys` as arrays, for a table that is too long for `records`.

        `texts` are keys that hold no numbers. Give the amounts' `currency` to have the file warn
        `contradicted` where it shows another.
        """
        every = [*keys, *texts, "currency"]
        with blamed_on(source, takes=("columns", "translate", "units", "labels")):
            self._grids.used(source, is_nightly=False)
            grid = self._grids.grid(source, lambda g: RecordLayout(g, every, keys, source).fits())
            found = NumberColumns._of(RecordTable(grid, source, Kinds(every, keys, (), ())))
        warn_of_uncalculated(self._warn, source, found._uncalculated())
        for fault in found._unheeded_units():
            self._warn("contradicted", fault, component=source)
        if currency and (others := found._other_currencies(currency)):
            fault = f"{grid.name} shows amounts in {listing(others)}, which count as {currency}"
            remedy = "convert them, or change the scenario's `currency`"
            self._warn("contradicted", f"{fault}; {remedy}", component=source)
        return found

    def events(
        self,
        source: TableSource,
        *,
        by: Sequence[str] = (),
        check: Callable[[EventRows], None] = lambda events: None,
    ) -> EventRows:
        """A register's `dates` and `amounts`, and as `groups` its cells in the `by` columns.

        Its bookings are converted, netted and added up as the source's keys ask, without those
        after `as_of` if it has any such key. `check` is given the events that can be read, and an
        `InputError` that it raises is reported together with the table's own bad cells.
        """
        from riskrun.tables.registers.events import events_of

        with blamed_on(source, takes=("translate", *REGISTER_KEYS), most=None):
            self._grids.used(source, is_nightly=True)
            sections = self._grids.sections(source, is_history=False)
            return events_of(source, sections, by, self._exchange, self._as_of, check, self._warn)

    def index(self, source: TableSource) -> Series:
        """A table's one series, up to `as_of`. A year, quarter or month has its first day."""
        from riskrun.tables.layouts.index import index_in, with_periods_dated

        with blamed_on(source):
            self._grids.used(source, is_nightly=True)
            grid = self._grids.grid(source, lambda g: is_dated(source, with_periods_dated(g)))
            return index_in(with_periods_dated(grid), source, self._as_of)

    def matrix(self, source: TableSource) -> Matrix:
        """A matrix's names, or None without labels, and its rows: full, or the lower triangle."""
        with blamed_on(source):
            self._grids.used(source, is_nightly=False)
            grid = self._grids.grid(source, holds_matrix)
            matrix, rows, columns = matrix_of(grid, source)
        warn_of_uncalculated(self._warn, source, uncalculated(grid, rows, columns))
        return matrix


@contextmanager
def blamed_on(
    source: TableSource, takes: Collection[str] = (), most: int | None = 2 * MOST_ERRORS
) -> Iterator[None]:
    """Point the problems that have no cell at the scenario's mention of the table.

    Of the keys for positions and registers, it refuses those that this use would ignore.
    """
    for key in (*POSITION_KEYS, *REGISTER_KEYS):
        if key not in takes and later_key(source, key) not in (None, (), "all"):
            use = "a register of `events`" if key in REGISTER_KEYS else "a table of positions"
            raise source.error(f"`{key}` is for {use}; remove it here", key)
    try:
        yield
    except InputError as error:
        problems = (p if p.place else replace(p, component=source) for p in error.problems)
        by_text = {(problem.message, problem.place): problem for problem in problems}
        raise InputError.of(list(by_text.values())[:most]) from None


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
