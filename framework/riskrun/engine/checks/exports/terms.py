"""Terms of a trade that a table holds, and that its positions would ignore."""

import re
from collections import defaultdict
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING

from riskrun.core.later_keys import added_later
from riskrun.core.pasteable import as_flow
from riskrun.market.position import DIRECTIONS, Position
from riskrun.market.position_tables.headings import TERMS, changes_nothing, likely_key, own_term
from riskrun.market.position_tables.reading import PositionTable
from riskrun.tables.layouts.record_layout import key_of, named_labels
from riskrun.tables.words import folded, quoted

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_SPREADSHEET_ERROR = re.compile(r"#(?:N/?[AVD]\b.*|[^\s!?]+[!?])", re.I)


class IgnoredTerms:
    """Gives the warning `ignored_term` for one table."""

    def __init__(self, run: "Run", table: PositionTable) -> None:
        self.run, self.table, self.records = run, table, table.records
        self.keys = {key for block in self.records.blocks for key in block.keys}

    def review(self) -> None:
        named = named_labels(self.records.source)
        for label, rows in self.table.rows_by_label.items():
            by_type = defaultdict(list)
            for at in rows if key_of(self.records.heading(label)) not in named else ():
                by_type[type(self.table.positions[at])].append(at)
            for kind, own in by_type.items():
                self._label(label, kind, {at: self.table.rows[at].labels[label] for at in own})
        self._unheaded_columns()
        self._blank_directions()
        self._failed_cells()

    def _label(self, label: str, kind: type[Position], cells: dict[int, str]) -> None:
        """A column that `labels` does not name, in the rows of one type."""
        is_key, name = label in self.keys, kind.type_name()
        meant = None if is_key else self._misspelt(label, kind)
        if meant or (is_key and self.run.scenario.table_keys == "original"):
            remedy = f"did you mean `{meant}`?" if meant else "check the row's `type`"
            fault = f"`{label}` means nothing to `{name}`, so it is only a label"
            place = self.table.rows[next(iter(cells))].place(label)
            self.run.warn("unused_setting", f"{place}: {fault}; {remedy}")
        own = self._own_term(label, kind)
        key, _ = (own, 0) if own else likely_key(label, set(cells.values())) or (label, 0)
        if key in TERMS and (key != "start" or {"maturity", "expiry"} & kind.model_fields.keys()):
            self._term(self.records.heading(label), key, cells)
        elif is_key:
            live = {at: cell for at, cell in cells.items() if not self._is_idle(label, at)}
            key = "booked_value" if label == "value" else label
            self._ignored(self.records.heading(label), live, f"is no key of `{name}`", key)
        elif own:
            self._term(self.records.heading(label), own, cells)
        elif meant and meant in self.table.keys.all.numbers and meant not in kind.size_keys:
            self._ignored(label, cells, f"looks like `{meant}`", meant)

    def _own_term(self, label: str, kind: type[Position]) -> str | None:
        """The key for which a label stands. The keys that only check a figure change none."""
        held_back = added_later(kind) - {"booked_value", "currency"}
        return key_of(label) if key_of(label) in held_back else own_term(label, kind.model_fields)

    def _term(self, heading: str, key: str, cells: dict[int, str]) -> None:
        """Where the row has the term from another column, this one is only a label."""
        idle = {cell for cell in set(cells.values()) if changes_nothing(key, [cell])}
        rows, table = self.table.rows, self.table
        # A category like Liabilities is no direction beside sizes that have their signs.
        is_category = key == "direction" and not any(
            folded(c) in DIRECTIONS for c in cells.values()
        )
        if is_category and any(table.size(at) < 0 for at in cells):
            return
        live = {at: c for at, c in cells.items() if c not in idle and key not in rows[at].cells}
        self._ignored(heading, live, f"looks like {TERMS.get(key, f'`{key}`')}", key)

    def _misspelt(self, label: str, kind: type[Position]) -> str | None:
        """The key that a heading is a slip for, among those that no row has."""
        absent = sorted(kind.model_fields.keys() - added_later(kind) - {"labels", *self._filled})
        swapped = [key for key in absent if sorted(key) == sorted(key_of(label))]
        return next(iter(swapped or get_close_matches(key_of(label), absent, 1, 0.8)), None)

    @cached_property
    def _filled(self) -> set[str]:
        rows = self.table.rows
        return {key for key in self.keys if any(key in r.cells or key in r.labels for r in rows)}

    def _is_idle(self, key: str, at: int) -> bool:
        """Whether a key that the row does not take says what holds anyway."""
        row, wanted, market = (
            self.table.rows[at],
            self.table.positions[at].wanted(),
            self.run.market,
        )
        cell = row.labels[key]
        if key == "currency":
            factors = (market.factors[market.index(name)] for name in wanted.names)
            return any(factor.is_priced_in(cell.upper(), market.currency) for factor in factors)
        if cell == "0" or (key == "factor" and cell.upper() in wanted.currencies):
            return True
        fields = (kind.model_fields.get(key) for kind in self.table.keys.types)
        is_default = cell == "1" and any(field and field.default == 1 for field in fields)
        # One column may give a share's `quantity` and a bond's `notional`.
        return is_default or row.place(key) in map(row.place, row.cells)

    def _unheaded_columns(self) -> None:
        named = named_labels(self.records.source)
        unheaded = (
            block.headings[column]
            for block in self.records.blocks
            for column, cell in enumerate(self.records.grid.row(block.header_row))
            if not (cell or column in block.keys.values())
        )
        for heading in dict.fromkeys(unheaded):
            texts = {text: rows for text, rows in self.table.cells(heading).items() if text}
            if (found := likely_key("", texts)) and key_of(heading) not in named:
                self._term(heading, found[0], {at: text for text in texts for at in texts[text]})

    def _blank_directions(self) -> None:
        """A pivot table writes Long and Short once, above rows whose sizes have no sign."""
        table, shorts, longs = self.table, set[type](), False
        for row, position in (
            zip(table.rows, table.positions, strict=True) if "direction" in self.keys else ()
        ):
            side = DIRECTIONS.get(folded(str(row.cells.get("direction"))))
            longs |= side == "long"
            sizes = (row.cells.get(key) for key in position.size_keys)
            if side == "short" and not any(isinstance(size, float) and size < 0 for size in sizes):
                shorts.add(type(position))
        if not (longs and shorts) or "direction" in table.keys.defaults:
            return
        blank = [
            at
            for at, row in enumerate(table.rows)
            if "direction" not in row.cells
            and type(table.positions[at]) in shorts
            and table.size(at) > 0
        ]
        self._warn(
            blank,
            f"other rows say long or short under {quoted(self.records.heading('direction'))}, and "
            f"it is blank on {table.lines(blank)}; fill it in, or write "
            "`defaults: {direction: long}`",
        )

    def _failed_cells(self) -> None:
        """A failed lookup is not a blank, which would take the key's default."""
        table = self.table
        for key in sorted(self.keys) if self.records.grid.mentions("#") else ():
            for text, rows in table.cells(key).items():
                if _SPREADSHEET_ERROR.fullmatch(text) and not self.records.translates(key, text):
                    own = [at for at in rows if key in table.keys.own(table.rows[at].cells).keys]
                    fault = (
                        f"`{key}` is the spreadsheet's error {quoted(text)} on {table.lines(own)}"
                    )
                    self._warn(own, f"{fault}, and so is not known; correct the cell, or empty it")

    def _ignored(self, heading: str, cells: dict[int, str], fault: str, key: str) -> None:
        if not cells:
            return
        rows = sorted(cells)
        mapping = f"`columns: {as_flow({key: heading})}`"
        if key in type(self.table.positions[rows[0]]).model_fields:
            remedy = f"write {mapping}"
        elif key in self.table.keys.possible.keys:
            remedy = f"give these rows a `type` that takes `{key}`, or leave them out with `where`"
        else:
            remedy = f"no type of position takes `{key}`, so leave such rows out with `where`"
        is_used = self.records.heading(key) == heading and any(
            key in r.cells for r in self.table.rows
        )
        keep = f", and keep it for the other rows with {mapping}" if is_used else ""
        self._warn(
            rows,
            f"{quoted(cells[rows[0]])} under {quoted(heading)} {fault}, and is ignored on "
            f"{self.table.lines(rows)}; {remedy}. If it is no term there, name the column in "
            f"`labels`{keep}",
        )

    def _warn(self, rows: list[int], message: str) -> None:
        self.table.warn(self.run.warn, "ignored_term", rows, message)
