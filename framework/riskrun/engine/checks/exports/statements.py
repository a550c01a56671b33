"""What a table's titles, headings and filtered columns say against its entry."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.later_keys import later_key
from riskrun.core.pasteable import as_flow
from riskrun.market.position_tables.headings import OF_SHORTS
from riskrun.market.position_tables.reading import PositionTable
from riskrun.tables.cells.multiples import states_a_unit, unit_in
from riskrun.tables.cells.spelling import CODES
from riskrun.tables.words import folded, quoted

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_MONEY = ("value", "amount", "notional", "booked_value")
_OF_TRADES = re.compile(r"\b(?:trades|transactions|activity|orders|executions|umsätze)\b")
_TITLE_CELLS = 2


def warn_of_titles(run: "Run", table: PositionTable) -> None:
    """A title is not read as data, but may say how the rows below it are meant."""
    records, grid = table.records, table.records.grid
    for row, title, below in _titles(table):
        said = f"the title {quoted(title)} on line {grid.place(row).line} of {grid.name}"
        if states_a_unit(title):
            _warn_of_unit(
                run, table, said, title, [k for k in _MONEY if k in records.blocks[0].keys]
            )
        elif OF_SHORTS.search(folded(title)):
            # The proceeds of the sales, in the scenario's currency, often stand below them.
            proceeds = table.keys.type_name({}), run.scenario.currency
            longs = [
                at
                for at in below
                if table.size(at) > 0
                and "direction" not in table.rows[at].cells
                and (table.positions[at].type, table.positions[at].subject()) != proceeds
            ]
            remedy = "give them an entry of their own, with `defaults: {direction: short}`"
            table.warn(
                run.warn, "ignored_term", longs, f"{said} is above sizes without a sign; {remedy}"
            )
        elif below.start and _OF_TRADES.search(folded(title)):
            remedy = "leave them out with `block: 1`"
            message = f"{said} is above rows that are added to the holdings; {remedy}"
            table.warn(run.warn, "contradicted", below, message)


def _titles(table: PositionTable) -> Iterator[tuple[int, str, range]]:
    """Each title's row and text, and the positions from there to the title of the next data."""
    records, grid = table.records, table.records.grid
    kept, every = np.concatenate(records.kept), {r for block in records.blocks for r in block.rows}
    # Among the data, a title that `where` leaves out fills one cell.
    titles = {
        row: " ".join(cells)
        for row in np.setdiff1d(grid.filled, kept).tolist()
        if 0
        < len(cells := list(filter(None, grid.row(row))))
        <= (1 if row in every else _TITLE_CELLS)
        and all(cells != block.headings for block in records.blocks)
    }
    data, rows = np.array(sorted(every - titles.keys()), np.intp), np.array(list(titles), np.intp)
    sections = np.searchsorted(data, rows)
    ends = np.append(rows, len(grid))[np.searchsorted(sections, sections, "right")]
    for row, end in zip(titles, ends.tolist(), strict=True):
        if row < kept.max():
            yield row, titles[row], range(*np.searchsorted(kept, [row, end]).tolist())


def warn_of_headings(run: "Run", table: PositionTable) -> None:
    records, home = table.records, run.scenario.currency
    for key in _MONEY:
        if (heading := records.heading(key)) == key:
            continue
        said = f"the heading {quoted(heading)} of {records.grid.name}"
        _warn_of_unit(run, table, said, heading, [key])
        codes = set(re.findall(r"[A-Z]{3,}", heading)) & set(CODES)
        currencies = {row.cells.get("currency") for row in table.rows} - {None, home}
        is_local = "local" in folded(heading) and currencies
        if key in ("value", "booked_value") and (is_local or (codes and home not in codes)):
            message = f"{said} is not of amounts in {home}, as `{key}` is; map a column that is"
            run.warn("contradicted", message, subjects=[heading], component=records.source)
        elif key in ("amount", "notional") and codes:
            rows = [
                at
                for at, row in enumerate(table.rows)
                if key in row.cells and not codes & table.positions[at].wanted().currencies
            ]
            message = (
                f"{said} names another currency than the row's own, which `{key}` is in, on "
                f"{table.lines(rows)}; map a column of the rows' own currencies, or for cash in "
                f"{home} map this one to `value`"
            )
            table.warn(run.warn, "contradicted", rows, message)


def _warn_of_unit(run: "Run", table: PositionTable, said: str, text: str, keys: list[str]) -> None:
    source = table.records.source
    units = later_key(source, "units") or {}
    if keys and (unit := unit_in(text)) and not units.keys() & keys:
        remedy = f"write `units: {as_flow({**units, **dict.fromkeys(keys, unit)})}`"
        run.warn(
            "contradicted", f"{said} speaks of {unit}; {remedy}", subjects=[text], component=source
        )


def warn_of_filters(run: "Run", table: PositionTable) -> None:
    """A `where` that misses keeps or drops rows unseen."""
    records, grid = table.records, table.records.grid
    for label, condition in (records.source.where or {}).items():
        cells = [
            text
            for block in records.blocks
            for text in grid.column(
                block.header(grid).columns(label)[0], np.array(block.rows, np.intp)
            ).texts()
        ]
        written = condition.get("not", []) if isinstance(condition, dict) else condition
        values = {folded(v): v for v in ([written] if isinstance(written, str) else written)}
        there = {folded(text): text for text in dict.fromkeys(cells)}
        faults = [
            f"has no {quoted(values[value])}, but has {quoted(there[near])}; correct `where`"
            for value in values.keys() - there.keys()
            if (near := _slip_for(value, there.keys() - values.keys()))
        ]
        filled = [text for text in cells if text]
        rows = (row for block in records.blocks for row in block.rows)
        blanks = (row for row, text in zip(rows, cells, strict=True) if not text)
        has_values = not isinstance(condition, dict) and "" not in values
        is_written_once = has_values and cells[0] and len(set(filled)) == len(filled) > 1
        if is_written_once and any(sum(map(bool, grid.row(row))) > 1 for row in blanks):
            faults.append(
                "is blank below each of its values, and `where` drops those rows; fill it in"
            )
        for fault in sorted(faults):
            message = f"the column {quoted(label)} of {grid.name} {fault}"
            run.warn("contradicted", message, subjects=[label], component=records.source)


def _slip_for(value: str, cells: set[str]) -> str | None:
    """Desk A and Desk B are two desks, but Lot and Lots are one word."""
    same_digits = sorted(c for c in cells if re.findall(r"\d", c) == re.findall(r"\d", value))
    plurals = [cell for cell in same_digits if cell and cell.rstrip("s") == value.rstrip("s")]
    near = get_close_matches(value, same_digits, 1, 0.85)
    return next(iter(plurals or [cell for cell in near if cell[:-1] != value[:-1]]), None)
