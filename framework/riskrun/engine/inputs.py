"""Makes a scenario's positions and cells from its entries, and reviews them."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from riskrun.core import limits
from riskrun.core.component import Loading
from riskrun.core.errors import InputError, Problems, each, listing
from riskrun.core.formats import format_defaults, in_format
from riskrun.engine.checks.benchmark import review_benchmark
from riskrun.engine.checks.ranges import warn_of_implausible
from riskrun.engine.checks.reconciliation import warn_of_differences
from riskrun.engine.checks.uncovered import check_hierarchy, warn_of_unknown_books
from riskrun.engine.session import Session
from riskrun.losses.cell import Cell
from riskrun.market.book import Book
from riskrun.market.builder import build_market
from riskrun.market.factor import Wanted
from riskrun.market.market import sources_of
from riskrun.market.position import Position
from riskrun.market.trade import Trade, difference_between, has_same_closes, served_by
from riskrun.market.volatilities import warn_of_still_underlyings
from riskrun.scenario.loader import Loaded, parts_of
from riskrun.scenario.method import MARKET, TOTAL, Method
from riskrun.scenario.model import PositionEntry, Scenario
from riskrun.tables.source import TableSource

if TYPE_CHECKING:
    from riskrun.engine.run import Run
    from riskrun.market.position_tables.reading import PositionTable

Widening: TypeAlias = Callable[[Sequence[Position], bool], "Run"]
"""Gives a run whose market serves some more positions too, and that is quiet or not."""


@dataclass(frozen=True)
class Positions:
    """A list of positions, and the tables from which some came."""

    all: list[Position]
    tables: list["PositionTable"]


class Portfolios(NamedTuple):
    """The positions that are held, and the benchmark's. One market serves both."""

    held: Positions
    benchmark: Positions

    @property
    def all(self) -> list[Position]:
        return [*self.held.all, *self.benchmark.all]

    @property
    def tables(self) -> list["PositionTable"]:
        return [*self.held.tables, *self.benchmark.tables]


def portfolios_of(run: "Run", loading: Loading, session: Session) -> Portfolios:
    def read(as_of: date | None) -> Portfolios:
        lists = run.scenario.positions, run.scenario.benchmark
        return Portfolios(*(read_entries(run, own, loading, session, as_of) for own in lists))

    found = read(run.scenario.as_of)
    if any(table.records.needs_as_of for table in found.tables):
        # The histories' last date, which is known only once the positions have named their series.
        found = read(build_market(run, found.all).as_of)
    return found


def read_entries(
    run: "Run",
    entries: Sequence[PositionEntry],
    loading: Loading,
    session: Session,
    as_of: date | None,
) -> Positions:
    scenario, found, problems = run.scenario, Positions([], []), Problems()
    for entry in entries:
        if isinstance(entry, Position):
            found.all.append(entry)
            continue
        from riskrun.market.position_tables.reading import read_positions

        with problems.gathered():
            is_original = scenario.table_keys == "original"
            table = read_positions(
                entry, session.grids, loading, scenario.currency, is_original, as_of
            )
            if any(format_defaults(kind, scenario.format) for kind in table.keys.types):
                table.positions[:] = in_format(table.positions, scenario.format)
            found.tables.append(table)
            found.all.extend(table.positions)
            for position, row in zip(table.positions, table.rows, strict=True):
                session.rows[id(position)] = position, row
    problems.raise_any()
    if len(found.all) > limits.MAX_POSITIONS:
        message = f"{len(found.all):,} positions are over the limit of 1M positions; net them first"
        raise InputError(message, key=("positions",))
    if repeats := [name for name, n in Counter(p.id for p in found.all).items() if name and n > 1]:
        run.warn("repeated_id", f"several positions have the id {listing(repeats)}; all count")
    return found


