"""Tells a book, a history, a register of losses and a matrix apart."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskrun.core.errors import InputError
from riskrun.core.later_keys import later_key
from riskrun.core.registry import Registry
from riskrun.drafting.export import Export
from riskrun.drafting.histories import Catalogue
from riskrun.market.position_tables.keys import TableKeys
from riskrun.tables.cells.date_spelling import resembles_date
from riskrun.tables.cells.spelling import is_word
from riskrun.tables.grid import Grid
from riskrun.tables.grids import NAME, Grids, is_dated
from riskrun.tables.layouts.matrix import holds_matrix
from riskrun.tables.layouts.stacked import stacked_tables
from riskrun.tables.reader import Tables
from riskrun.tables.source import TableSource
from riskrun.tables.survey import amount_columns, likely_close
from riskrun.tables.words import folded

Use = Literal["history", "positions", "events", "matrix"]

LOSS = re.compile(r"\b(?:loss|claim|damage|severity|sinistre|perte)|schaden|verlust|_loss", re.I)
_OF_TRADES = re.compile(r"transaction|proceeds|commission|comm/fee|prior quantity", re.I)
_SAMPLE_CELLS, _FEWEST_ROWS = 20_000, 15
_MOST_STACKED_ROWS = 60_000
"""A longer sheet is not searched for further tables, which takes a look at each row."""
_MOST_AMOUNTS = 3
_WILD_CHANGE = 0.25
"""No price has a typical log change so large, and losses in a row differ by more."""


@dataclass(frozen=True)
class Part:
    """One of the tables of a file, with a source that reads it alone."""

    source: TableSource
    grid: Grid
    headings: tuple[str, ...] = ()

    @property
    def is_of_trades(self) -> bool:
        return any(map(_OF_TRADES.search, self.headings))

    @property
    def is_a_section_of_positions(self) -> bool:
        """A statement starts each row with its section, such as `Short Open Positions`."""
        return self.headings[1:2] == ("Header",) and "open positions" in folded(self.headings[0])


def use_of(grids: Grids, source: TableSource, registry: Registry) -> Use:
    if NAME in source.stored(grids.files).path:
        return "history"
    if books_in(grids, source, registry):
        return "positions"
    sheets = grids.grids(source)
    if not any(is_dated(source, grid) for grid in sheets):
        return _undated_use(grids, source, sheets[0])
    return "events" if _is_register(grids, source) else "history"


def _undated_use(grids: Grids, source: TableSource, sheet: Grid) -> Use:
    """Each use's reader then says best what is wrong with the table."""
    with suppress(InputError):
        if len(Tables(grids).matrix(source)[1]) > 1:
            return "matrix"
    rows = [cells for _, cells in sheet.rows(_SAMPLE_CELLS)][1:]
    are_names = [is_word(cells[0]) and not resembles_date(cells[0]) for cells in rows]
    if 2 * sum(are_names) > len(rows):
        is_square = holds_matrix(sheet) and len(rows) == len(rows[-1]) - 1 > 2
        return "matrix" if is_square else "positions"
    return "history"


def histories_in(grids: Grids, source: TableSource, registry: Registry) -> list[TableSource]:
    """The sheets of a workbook that are histories, if it has several sheets."""
    sheets = grids.grids(source) if NAME not in source.stored(grids.files).path else []
    sources = [
        source.model_copy(update={"sheet": sheet.origin.sheet})
        for sheet in sheets
        if len(sheets) > 1 and is_dated(source, sheet)
    ]
    return [each for each in sources if use_of(grids, each, registry) == "history"]


def parts_of(grids: Grids, source: TableSource) -> list[Part]:
    """Each sheet, and each of the tables that stand below each other in it."""
    parts, sheets = [], grids.grids(source)
    for sheet in sheets:
        named = {"sheet": sheet.origin.sheet} if len(sheets) > 1 else {}
        is_whole = later_key(source, "block") or len(sheet) > _MOST_STACKED_ROWS
        blocks = [sheet] if is_whole else stacked_tables(sheet)
        for number, block in enumerate(blocks, 1):
            keys = named | ({"block": number} if len(blocks) > 1 else {})
            parts.append(Part(source.model_copy(update=keys), block))
    return parts


def books_in(grids: Grids, source: TableSource, registry: Registry) -> list[Part]:
    """The parts of a file that hold positions. The one to take comes first."""
    ranked = []
    for at, part in enumerate(parts_of(grids, source)):
        # A wide history has thousands of cells in each row, and its first rows tell enough.
        most = max(_FEWEST_ROWS, _SAMPLE_CELLS // int(part.grid.widths.max(initial=1)))
        sample = part.grid.part(0, min(len(part.grid), most))
        try:
            export = Export(sample, source, TableKeys(sample, source, registry), Catalogue([]))
        except InputError:
            continue
        if export.is_a_book and _holds_positions(export):
            part = replace(part, headings=tuple(export.written))
            has_names = "factor" in export.columns or export.is_headed("type")
            rank = (part.is_of_trades, not has_names, not part.is_a_section_of_positions, at)
            ranked.append((rank, part))
    return [part for _, part in sorted(ranked, key=lambda each: each[0])]


def _holds_positions(export: Export) -> bool:
    """A long history has names and values too, and a register has currencies and amounts."""
    roles, headings = export.columns.keys(), " ".join(export.written)
    if "maturity" in roles or "expiry" in roles or not is_dated(export.source, export.grid):
        return True
    if "factor" in roles and roles & {"quantity", "weight", "notional"}:
        return True
    if LOSS.search(headings) and "factor" not in roles:
        return False
    if "date" not in roles:
        return "factor" in roles and folded(export.columns.get("value", "value")) != "value"
    is_one_day = len(set(export.cells[export.columns["date"]])) == 1
    is_bare = folded(export.columns.get("value", "value")) == "value"
    return is_one_day or ("factor" in roles and not is_bare)


def _is_register(grids: Grids, source: TableSource) -> bool:
    """A bad cell must not turn it into a history, so none is an error here."""
    try:
        lookup, columns = grids.lookups(source)[0], amount_columns(grids, source)
        is_called_so = any(map(LOSS.search, columns)) and not likely_close(columns)
        if lookup.long.is_register() or is_called_so:
            return True
        if lookup.long.column is not None or not 0 < len(columns) <= _MOST_AMOUNTS:
            return False
        section = lookup.section
        column = section.numbers.column(section.value_columns()[0], section.rows)
        amounts = section.numbers.read(column).values
    except (InputError, IndexError):
        return False
    if 10 * (amounts < 0).sum() > len(amounts) or len(amounts := amounts[amounts > 0]) < 6:
        return False
    return bool(np.median(np.abs(np.diff(np.log(amounts)))) > _WILD_CHANGE)
