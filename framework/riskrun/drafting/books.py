"""The entries of `positions` for one table, and what its positions need of the histories."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from riskrun.core.errors import InputError, listing
from riskrun.core.registry import Registry
from riskrun.drafting.currencies import code_of, is_in_hundredths
from riskrun.drafting.draft import Draft, table_of
from riskrun.drafting.export import Export, Line
from riskrun.drafting.histories import Catalogue
from riskrun.drafting.lines import NO_POSITIONS, Lines
from riskrun.drafting.money import LOCAL, Money
from riskrun.drafting.readings import OPTION_TERMS, Reader, Reading
from riskrun.drafting.uses import Part, books_in
from riskrun.market.position import Position
from riskrun.market.position_tables.guess import Guess, units_of
from riskrun.market.position_tables.keys import TableKeys
from riskrun.tables.grids import Grids
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.layouts.records import RecordTable
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded, quoted

_LEFT_OUT = {"total": "totals", "note": "notes", "lot": "lots, which the summary lines add up"}
_TAKEN_AS_HEADED = ("book", "volatility", "rate", "carry_yield", "frequency")
"""A `Beta` in an export is a statistic, and would multiply the risk if it were taken."""
_RIGHTS = {"c": "call", "p": "put"}


@dataclass
class _Group:
    reading: Reading
    lines: list[Line] = field(default_factory=list)


class Book:
    """One table of positions."""

    def __init__(
        self, grids: Grids, source: TableSource, registry: Registry, catalogue: Catalogue
    ) -> None:
        found = books_in(grids, source, registry) or [Part(source, grids.grid(source))]
        part, *self._other_parts = found
        self._registry = registry
        keys = TableKeys(part.grid, part.source, registry)
        self.export = Export(part.grid, part.source, keys, catalogue)
        self.lines = Lines(self.export)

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
        export = self.export
        if "factor" not in export.columns:
            return "name" not in export.columns or export.is_headed("type")
        if not export.is_headed("type"):
            return export.is_headed("factor") and export.is_headed("amount")
        known = self._registry.names(Position.kind)
        are_types = all(key_of(cell) in known for cell in self._cells_under("type"))
        return are_types and (export.is_headed("factor") or export.is_headed("notional"))

    def currencies(self, money: Money) -> set[str]:
        """Those that its positions name, apart from their prices'."""
        if self.has_own_keys:
            cells = [self.export.text(line, "currency") for line in self.lines.held]
            cells += [*self._cells_under("counter_currency"), *self._cells_under("factor")]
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
    def volatilities(self) -> list[str]:
        return list(dict.fromkeys(self._cells_under("volatility")))

    def entries(self, money: Money) -> list[Draft]:
        entries = [self._whole()] if self.has_own_keys else list(self._by_reading(money))
        for part in self._other_parts:
            keys = table_of(part.source)
            keys = {key: keys[key] for key in ("sheet", "block") if key in keys}
            entries[0].leave_out(
                f"another table that may hold positions, from {part.grid.place(0)}. To add it, "
                f"copy this entry with {listing(f'`{key}: {at}`' for key, at in keys.items())}."
            )
        return entries

    def _cells_under(self, key: str) -> list[str]:
        cells = self.export.cells_of(self.lines.held)
        return [cell for heading in cells if key_of(heading) == key for cell in cells[heading]]

    def _whole(self) -> Draft:
        export = self.export
        guess = Guess.of(export.grid, export.source, export.keys)
        entry = self._start(f"{len(self.lines.held):,} positions, with the keys as headed.", {})
        for key, value in guess.entry.items() if guess else ():
            if key not in entry.keys:
                entry.set(key, value)
        return entry

    def _start(self, remark: str, where: dict[str, Any]) -> Draft:
        table, day = table_of(self.export.source), self.lines.day
        where = table.pop("where", {}) | where
        entry = Draft(remark, **table)
        if day and day.among > 1:
            entry.remark(
                f"The table holds the book on {day.among} days; this is the latest.", "where"
            )
            where = {day.heading: day.cell} | where
        entry.set("where", where)
        return entry

    def _by_reading(self, money: Money) -> Iterator[Draft]:
        """The first entry takes whatever no other does, so that tomorrow's new lines count too."""
        reader, groups = Reader(money), dict[str, _Group]()
        for line in self.lines.held:
            reading = reader.read(line)
            groups.setdefault(repr(reading), _Group(reading)).lines.append(line)
        columns = {k: h for k, h in self.export.columns.items() if k in ("factor", "quantity")}
        main, *others = sorted(
            groups.values() or [_Group(Reading("holdings", columns))],
            key=lambda group: (group.reading.what != "holdings", -len(group.lines)),
        )
        chosen = [(group, *part) for group in others for part in self._selections(group.lines)]
        excluded: dict[str, list[str]] = {}
        for _, heading, lines in chosen:
            excluded.setdefault(heading, []).extend(line.cells[heading] for line in lines)
        yield self._main_entry(main, excluded)
        for group, heading, lines in chosen:
            cells = list(dict.fromkeys(line.cells[heading] for line in lines))
            yield self._entry(_Group(group.reading, lines), {heading: cells})

    def _main_entry(self, main: _Group, excluded: dict[str, list[str]]) -> Draft:
        """It names the totals and notes only if the reader would not drop them by itself."""

        def entry() -> Draft:
            where = {h: {"not": list(dict.fromkeys(cells))} for h, cells in excluded.items()}
            return self._entry(main, where)

        kept = self._rows_read(entry())
        for kind in NO_POSITIONS:
            lines = [x for x in self.lines.all if self.lines.kinds[x.row] == kind]
            stray = [line for line in lines if kept is None or line.row in kept]
            for heading, own in self._selections(stray):
                excluded.setdefault(heading, []).extend(line.cells[heading] for line in own)
        found = entry()
        for kind, what in _LEFT_OUT.items():
            lines = [x for x in self.lines.all if self.lines.kinds[x.row] == kind]
            if numbers := [self.export.grid.place(line.row).line for line in lines]:
                found.remark(f"Not read, as {what}: line {listing(numbers, 6)}.")
        return found

    def _rows_read(self, entry: Draft) -> set[int] | None:
        keys = {key: entry.keys.get(key) for key in ("where", "columns")}
        source = self.export.source.model_copy(
            update=keys | {"labels": tuple(entry.keys.get("labels", ()))}
        )
        try:
            table = RecordTable(self.export.grid, source, self.export.keys.all)
        except InputError:
            return None
        return {row for rows in table.kept for row in rows.tolist()}

    def _selections(self, lines: list[Line]) -> list[tuple[str, list[Line]]]:
        """Columns whose cells pick these lines and no other position, with what each picks."""
        export, own = self.export, {line.row for line in lines}
        is_position = bool(lines) and self.lines.kinds[lines[0].row] not in NO_POSITIONS
        rest = [x for x in (self.lines.all if is_position else self.lines.held) if x.row not in own]
        roles = (export.columns.get(role) for role in ("right", "factor", "name"))
        headings = dict.fromkeys(filter(None, [self.lines.class_column, *roles, *export.cells]))
        taken = {h: {folded(line.cells[h]) for line in rest} for h in headings if lines}
        found = []
        while lines:
            # A blank would also pick whatever has one tomorrow, so it is the last resort.
            picks = [
                (
                    h,
                    [
                        x
                        for x in lines
                        if folded(x.cells[h]) not in taken[h] and (x.cells[h] or blank)
                    ],
                )
                for blank in (False, True)
                for h in headings
            ]
            heading, picked = max(picks, key=lambda pick: len(pick[1]))
            if not picked:
                fault = "no column tells this line from those of another kind"
                raise export.grid.error(f"{fault}; add a column `Asset class`", lines[0].row)
            found.append((heading, picked))
            done = {line.row for line in picked}
            lines = [line for line in lines if line.row not in done]
        return found

    def _entry(self, group: _Group, where: dict[str, Any]) -> Draft:
        export, reading = self.export, group.reading
        names = listing(dict.fromkeys(map(self.lines.called, group.lines)), 4)
        count = f"{len(group.lines):,} line{'s' * (len(group.lines) != 1)}"
        entry = self._start(
            f"{reading.what.capitalize()}, {count}: {names}. {reading.remark}", where
        )
        columns = reading.columns | self._as_headed(reading)
        why = ""
        if len(export.candidates["factor"]) > 1 and any(map(self.lines.offer, group.lines)):
            why = f"The histories know the holdings by {quoted(export.columns['factor'])}."
        entry.set("columns", columns, why)
        entry.set("translate", self._translations(group))
        if reading.question:
            entry.ask(reading.question, "defaults")
        entry.set("defaults", reading.defaults)
        units = units_of(columns, export.cells_of(self.lines.held))
        for key in (key for key, h in columns.items() if h == export.columns.get("value")):
            units |= {key: unit} if (unit := export.unit("value")) else {}
        entry.set("units", units)
        labels = dict.fromkeys(h for h in export.written if h and h not in columns.values())
        entry.set("labels", list(labels))
        return entry

    def _as_headed(self, reading: Reading) -> dict[str, str]:
        export = self.export
        kind = self._registry.find(Position.kind, str(reading.defaults.get("type", "asset")))
        keys = (*_TAKEN_AS_HEADED, *(["beta"] if export.is_headed("factor") else []))
        found = {key_of(h): h for h in export.written if key_of(h) in keys}
        ids = export.cells_of(self.lines.held).get(export.columns.get("id", ""), [])
        ids = ids or self._cells_under("id")
        if ids and len(set(ids)) == len(ids):
            found["id"] = export.columns.get("id") or next(
                h for h in export.written if key_of(h) == "id"
            )
        return {key: h for key, h in found.items() if kind and key in kind.model_fields}

    def _translations(self, group: _Group) -> dict[str, dict[str, str]]:
        found: dict[str, dict[str, str]] = {}
        for line in group.lines if "currency" in group.reading.columns else ():
            if is_in_hundredths(cell := self.export.text(line, "currency")):
                found.setdefault("currency", {})[cell] = code_of(cell) or cell
        for line in group.lines if "right" in group.reading.columns else ():
            terms, right = self.lines.option_terms(line), self.export.text(line, "right")
            for key in OPTION_TERMS if terms else ():
                found.setdefault(key, {})[self.export.text(line, "factor")] = terms[key]
            if not terms and folded(right) in _RIGHTS:
                found.setdefault("right", {})[right] = _RIGHTS[folded(right)]
        return found
