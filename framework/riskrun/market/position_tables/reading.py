"""Turns the rows of a positions table into positions."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

from pydantic import ValidationError

from riskrun.core.component import Loading
from riskrun.core.errors import InputError, KeyPath, Place, Problem, listing, suggestion
from riskrun.core.findings import Warn
from riskrun.core.later_keys import later_key
from riskrun.core.messages import problems_of
from riskrun.core.pasteable import as_flow
from riskrun.core.registry import Registry
from riskrun.market.position import Position
from riskrun.market.position_tables.guess import Guess
from riskrun.market.position_tables.index import refuse_unclear_series, with_index_as_factor
from riskrun.market.position_tables.keys import TableKeys
from riskrun.market.position_tables.signs import Signs
from riskrun.tables.grid import Grid
from riskrun.tables.grids import Grids
from riskrun.tables.layouts.record_layout import RecordLayout, key_of, named_labels
from riskrun.tables.layouts.records import RecordTable, Row
from riskrun.tables.layouts.stacked import stacked_tables
from riskrun.tables.reader import blamed_on
from riskrun.tables.source import POSITION_KEYS, TableSource

_MOST_PROBLEMS = 50


@dataclass(frozen=True)
class PositionTable:
    """A table's positions, each with its row."""

    records: RecordTable
    keys: TableKeys
    rows: list[Row]
    positions: list[Position]

    @cached_property
    def rows_by_label(self) -> dict[str, list[int]]:
        """The rows that have each label, among them the keys that their types do not take."""
        found = defaultdict(list)
        for at, row in enumerate(self.rows):
            for label in row.labels:
                found[label].append(at)
        return found

    def cells(self, heading: str) -> dict[str, list[int]]:
        """The rows that have each text under a heading or a key, as it is written."""
        found, start, grid = defaultdict(list), 0, self.records.grid
        for block, kept in zip(self.records.blocks, self.records.kept, strict=True):
            named = (
                [block.keys[heading]]
                if heading in block.keys
                else block.header(grid).columns(heading)
            )
            for column in named[:1]:
                for at, text in enumerate(grid.column(column, kept).texts(), start):
                    found[text].append(at)
            start += len(kept)
        return found

    def size(self, at: int) -> float:
        position = self.positions[at]
        sizes = (vars(position).get(key) for key in position.size_keys)
        return next((size for size in sizes if isinstance(size, int | float)), 0.0)

    def lines(self, rows: Sequence[int]) -> str:
        """Where some rows stand, in words."""
        lines = listing((self.rows[at].place().line for at in rows), 3)
        return f"line{'s' if len(rows) > 1 else ''} {lines} of {self.records.grid.name}"

    def warn(self, warn: Warn, code: str, rows: Sequence[int], message: str) -> None:
        """About these rows, if there are any."""
        if positions := [self.positions[at] for at in rows]:
            names = [position.id or position.subject() for position in positions]
            warn(code, message, subjects=names, component=positions[0])


def positions_grid(source: TableSource, grids: Grids, registry: Registry) -> Grid:
    """The sheet that holds positions."""

    def fits(grid: Grid) -> bool:
        kinds = TableKeys(grid, source, registry).all
        return RecordLayout(grid, kinds.keys, kinds.numbers, source).fits()

    return grids.grid(source, fits)


def read_positions(
    source: TableSource,
    grids: Grids,
    loading: Loading,
    currency: str | None = None,
    only_original_keys: bool = False,
    as_of: date | None = None,
) -> PositionTable:
    """The positions in a table, for a scenario in `currency`."""
    with blamed_on(source, takes=POSITION_KEYS):
        grids.used(source, is_nightly=True)
        grid = positions_grid(source, grids, loading.registry)
        keys = TableKeys(grid, source, loading.registry, only_original_keys)
        _refuse_unknown_keys(source, keys)
        read = partial(_read, source, keys, loading, currency, as_of)
        if (indexed := with_index_as_factor(grid, source, keys)) is None:
            try:
                return read(grid)
            except InputError:
                refuse_unclear_series(grid, source, keys)
                raise
        if later_key(source, "labels") == "all":
            # Any column may be a label, so a frame that reads as it stands has one in its index.
            with suppress(InputError):
                return read(grid)
        return read(indexed)


