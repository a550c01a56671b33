"""Guesses which of an export's columns hold the keys, for a user to check and paste."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from riskrun.core.errors import InputError, listing
from riskrun.core.files import IN_MEMORY
from riskrun.core.later_keys import later_key
from riskrun.core.pasteable import as_flow
from riskrun.market.position import Position
from riskrun.market.position_tables.headings import TERMS, likely_key, own_term
from riskrun.market.position_tables.keys import TableKeys
from riskrun.tables.cells.multiples import unit_in
from riskrun.tables.cells.spelling import is_missing, is_quantity, number_in
from riskrun.tables.grid import Grid, cell_at
from riskrun.tables.layouts.record_layout import key_of, named_labels
from riskrun.tables.layouts.stacked import stacked_tables
from riskrun.tables.source import TableSource
from riskrun.tables.words import quoted

_SEARCHED_ROWS = 2_000
_YEAR = re.compile(r"(?:19|20)\d\d")
_NO_HOLDING = re.compile(r"\b(?:cash|money market|futures?|options?|lot)\b", re.I)


@dataclass(frozen=True)
class Guess:
    """How a table could be read, beyond what its source says already."""

    grid: Grid
    source: TableSource
    header_row: int
    cells: dict[str, list[str]]
    """The first cells under each heading, without the blanks."""
    given: dict[str, str]
    """The heading of each key that the table has as it stands."""
    columns: dict[str, str]
    """The heading of each key that is guessed."""
    labels: list[str]

    @classmethod
    def of(cls, grid: Grid, source: TableSource, keys: TableKeys) -> Self | None:
        """None if no row looks like a header."""
        mapped: dict[str, str] = later_key(source, "columns") or {}
        known = {*keys.possible.keys, *map(key_of, mapped.values())}
        if not later_key(source, "block") and len(tables := stacked_tables(grid)) > 1:
            # The cells of the tables below are under other headings.
            grid, source = tables[0], source.model_copy(update={"block": 1})
        rows = list(grid.rows(_SEARCHED_ROWS))
        if (at := header_among(rows, known)) is None:
            return None
        header_row, headings = rows[at]
        body = [cells for _, cells in rows[at + 1 :] if sum(map(bool, cells)) > 1]
        cells = {
            heading: [cell for row in body if not is_missing(cell := cell_at(row, column))]
            for column, heading in enumerate(headings)
            if heading
        }
        settled = {*named_labels(source), *map(key_of, mapped.values())}
        free = {heading: cells[heading] for heading in cells if key_of(heading) not in settled}
        given = {key_of(h): h for h in free if key_of(h) in keys.all.keys} | mapped
        columns = _guessed(free, given, keys)
        # Where rows use several keys for their sizes, none of them is spare.
        is_full = {h: 2 * len(cells[h]) > len(body) for h in cells}
        spare = _spare_sizes(
            {k: h for k, h in (given | columns).items() if is_full.get(h) or k in columns}
        )
        if "value" in spare and "booked_value" not in given | columns:
            columns["booked_value"] = spare["value"]
        columns = {key: heading for key, heading in columns.items() if key not in spare}
        given = {
            key: heading
            for key, heading in given.items()
            if key in mapped or not (key in spare or heading in columns.values())
        }
        used = {key_of(heading) for heading in (given | columns).values()}
        if len(set(map(key_of, cells.get(given.get("type", ""), ())))) > 1:
            # For the rows of other types, it is only a label.
            used -= {key_of(h) for key, h in columns.items() if own_term(h, [key])}
        labels = [h for h in cells if key_of(h) not in used or key_of(h) in named_labels(source)]
        return cls(grid, source, header_row, cells, given, columns, labels)

    @property
    def is_needed(self) -> bool:
        """Whether the rows lack a factor or a size without it."""
        lacks_factor = "factor" in self.columns and not {"type", "amount"} & self.given.keys()
        return lacks_factor or bool(set(Position.size_keys) & self.columns.keys())

    @property
    def entry(self) -> dict[str, Any]:
        """The table's whole entry in a scenario."""
        entry = self.source.model_dump(mode="json", include=self.source.model_fields_set)
        if entry.get("type") == "file":
            del entry["type"]
        entry["columns"] = entry.get("columns", {}) | self.columns
        entry["labels"] = self.labels
        entry["units"] = units_of(self.given | self.columns, self.cells) | entry.get("units", {})
        order = sorted(entry, key=lambda key: key not in ("type", "path"))
        return {key: entry[key] for key in order if entry[key] not in (None, [], {})}

    def _needs_several_entries(self) -> bool:
        """Whether cash or derivatives stand among the holdings, or a line lacks one of its keys."""
        if "factor" not in self.columns:
            return False
        keys = ("factor", "booked_value", *Position.size_keys)
        counts = {len(self.cells[h]) for key, h in self.columns.items() if key in keys}
        cells = (cell for own in self.cells.values() for cell in own)
        return len(counts) > 1 or any(map(_NO_HOLDING.search, cells))

    def _pasteable(self) -> str:
        """The entry as YAML, or as Python for a table that came from there and has no path."""
        if not IN_MEMORY.fullmatch(file := self.grid.origin.file):
            return as_flow(self.entry)
        return repr(self.entry).replace(repr(file), "your_frame")

    def error(self, unnamed: Sequence[str] = ()) -> InputError:
        """Names what must be mapped, and the other columns that nothing names."""
        faults = [f"{quoted(h)} must be mapped to `{key}`" for key, h in self.columns.items()]
        if rest := [heading for heading in unnamed if heading not in self.columns.values()]:
            verb = "is no key" if len(rest) == 1 else "are no keys"
            faults.append(f"{listing(map(quoted, rest))} {verb}, and not among the `labels`")
        message = f"{', and '.join(faults)}; check this guess, and write it as the table's entry: "
        doubts = [
            f"{quoted(heading)} looks like {TERMS[found[0]]}, which a label would ignore. "
            for heading in rest
            if (found := likely_key(heading, self.cells.get(heading, ()))) and found[0] in TERMS
        ]
        if self._needs_several_entries() and not IN_MEMORY.fullmatch(self.grid.origin.file):
            command = f"riskrun inspect {shlex.quote(self.grid.origin.file)}"
            doubts.append(
                f"For lines that are no plain holdings, `{command}` drafts more entries. "
            )
        message = "".join(doubts) + message + self._pasteable()
        return self.grid.error(message, self.header_row)


