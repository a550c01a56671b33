"""Holdings that were taken for cash, as a row without a `factor` is."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.errors import InputError
from riskrun.core.files import reading_nothing_new
from riskrun.core.pasteable import as_flow
from riskrun.market.factor import Wanted
from riskrun.market.position_tables.headings import likely_key
from riskrun.market.position_tables.index import with_index_as_factor
from riskrun.market.position_tables.reading import PositionTable
from riskrun.tables.layouts.record_layout import key_of, named_labels
from riskrun.tables.words import folded, quoted

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_MOST_NAMES_TRIED = 200
_LARGE_SHARE = 0.3
_OF_CASH = re.compile(
    r"cash|deposit|money|liquid|margin|collateral|account|bank|balance|currenc|dollar|euro\b"
    r"|sterling|nostro|kasse|konto|guthaben"
)
_REMEDY = "name the holdings' column in `columns: {factor: …}`, or write `defaults: {type: cash}`"


def warn_of_named_factors(run: "Run", table: PositionTable) -> None:
    """A label that names prices, or is headed as if it did, in rows of cash."""
    keys, cash = (
        {key for block in table.records.blocks for key in block.keys},
        table.keys.type_name({}),
    )
    for label, rows in table.rows_by_label.items():
        if label in keys or key_of(label) in named_labels(table.records.source):
            continue
        names = {
            at: table.rows[at].labels[label]
            for at in rows
            if table.positions[at].type == cash
            and table.rows[at].labels[label].upper() not in table.positions[at].wanted().currencies
        }
        is_headed_so = (likely_key(label) or ("",))[0] == "factor"
        if not is_headed_so or keys & {"amount", "factor", "type"}:
            prices = set(_prices_among(run, list(dict.fromkeys(names.values()))))
            names = {at: name for at, name in names.items() if folded(name) in prices}
        if rows := list(names):
            fault = f"{quoted(names[rows[0]])} under {quoted(label)} looks like a factor"
            message = (
                f"{fault}, and is ignored in the cash on {table.lines(rows)}; write "
                f"`columns: {as_flow({'factor': label})}`, or name the column in `labels`"
            )
            table.warn(run.warn, "ignored_term", rows, message)


def warn_of_ignored_index(run: "Run", table: PositionTable) -> None:
    """A frame that reads as cash as it stands, though its unnamed index may name the holdings."""
    grid, source = table.records.grid, table.records.source
    if grid.row(0)[0] or with_index_as_factor(grid, source, table.keys) is None:
        return
    rows = [
        at
        for name, own in table.cells(table.records.blocks[0].headings[0]).items()
        for at in own
        if table.keys.is_taken_for_cash(table.rows[at].cells)
        and name.upper() not in table.positions[at].wanted().currencies
    ]
    if rows:
        fault = f"the frame's index is ignored, and so there is cash on {table.lines(rows)}"
        remedy = "`rename_axis('factor')` if it names the holdings, or add a column `type`"
        table.warn(run.warn, "ignored_term", sorted(rows), f"{fault}; {remedy}")


def _prices_among(run: "Run", names: list[str]) -> Iterator[str]:
    for group in run.scenario.factors if names else ():
        # One more input would change the digest of a scenario that format 1 could run.
        closed = reading_nothing_new(run.tables.files, run.scenario.table_keys == "original")
        with suppress(InputError), closed:
            found = group.declare(Wanted(frozenset(names[:_MOST_NAMES_TRIED])), run)
            yield from [folded(factor.name) for factor in found if factor.role == "price"]


def warn_if_riskless(run: "Run", tables: Sequence[PositionTable]) -> None:
    """Rows that have neither `type` nor `factor` are cash, which may be all or much of the book."""
    needs = (position.wanted() for position in run.book.positions)
    has_risk = any(need.names or need.currencies - {run.scenario.currency} for need in needs)
    for table in tables:
        cash = [at for at, row in enumerate(table.rows) if table.keys.is_taken_for_cash(row.cells)]
        if cash and not has_risk:
            message = (
                f"there is no `factor` or `type` on {table.lines(cash)}, so that is cash in "
                f"{run.scenario.currency} and the book has no risk; {_REMEDY}"
            )
            run.warn("no_risk", message, component=table.records.source)
        elif held := [at for at in cash if _looks_like_a_holding(table, at, run.scenario.currency)]:
            _warn_if_much(run, table, held)


def _looks_like_a_holding(table: PositionTable, at: int, home: str) -> bool:
    """A currency book gives amounts or foreign currencies. A fund's cash is called cash."""
    row = table.rows[at]
    has_factors = any("factor" in block.keys for block in table.records.blocks)
    if "amount" in row.cells or not (
        has_factors or table.positions[at].wanted().currencies == {home}
    ):
        return False
    words = folded(" ".join(row.labels.values()))
    return bool(re.search(r"[^\W\d]{4}", words)) and not _OF_CASH.search(words)


def _warn_if_much(run: "Run", table: PositionTable, rows: list[int]) -> None:
    values, held = (
        np.abs(run.book.values(run.market.spot)),
        {id(table.positions[at]) for at in rows},
    )
    theirs = values[[id(position) in held for position in run.book.positions]].sum()
    if theirs > _LARGE_SHARE * values.sum():
        share = theirs / values.sum()
        message = (
            f"there is no `factor` or `type` on {table.lines(rows)}, so {share:.0%} "
            f"of the book is taken for cash, with no risk but its currency's; {_REMEDY}"
        )
        table.warn(run.warn, "no_risk", rows, message)
