"""The entries of `positions` for a table: one for each way in which its lines are read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from riskrun.core.errors import InputError, listing
from riskrun.core.registry import Registry
from riskrun.drafting.currencies import code_of, is_in_hundredths
from riskrun.drafting.draft import UNKNOWN, Draft, table_of
from riskrun.drafting.export import Line
from riskrun.drafting.instruments import Kind
from riskrun.drafting.lines import NO_POSITIONS
from riskrun.drafting.money import Money
from riskrun.drafting.readings import OPTION_TERMS, Reader, Reading
from riskrun.market.position import DIRECTIONS, Position
from riskrun.market.position_tables.guess import Guess, units_of
from riskrun.market.position_tables.headings import LEDGER_SIDES, TRADE_SIDES
from riskrun.tables.layouts.records import RecordTable
from riskrun.tables.words import folded, quoted

_LEFT_OUT: dict[Kind, str] = {
    "total": "totals",
    "note": "notes",
    "lot": "lots, which the summary lines add up",
}
_TAKEN_AS_HEADED = ("id", "book", "volatility", "rate", "carry_yield", "frequency")
"""A `Beta` in an export is a statistic, and would multiply the risk if it were taken."""
_SIZES = ("quantity", "booked_value", "value", "weight")
_MEANINGS: dict[tuple[str, ...], str] = {
    ("quantity", "booked_value"): "The quantity is the size, and the run checks it by the value.",
    ("value",): "The value is the size, and is taken to be in the scenario's currency.",
}
_FLAGS = {
    "^sign$": {"1": "long", "+1": "long", "+": "long", "-1": "short"},
    "^(?:is.?)?short": dict.fromkeys(["true", "yes", "y", "1"], "short")
    | dict.fromkeys(["false", "no", "n", "0"], "long"),
}
"""By the heading of a direction, what its cells mean."""
_RIGHTS = {"c": "call", "p": "put"}


@dataclass
class _Group:
    reading: Reading
    lines: list[Line] = field(default_factory=list)


class Entries:
    """Writes a table's entries, so that each of its positions is in exactly one."""

    def __init__(self, money: Money, registry: Registry) -> None:
        self._money, self._registry = money, registry
        self.export, self.lines = money.export, money.lines

    def as_headed(self) -> Draft:
        export = self.export
        guess = Guess.of(export.grid, export.source, export.keys)
        entry = self._start(f"The table has riskrun's own keys, in {_count(self.lines.held)}.", {})
        for key, value in guess.entry.items() if guess else ():
            if key in ("columns", "units", "labels"):
                entry.set(key, value)
        if guess and (units := self._money_units(guess.given | guess.columns)):
            entry.set("units", units | entry.keys.get("units", {}))
        return entry

    def _start(self, remark: str, where: dict[str, Any]) -> Draft:
        table, day = table_of(self.export.source), self.lines.day
        where = table.pop("where", {}) | where
        entry = Draft(remark, **table)
        if day and day.among > 1:
            entry.warn(
                f"the table holds the book on {day.among} days, and the latest is taken.", "where"
            )
            where = {day.heading: day.cell} | where
        entry.set("where", where)
        return entry

    def by_reading(self) -> Iterator[Draft]:
        """The first entry takes whatever no other does, so that tomorrow's new lines count too."""
        reader, groups = Reader(self._money), dict[str, _Group]()
        for line in self.lines.held:
            reading = reader.read(line)
            groups.setdefault(repr(reading), _Group(reading)).lines.append(line)
        columns = {k: h for k, h in self.export.columns.items() if k in ("factor", "quantity")}
        main, *others = sorted(
            groups.values() or [_Group(Reading("holdings", columns))],
            key=lambda group: (not group.reading.is_ordinary, -len(group.lines)),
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
            stray = [line for line in self.lines.of(kind) if kept is None or line.row in kept]
            for heading, own in self._selections(stray):
                excluded.setdefault(heading, []).extend(line.cells[heading] for line in own)
        found = entry()
        for kind, what in _LEFT_OUT.items():
            if lines := self.lines.of(kind):
                found.remark(f"Not read, as {what}: line {listing(map(self._cited, lines), 6)}.")
        return found

    def _cited(self, line: Line) -> str:
        return f"{self.export.grid.place(line.row).line} ({quoted(line.text)})"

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
        headings = dict.fromkeys(filter(None, [*self.lines.class_columns, *roles, *export.cells]))
        taken = {h: {folded(line.cells[h]) for line in rest} for h in headings if lines}

        def told_apart(heading: str, by_blanks: bool) -> list[Line]:
            cells = ((line, folded(line.cells[heading])) for line in lines)
            return [x for x, cell in cells if cell not in taken[heading] and (cell or by_blanks)]

        found = []
        while lines:
            # A blank would also pick whatever has one tomorrow, so it is the last resort.
            picks = [(h, told_apart(h, by_blanks)) for by_blanks in (False, True) for h in headings]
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
        title = f"{reading.what.capitalize()}, {_count(group.lines)}: {names}. {reading.remark}"
        entry, columns = self._start(title, where), reading.columns | self._headed_keys(reading)
        if len(export.candidates["factor"]) > 1 and any(map(self.lines.offer, group.lines)):
            heading = quoted(export.columns["factor"])
            entry.remark(f"The histories know them by {heading}.", "columns")
        sizes = tuple(key for key in _SIZES if key in columns)
        entry.set("columns", columns, _MEANINGS.get(sizes, ""))
        translations = self._translations(group)
        if UNKNOWN in translations.get("direction", {}).values():
            question = f"write each {UNKNOWN} as long if it is yours, or as short if you owe it."
            entry.ask(f"the sizes have no sign, so {question}", "translate")
        entry.set("translate", translations)
        if reading.doubt:
            entry.warn(reading.doubt, "defaults")
        if reading.question:
            entry.ask(reading.question, "defaults")
        entry.set("defaults", reading.defaults)
        if units := units_of(columns, self.lines.cells) | self._money_units(columns):
            entry.set("units", units, "As the headings, the title or the sizes suggest.")
        labels = dict.fromkeys(h for h in export.written if h and h not in columns.values())
        entry.set("labels", list(labels))
        return entry

    def _money_units(self, columns: dict[str, str]) -> dict[str, str]:
        """Also those that only the title states."""
        export = self.export
        roles = export.columns.keys() & {"value", "amount", "local value", "quantity"}
        units = {export.columns[role]: export.unit(role) for role in roles}
        return {key: unit for key, heading in columns.items() if (unit := units.get(heading))}

    def _headed_keys(self, reading: Reading) -> dict[str, str]:
        export = self.export
        kind = self._registry.find(Position.kind, str(reading.defaults.get("type", "asset")))
        keys = (*_TAKEN_AS_HEADED, "beta") if export.is_headed("factor") else _TAKEN_AS_HEADED
        found = {
            key: heading
            for key in keys
            if (heading := export.heading_of(key) or export.columns.get(key))
            and kind
            and key in kind.model_fields
        }
        if "id" in found and len(set(ids := self.lines.cells[found["id"]])) < len(ids):
            del found["id"]
        return found

    def _translations(self, group: _Group) -> dict[str, dict[str, str]]:
        found: dict[str, dict[str, str]] = {}
        heading = group.reading.columns.get("direction", "")
        cells = {folded(line.cells.get(heading, "")) for line in group.lines}
        if cells & LEDGER_SIDES:
            found["direction"] = dict.fromkeys(sorted(cells - {"", *DIRECTIONS}), UNKNOWN)
        elif words := sorted(cells & TRADE_SIDES.keys() - DIRECTIONS.keys()):
            found["direction"] = {word: TRADE_SIDES[word] for word in words}
        for pattern, meanings in _FLAGS.items():
            if re.search(pattern, folded(heading)) and (flags := cells & {*meanings}):
                found["direction"] = {flag: meanings[flag] for flag in sorted(flags)}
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


def _count(lines: list[Line]) -> str:
    return "1 line" if len(lines) == 1 else f"{len(lines):,} lines"
