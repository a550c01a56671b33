"""What a table of positions says that its positions leave out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.errors import InputError, listing
from riskrun.core.files import reading_nothing_new
from riskrun.core.later_keys import added_later
from riskrun.core.pasteable import as_flow
from riskrun.market.factor import Wanted
from riskrun.market.position import Position
from riskrun.market.position_tables.headings import TERMS, changes_nothing, likely_key
from riskrun.market.position_tables.reading import PositionTable
from riskrun.market.position_tables.snapshots import warn_of_snapshots
from riskrun.tables.layouts.record_layout import key_of, named_labels
from riskrun.tables.words import folded, quoted

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_SPREADSHEET_ERROR = re.compile(r"#(?:N/?[AVD]\b.*|[^\s!?]+[!?])", re.I)
_MOST_NAMES_TRIED = 200


def review_table(run: "Run", table: PositionTable) -> None:
    source, name = table.records.source, table.records.grid.name
    if not table.rows:
        message = f"{name} has a header and no positions; if the export failed, make it again"
        run.warn("no_positions", message, component=source)
    review = _Review(run, table)
    by_label: dict[str, dict[type[Position], list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, (row, position) in enumerate(zip(table.rows, table.positions, strict=True)):
        for label in row.labels:
            by_label[label][type(position)].append(at)
    named = named_labels(source)
    for label, by_type in by_label.items():
        warn_of_snapshots(run, table, label)
        if key_of(label) not in named:
            for kind, rows in by_type.items():
                review.label(label, kind, rows)
    review.failed_cells()


def warn_if_riskless(run: "Run", tables: Sequence[PositionTable]) -> None:
    """Rows that have neither `type` nor `factor` are cash, which may be all that is left."""
    needs = (position.wanted() for position in run.book.positions)
    if any(need.names or need.currencies - {run.scenario.currency} for need in needs):
        return
    for table in tables:
        if count := sum(table.keys.is_taken_for_cash(row.cells) for row in table.rows):
            run.warn(
                "no_risk",
                f"{table.records.grid.name} has no `factor` or `type` in {count:,} of its rows, so "
                f"they are cash in {run.scenario.currency} and the book has no risk; name the "
                "holdings' column in `columns: {factor: …}`, or write `defaults: {type: cash}`",
                component=table.records.source,
            )


class _Review:
    def __init__(self, run: "Run", table: PositionTable) -> None:
        self.run, self.table = run, table
        self.keys = {key for block in table.records.blocks for key in block.keys}

    @cached_property
    def _filled(self) -> set[str]:
        rows = self.table.rows
        return {key for key in self.keys if any(key in r.cells or key in r.labels for r in rows)}

    def label(self, label: str, kind: type[Position], rows: list[int]) -> None:
        """A column that `labels` does not name, in the rows of one type."""
        table, is_key = self.table, label in self.keys
        meant = None if is_key else self._misspelt(label, kind)
        if meant or (is_key and self.run.scenario.table_keys == "original"):
            remedy = f"did you mean `{meant}`?" if meant else "check the row's `type`"
            fault = f"`{label}` means nothing to `{kind.type_name()}`, so it is only a label"
            self.run.warn(
                "unused_setting", f"{table.rows[rows[0]].place(label)}: {fault}; {remedy}"
            )
        cells = {table.rows[at].labels[label] for at in rows}
        key = (likely_key(label, cells) or [key_of(label)])[0]
        if key in TERMS and not changes_nothing(key, cells) and self._can_matter(key, kind):
            rows = [at for at in rows if not changes_nothing(key, [table.rows[at].labels[label]])]
            self._ignored(label, rows, f"looks like {TERMS[key]}", key)
        elif is_key:
            rows = [at for at in rows if not self._is_idle(label, at)]
            fault = f"is no key of `{kind.type_name()}`"
            self._ignored(label, rows, fault, "booked_value" if label == "value" else label)
        elif meant and meant in table.keys.all.numbers and meant not in kind.size_keys:
            self._ignored(label, rows, f"looks like `{meant}`", meant)
        elif rows := self._naming_factors(label, rows, key == "factor"):
            self._ignored(
                label, rows, "looks like a factor, in a row that is taken for cash", "factor"
            )

    def _misspelt(self, label: str, kind: type[Position]) -> str | None:
        """The key that a heading is a slip for, among those that no row has."""
        absent = sorted(kind.model_fields.keys() - added_later(kind) - {"labels", *self._filled})
        swapped = [key for key in absent if sorted(key) == sorted(key_of(label))]
        return next(iter(swapped or get_close_matches(key_of(label), absent, 1, 0.8)), None)

    def _can_matter(self, term: str, kind: type[Position]) -> bool:
        """A second column of a term that the table has mapped already is only a label."""
        if term == "start":
            return not {"maturity", "expiry"}.isdisjoint(kind.model_fields)
        return not (
            term in self.keys and term in self.table.keys.own({"type": kind.type_name()}).keys
        )

    def _is_idle(self, key: str, at: int) -> bool:
        """Whether a key that the row does not take says what holds anyway."""
        cell, position, market = (
            self.table.rows[at].labels[key],
            self.table.positions[at],
            self.run.market,
        )
        if key == "currency":
            factors = (market.factors[market.index(name)] for name in position.wanted().names)
            return any(factor.is_priced_in(cell.upper(), market.currency) for factor in factors)
        defaults = (
            kind.model_fields[key].default
            for kind in self.table.keys.types
            if key in kind.model_fields
        )
        return cell == "0" or (cell == "1" and 1 in defaults)

    def _naming_factors(self, label: str, rows: list[int], is_headed_so: bool) -> list[int]:
        table = self.table
        cash = {
            at: table.rows[at].labels[label]
            for at in rows
            if table.keys.is_taken_for_cash(table.rows[at].cells)
        }
        cash = {
            at: name
            for at, name in cash.items()
            if name.upper() not in table.positions[at].wanted().currencies
        }
        if is_headed_so and "amount" not in self.keys and "factor" not in self.keys:
            return list(cash)
        prices = set(self._prices_among(list(dict.fromkeys(cash.values()))[:_MOST_NAMES_TRIED]))
        return [at for at, name in cash.items() if folded(name) in prices]

    def _prices_among(self, names: list[str]) -> Iterator[str]:
        run = self.run
        for group in run.scenario.factors if names else ():
            # One more input would change the digest of a scenario that format 1 could run.
            closed = reading_nothing_new(run.tables.files, run.scenario.table_keys == "original")
            with suppress(InputError), closed:
                found = group.declare(Wanted(frozenset(names)), run)
                yield from [folded(factor.name) for factor in found if factor.role == "price"]

    def _ignored(self, label: str, rows: list[int], fault: str, key: str) -> None:
        if not rows:
            return
        first, position = self.table.rows[rows[0]], self.table.positions[rows[0]]
        heading = self.table.records.heading(label)
        if key == "factor" or key in type(position).model_fields:
            remedy = f"write `columns: {as_flow({key: heading})}`"
        elif key in self.table.keys.possible.keys:
            remedy = f"give these rows a `type` that takes `{key}`, or leave them out with `where`"
        else:
            remedy = f"no type of position takes `{key}`, so leave such rows out with `where`"
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        self._warn(
            rows,
            f"{quoted(first.labels[label])} under {quoted(heading)} {fault}, and is ignored on "
            f"line {first.place().line}{more} of {self.table.records.grid.name}; {remedy}, or name "
            "the column in `labels`",
        )

    def failed_cells(self) -> None:
        """A failed lookup is not a blank, which would take the key's default."""
        records, rows = self.table.records, self.table.rows
        if not records.grid.mentions("#"):
            return
        failed: dict[tuple[str, str], list[int]] = defaultdict(list)
        start = 0
        for block, kept in zip(records.blocks, records.kept, strict=True):
            for key, column in block.keys.items():
                texts, which = records.grid.column(column, kept).distinct()
                is_error = np.array([bool(_SPREADSHEET_ERROR.fullmatch(t)) for t in texts], bool)
                for at in np.flatnonzero(is_error[which]).tolist():
                    own = self.table.keys.own(rows[start + at].cells).keys
                    if key in own and not records.translates(key, texts[which[at]]):
                        failed[key, texts[which[at]]].append(start + at)
            start += len(kept)
        for (key, text), own_rows in failed.items():
            lines = listing((rows[at].place().line for at in own_rows), 5)
            self._warn(
                own_rows,
                f"`{key}` is the spreadsheet's error {quoted(text)} on line {lines} of "
                f"{records.grid.name}, and so is not known; correct the cell, or empty it",
            )

    def _warn(self, rows: list[int], message: str) -> None:
        positions = [self.table.positions[at] for at in rows]
        names = [position.id or position.subject() for position in positions]
        self.run.warn("ignored_term", message, subjects=names, component=positions[0])
