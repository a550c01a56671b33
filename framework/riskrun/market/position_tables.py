"""Turns the rows of a positions table into positions."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cache, partial
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from riskrun.core import limits
from riskrun.core.component import Component, Loading
from riskrun.core.errors import InputError, KeyPath, Place, Problem
from riskrun.core.messages import problems_of
from riskrun.core.registry import Registry
from riskrun.core.scalars import alternatives
from riskrun.market.position import Position
from riskrun.tables.cells.currency_signs import currencies_of
from riskrun.tables.grid import Grid
from riskrun.tables.grids import Grids
from riskrun.tables.layouts.record_layout import RecordLayout, key_of
from riskrun.tables.layouts.records import Kinds, Row, records_of
from riskrun.tables.reader import blamed_on
from riskrun.tables.source import TableSource

_MOST_PROBLEMS = 50
_CURRENCY_KEYS = {
    "amount": "currency",
    "notional": "currency",
    "counter_amount": "counter_currency",
}


@dataclass(frozen=True)
class PositionTable:
    """A table's positions, each with its row."""

    positions: list[Position]
    rows: list[Row]
    warnings: list[str]
    """About columns that became labels, though they look like keys."""


def check_position_count(count: int) -> None:
    if count > limits.MAX_POSITIONS:
        message = f"{count:,} positions are over the limit of 1M positions; net them first"
        raise InputError(message, key=("positions",))


def position_keys(registry: Registry, grid: Grid | None = None) -> Kinds:
    """The keys of the built-in types of position, and of the plugins' that a table names."""
    entries = [entry for entry in registry.entries() if entry.component.kind == Position.kind]
    built_in = [entry.component for entry in entries if entry.is_built_in]
    plugins = [e.component for e in entries if not e.is_built_in]
    return _kinds(*built_in, *(c for c in plugins if grid and grid.mentions(c.type_name())))


@cache
def _kinds(*types: type[Component]) -> Kinds:
    takes: dict[str, set[Any]] = {"type": set()}
    for kind in types:
        for key in kind.model_fields.keys() - {"labels"}:
            takes.setdefault(key, set()).update(alternatives(kind.model_fields[key].annotation))
    numeric = {key for key, allowed in takes.items() if allowed & {int, float}}
    textual = {key for key, allowed in takes.items() if str in allowed}
    dates = {key for key, allowed in takes.items() if date in allowed}
    return Kinds(takes.keys(), numeric - textual, dates, numeric & textual)


def _type_of(cells: Mapping[str, object]) -> str:
    return key_of(str(Position.spelt_out(cells)["type"]))


def _own_kinds(registry: Registry, cells: Mapping[str, object]) -> Kinds:
    kind = registry.find(Position.kind, _type_of(cells))
    return _kinds(kind) if kind else _kinds()


def position_rows(source: TableSource, grids: Grids, registry: Registry) -> tuple[list[Row], Kinds]:
    """Each row typed by its own type of position alone, and the keys that the table may have."""

    def fits(grid: Grid) -> bool:
        kinds = position_keys(registry, grid)
        return RecordLayout(grid, kinds.keys, kinds.numbers).fits()

    with blamed_on(source):
        grid = grids.grid(source, fits)
        kinds, own_kinds = position_keys(registry, grid), partial(_own_kinds, registry)
        return records_of(grid, source, kinds, ("type", "factor"), own_kinds), kinds


def read_positions(
    source: TableSource, grids: Grids, loading: Loading, currency: str | None = None
) -> PositionTable:
    """The positions in a table, for a scenario in `currency`."""
    rows, kinds = position_rows(source, grids, loading.registry)
    known = set(kinds.keys)
    table, problems = PositionTable([], rows, []), list[Problem]()
    columns = set().union(*(row.cells for row in rows))
    judged: set[tuple[str, str]] = set()
    signs = _Signs(currency)
    for row in rows:
        cells, type_name = row.cells, _type_of(row.cells)
        own = set(_own_kinds(loading.registry, cells).keys)
        mapping = {key: cell for key, cell in cells.items() if key in own}
        labels = {key: _as_label(cell) for key, cell in cells.items() if key not in own}
        problems += signs.problems(row, own)
        for label in labels:
            if (type_name, label) not in judged:
                judged.add((type_name, label))
                if remedy := _remedy(label, known, sorted(own - columns)):
                    table.warnings.append(
                        f"{row.place(label)}: `{label}` means nothing to `{type_name}`, "
                        f"so it is only a label; {remedy}"
                    )
        try:
            position = Position.from_value(
                {**mapping, "type": type_name, "labels": labels}, loading
            )
        except ValidationError as error:
            problems += problems_of(error, partial(_cell, row))
        except PydanticCustomError as error:
            problems.append(Problem(error.message(), row.place("type")))
        else:
            assert isinstance(position, Position)
            table.positions.append(position)
        if len(problems) >= _MOST_PROBLEMS:
            break
    if problems:
        raise InputError.of(problems)
    return table


class _Signs:
    """Holds the currency signs in cells against the currencies that their keys are in."""

    def __init__(self, currency: str | None) -> None:
        self._currency = self._home = currency

    def problems(self, row: Row, keys: Collection[str]) -> Iterator[Problem]:
        for key, sign in row.signs().items():
            if key == "value":
                # Without a scenario, the values must at least agree with each other.
                wanted = self._home = self._home or sign
                rule = f"`value` is in the scenario's currency, {wanted}; convert it"
                if not self._currency:
                    rule = (
                        f"one above is in {wanted}; write each `value` in the scenario's currency"
                    )
            else:
                named_by = _CURRENCY_KEYS.get(key, "")
                wanted = str(row.cells.get(named_by, "")).upper()
                rule = f"`{key}` is in the row's `{named_by}`, {wanted}; correct one of them"
            if key in keys and wanted and not currencies_of(sign) & currencies_of(wanted):
                yield Problem(f"this number is in {sign}, but {rule}", row.place(key))


def _remedy(label: str, known: set[str], absent: list[str]) -> str | None:
    """What to do if a label is another type's key, or a slip for a key that the table lacks."""
    if label in known:
        return "check the row's `type`"
    written = key_of(label)
    swapped = [key for key in absent if sorted(key) == sorted(written)]
    near = swapped or get_close_matches(written, absent, n=1, cutoff=0.8)
    return f"did you mean `{near[0]}`?" if near else None


def _as_label(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _cell(row: Row, path: KeyPath, at_key: bool) -> tuple[KeyPath, Place]:
    return path[:1], row.place(str(path[0]) if path and path[0] in row.cells else None)