def header_among(rows: Sequence[tuple[int, list[str]]], known: set[str]) -> int | None:
    """The first row of words with two that are known; else the one that has the most."""
    counts = [_known_headings(cells, known) for _, cells in rows[:200]]
    if not any(counts):
        return None
    return next((at for at, count in enumerate(counts) if count > 1), counts.index(max(counts)))


def _known_headings(cells: list[str], known: set[str]) -> int:
    """A row with numbers is no header, unless they are years beside several known headings."""
    numbers = list(filter(is_quantity, cells))
    if not all(map(_YEAR.fullmatch, numbers)):
        return 0
    count = sum(key_of(cell) in known or bool(likely_key(cell)) for cell in cells)
    return 0 if numbers and count < 2 else count


def ranked_columns(cells: Mapping[str, Sequence[str]]) -> list[tuple[str, str]]:
    """Each key that a column seems to hold, with its heading. The surest come first."""
    ranked = sorted(
        (found[1], at, found[0], heading)
        for at, heading in enumerate(cells)
        if (found := likely_key(heading, cells[heading]))
    )
    return [(key, heading) for *_, key, heading in ranked]


def units_of(columns: Mapping[str, str], cells: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The `units` that these columns' headings state, or that weights show by their sum."""
    units = {}
    for key, heading in columns.items():
        if key in ("weight", "coupon"):
            written = cells.get(heading, ())
            sizes = [abs(number_in(c, ".") or number_in(c, ",") or 0) for c in written]
            is_large = sum(sizes) > 20 if key == "weight" else max(sizes, default=0) > 0.5
            if ("%" in heading or is_large) and not any("%" in cell for cell in written):
                units[key] = "percent"
        elif key in (*Position.size_keys, "booked_value") and (unit := unit_in(heading)):
            units[key] = unit
    return units


def _guessed(
    free: Mapping[str, list[str]], given: dict[str, str], keys: TableKeys
) -> dict[str, str]:
    wanted = _keys_of_rows(free.get(given.get("type", ""), ()), given, keys)
    columns: dict[str, str] = {}
    terms = [(key, heading) for heading in free if (key := own_term(heading, wanted))]
    for key, heading in (*ranked_columns(free), *terms):
        cells = free[heading]
        is_numeric = 2 * sum(map(is_quantity, cells)) > len(cells)
        fits = bool(cells) and (is_numeric or key not in keys.possible.numbers)
        # A column that is headed like a key stays that, unless no row takes it: `Side` for shares.
        is_own_key = key_of(heading) in given and key_of(heading) in wanted
        if key in wanted and fits and not is_own_key and key not in given | columns:
            columns[key] = heading
    return columns


def _keys_of_rows(types: Sequence[str], given: Mapping[str, str], keys: TableKeys) -> set[str]:
    """The keys that the rows may need. A term counts even if they cannot take it, to be refused."""
    names = {*map(key_of, types), key_of(str(keys.defaults.get("type", "")))}
    kinds = [kind for kind in keys.types if kind.type_name() in names]
    if not kinds or len(kinds) < len(names - {""}) or ("type" in given and not types):
        kinds += [k for k in keys.types if k.type_name() == keys.type_name({"factor": ""})]
        if "amount" in given and "type" not in given:
            kinds = [k for k in keys.types if k.type_name() == keys.type_name({})]
    taken = {key for kind in kinds for key in kind.model_fields}
    # A broker's `Type` of Cash is that of the account, whose holdings have tickers all the same.
    if "amount" in taken and "maturity" not in taken and "amount" not in given:
        taken.add("factor")
    return taken | (TERMS.keys() & keys.possible.keys)


def _spare_sizes(columns: Mapping[str, str]) -> dict[str, str]:
    """A quantity is preferred to a value, and that to a weight."""
    sizes = [key for key in Position.size_keys if key in columns]
    return {key: columns[key] for key in sizes[1:] if key in ("value", "weight")}
