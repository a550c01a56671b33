"""One table of positions, and what they need of the histories."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Self

from riskrun.core.errors import listing
from riskrun.core.registry import Registry
from riskrun.drafting.currencies import code_of
from riskrun.drafting.draft import Draft, table_of
from riskrun.drafting.entries import Entries
from riskrun.drafting.export import Export
from riskrun.drafting.histories import Catalogue
from riskrun.drafting.lines import Lines
from riskrun.drafting.money import LOCAL, Money
from riskrun.drafting.rates import NAMING_KEYS
from riskrun.drafting.sides import unsigned_sides
from riskrun.drafting.uses import Part, books_in, parts_of
from riskrun.market.position import DIRECTIONS, Position
from riskrun.market.position_tables.headings import likely_key
from riskrun.market.position_tables.keys import TableKeys
from riskrun.tables.grids import Grids
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded, quoted


class Book:
    """One table of positions."""

    def __init__(self, part: Part, registry: Registry, catalogue: Catalogue) -> None:
        self._registry = registry
        keys = TableKeys(part.grid, part.source, registry)
        self.export = Export(part.grid, part.source, keys, catalogue)
        self.lines = Lines(self.export)
        self._left_out: list[Part] = []
        self._unread: list[Part] = []

    @classmethod
    def all_in(
        cls, grids: Grids, source: TableSource, registry: Registry, catalogue: Catalogue
    ) -> list[Self]:
        """A file's first table of holdings, or each section of a statement that is called so."""
        first, *others = books_in(grids, source, registry) or [Part(source, grids.grid(source))]
        taken = [first, *(part for part in others if part.is_a_section_of_positions)]
        books = [cls(part, registry, catalogue) for part in taken]
        books[0]._left_out = [
            part for part in others if part not in taken and not part.is_of_trades
        ]
        known = [part.source for part in (first, *others)]
        books[0]._unread = [
            part
            for part in parts_of(grids, source)
            if part.source not in known and part.grid.origin == first.grid.origin
        ]
        return books

    @property
    def dates(self) -> list[date]:
        """What the day of the holdings can be."""
        return self.lines.day.readings if self.lines.day else self.export.title_dates

    def money(self, home: str | None) -> Money:
        return Money(self.lines, home, self.dates[-1] if self.dates else None)

    def own_currency(self) -> str | None:
        """That of its values, or else of all its lines."""
        money = self.money(None)
        if money.of_values not in (None, LOCAL):
            return money.of_values
        codes = {money.currency(line) for line in self.lines.held}
        return codes.pop() if len(codes) == 1 and "factor" in self.export.columns else None

    @cached_property
    def has_own_keys(self) -> bool:
        """Whether it was written for riskrun, so that each row has its type and size already."""
        export, known = self.export, self._registry.names(Position.kind)
        are_types = all(key_of(cell) in known for cell in self._cells_under("type"))
        if not (export.is_headed("type") and are_types) and self._says_more_than_its_keys():
            return False
        if "factor" not in export.columns:
            has_size = any(map(export.is_headed, ("amount", "value", "weight")))
            is_cash = export.is_of_currencies and export.is_headed("currency") and has_size
            return is_cash or export.is_headed("type")
        if not export.is_headed("type"):
            return export.is_headed("factor") and export.is_headed("amount")
        return are_types and (export.is_headed("factor") or export.is_headed("notional"))

    def _says_more_than_its_keys(self) -> bool:
        """Whether words beside a table's amounts may change their signs or their currency."""
        export = self.export
        words = {folded(cell) for h in export.candidates["direction"] for cell in export.cells[h]}
        return export.is_of_currencies and bool(
            words - DIRECTIONS.keys() or export.title_currency or unsigned_sides(self.lines)
        )

    def currencies(self, money: Money) -> set[str]:
        """Those that its positions name, apart from their prices'."""
        if self.has_own_keys:
            cells = [self.export.text(line, "currency") for line in self.lines.held]
            cells += [*self._cells_under("counter_currency"), *self._cells_under("factor")]
            cells += [code for pair in self._cells_under("pair") for code in (pair[:3], pair[-3:])]
            return {code for cell in cells if (code := code_of(cell))}
        lines = self.lines.of("cash", "bond")
        return {code for line in lines if (code := money.currency(line))}

    @property
    def needs_curves(self) -> bool:
        if self.has_own_keys:
            return bool({*map(key_of, self._cells_under("type"))} - {"asset", "cash", "future"})
        return any(not self.lines.offer(line) for line in self.lines.of("bond"))

    @property
    def is_sized_by_weight(self) -> bool:
        return self.has_own_keys and bool(self._cells_under("weight"))

    @property
    def named_factors(self) -> dict[str, str]:
        """What may be the name of a volatility or a spread, with the key under which it stands."""
        return {cell: key for key in NAMING_KEYS for cell in self._cells_under(key) if cell}

    def entries(self, money: Money) -> list[Draft]:
        writer = Entries(money, self._registry)
        entries = [writer.as_headed()] if self.has_own_keys else list(writer.by_reading())
        for doubt in self._doubts():
            entries[0].warn(doubt)
        return entries

    def _doubts(self) -> Iterator[str]:
        columns, cells = self.export.columns, self.lines.cells
        heading = columns.get("direction")
        if heading and not likely_key(heading):
            yield f"{quoted(heading)} is taken for the direction, by its cells alone."
        if (heading := columns.get("status")) and len(kinds := sorted(set(cells[heading]))) > 1:
            yield f"every {quoted(heading)} is taken: {listing(kinds)}. `where` keeps only some."
        if unread := [part.grid.place(0).line for part in self._unread]:
            yield f"other tables, at line {listing(unread)}, show no holdings and are left out."
        for part in self._left_out:
            table = table_of(part.source)
            keys = listing(f"`{key}: {table[key]}`" for key in ("sheet", "block") if key in table)
            yield (
                f"the table at {part.grid.place(0)} is left out. If it holds more of the book, add "
                f"an entry with {keys}, which `riskrun inspect` drafts given the same as options."
            )

    def _cells_under(self, key: str) -> list[str]:
        heading = self.export.heading_of(key)
        return self.lines.cells[heading] if heading else []