def _read(
    source: TableSource,
    keys: TableKeys,
    loading: Loading,
    currency: str | None,
    as_of: date | None,
    grid: Grid,
) -> PositionTable:
    try:
        records = RecordTable(grid, source, keys.all, as_of)
        if not (unnamed := _unnamed_columns(records, keys)):
            rows = records.rows(keys.deciding, keys.own)
            return PositionTable(records, keys, rows, _positions(rows, keys, loading, currency))
    except InputError as error:
        raise _with_its_cause(error, grid, source, keys) from None
    if guess := Guess.of(grid, source, keys):
        raise InputError.of([*guess.error(unnamed).problems, *_other_tables(grid, source)])
    raise source.error(f"{listing(unnamed)} of {grid.name} are no keys; add them to `labels`")


def _refuse_unknown_keys(source: TableSource, keys: TableKeys) -> None:
    known = sorted(keys.possible.keys)
    problems = [
        Problem(f"no position has the key `{key}`; {suggestion(key, known)}", key=(name, key))
        for name in ("columns", "defaults")
        for key in later_key(source, name) or ()
        if key not in known
    ]
    if problems:
        raise InputError.of(problems)


def _unnamed_columns(records: RecordTable, keys: TableKeys) -> list[str]:
    source = records.source
    if not isinstance(later_key(source, "labels"), tuple):
        return []
    mapped = later_key(source, "columns") or {}
    held_back = set(keys.possible.keys) - set(keys.all.keys) - set(mapped)
    named = {*named_labels(source), *map(key_of, source.where or ()), *held_back}
    free = (b.headings[at] for b in records.blocks for at in records.label_columns(b).values())
    return [heading for heading in dict.fromkeys(free) if key_of(heading) not in named]


def _with_its_cause(
    error: InputError, grid: Grid, source: TableSource, keys: TableKeys
) -> InputError:
    """Rows that all lack a size or a currency are no news to one who has not mapped a column."""
    if any(problem.key for problem in error.problems):
        return error
    guess = Guess.of(grid, source, keys)
    cause = guess.error() if guess and guess.is_needed else error
    return InputError.of([*cause.problems, *_other_tables(grid, source)])


def _other_tables(grid: Grid, source: TableSource) -> list[Problem]:
    tables = [] if later_key(source, "block") else stacked_tables(grid)
    if len(tables) < 2:
        return []
    message = (
        f"the file has {len(tables)} tables, and the second starts here; give each that holds "
        "positions an entry of its own, the first with `block: 1`"
    )
    return [Problem(message, tables[1].place(0))]


def _positions(
    rows: list[Row], keys: TableKeys, loading: Loading, currency: str | None
) -> list[Position]:
    positions, problems, signs = [], list[Problem](), Signs(currency)
    unknown: dict[str, Row] = {}
    for row in rows:
        type_name = keys.type_name(row.cells)
        kind = loading.registry.find(Position.kind, type_name)
        if kind is None:
            unknown.setdefault(str(row.cells.get("type", type_name)), row)
            continue
        mapping = {**row.cells, "type": type_name, "labels": row.labels}
        for key in keys.defaults.keys() & kind.model_fields.keys():
            mapping.setdefault(key, keys.defaults[key])
        problems += signs.problems(row, mapping)
        try:
            position = kind.model_validate(mapping, context=loading)
        except ValidationError as error:
            problems += problems_of(error, partial(_cell, row))
        else:
            assert isinstance(position, Position)
            positions.append(position)
        if len(problems) >= _MOST_PROBLEMS:
            break
    problems[:0] = (_unknown_type(name, row, loading.registry) for name, row in unknown.items())
    if problems:
        raise InputError.of(problems)
    return positions


def _unknown_type(written: str, row: Row, registry: Registry) -> Problem:
    remedy = registry.remedy(Position.kind, key_of(written))
    example = as_flow({"translate": {"type": {written: "asset"}}})[1:-1]
    message = f"there is no position '{written}'; say what it means, as in `{example}`, or {remedy}"
    return Problem(message, row.place("type"))


def _cell(row: Row, path: KeyPath, at_key: bool) -> tuple[KeyPath, Place]:
    return path[:1], row.place(str(path[0]) if path else None)