def review_inputs(run: "Run", loaded: Loaded, positions: Portfolios) -> None:
    """The checks of what was understood that need no model."""
    if positions.tables:
        from riskrun.engine.checks.exports.review import review_tables

        review_tables(run, positions.held.tables)
        if positions.benchmark.tables:
            review_tables(run.with_book(run.benchmark), positions.benchmark.tables)
    # A report's positions are trades, which are reviewed in a market that has their factors.
    written = (
        part
        for path, part in loaded.parts
        if not (isinstance(part, Position) and path[0] == "reports")
    )
    warn_of_implausible(run, chain(written, *(table.positions for table in positions.tables)))
    if run.scenario.has_market:
        check_hierarchy(run)
        warn_of_unknown_books(run)
        warn_of_differences(run)
        if positions.benchmark.all:
            review_benchmark(run, positions.held.all)


def trades_of(
    run: "Run",
    proposed: Mapping[str, Positions],
    methods: Sequence[Method],
    held: Collection[Wanted],
    widened: Widening,
) -> dict[str, Trade]:
    """Trades that bring new factors share a market only where those together change nothing."""

    @cache
    def difference(wider: "Run") -> str | None:
        for method in methods:
            wider.prepare(method)
        if wider is run:
            return None
        reads = [run.reads(method) for method in methods]
        windows = {window for own in reads for window in own.windows}
        has_covariance = any("covariance" in own.parts for own in reads)
        return difference_between(run, wider, windows, has_covariance=has_covariance)

    is_served = served_by(run.market, held)
    new = [name for name, own in proposed.items() if not all(map(is_served, own.all))]
    runs = {name: run for name in proposed if name not in new}
    # A book without factors would show no change, whatever the trades did to each other.
    if len(new) > 1 and run.market.factors:
        together = [position for name in new for position in proposed[name].all]
        with suppress(InputError):  # Each is then tried alone, and the one at fault is named.
            trial = widened(together, True)
            if difference(trial) is None and has_same_closes(run.market, trial.market):
                runs |= dict.fromkeys(new, widened(together, False))

    def trade(name: str) -> tuple[str, Trade]:
        own, beside = proposed[name], runs.get(name) or widened(proposed[name].all, False)
        try:
            differs = difference(beside)
        except InputError as error:
            # The book alone had no such fault, though it may be placed at one of the book's keys.
            blamed = (replace(p, message=f"with {name}, {p.message}") for p in error.problems)
            raise InputError.of(blamed) from None
        book = Book.of(own.all, beside.market)
        _review_trade(beside.with_book(book, about=name), own)
        return name, Trade(beside, book, differs)

    return dict(each(proposed, trade))


def _review_trade(run: "Run", positions: Positions) -> None:
    """The checks of `review_inputs`, on positions that are this run's whole book."""
    market = run.market
    run.book.values(market.spot)
    if positions.tables:
        from riskrun.engine.checks.exports.review import review_tables

        review_tables(run, positions.tables)
    warn_of_implausible(run, positions.all)
    warn_of_still_underlyings(market, sources_of(market), [p.wanted() for p in positions.all])
    warn_of_unknown_books(run)
    warn_of_differences(run)


def unit_beside(scenario: Scenario, source: TableSource) -> str:
    """The `unit` of the component that holds a table. A plugin of 0.1.0 cannot tell the reader."""
    holders = [
        (value is source, str(dict(part).get("unit", "decimal")))
        for _, part in parts_of(scenario)
        for _, value in part
        # A component may read a copy of its table, with another `value_column` or `where`.
        if type(value) is type(source) and dict(value).get("path") == dict(source).get("path")
    ]
    return max(holders, key=lambda holder: holder[0], default=(False, "decimal"))[1]


def cells_of(run: "Run", session: Session) -> list[Cell]:
    cells, problems, taken = [], Problems(), {MARKET, TOTAL}
    for process in run.scenario.losses:
        with problems.gathered():
            for cell in process.cells(run):
                if cell.name in taken:
                    raise process.error(f"the name '{cell.name}' is taken; use another", "name")
                taken.add(cell.name)
                cells.append(cell)
                session.makers[cell.name] = process
        if len(cells) > (limit := run.scenario.cell_limit):
            fault = f"with this entry there are {len(cells):,} cells, over the limit of {limit:,}"
            raise process.error(f"{fault}; join some, split `by` less finely, or raise `max_cells`")
    problems.raise_any()
    return cells
