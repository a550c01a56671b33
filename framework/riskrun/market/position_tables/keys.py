"""Which keys a table of positions may have, and which of them each row takes."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import Any

from riskrun.core.component import Component
from riskrun.core.later_keys import added_later, later_key
from riskrun.core.registry import Registry
from riskrun.core.scalars import alternatives
from riskrun.market.position import Position
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.layouts.records import Kinds
from riskrun.tables.source import TableSource


class TableKeys:
    """The keys of the built-in types of position, and of those plugins' that the table names.

    With `only_original`, a key that a type gained later counts only where `columns` names it.
    """

    deciding = ("type", "factor")
    """The keys from which a row's type follows."""

    def __init__(
        self, grid: Grid, source: TableSource, registry: Registry, only_original: bool = False
    ) -> None:
        self._registry = registry
        self.defaults: dict[str, Any] = later_key(source, "defaults") or {}
        meant = (later_key(source, "translate") or {}).get("type", {}).values()
        named = {key_of(str(name)) for name in (*meant, self.defaults.get("type"))}
        self.types = [
            entry.component
            for entry in registry.entries()
            if entry.component.kind == Position.kind
            and (
                (entry.is_built_in and not (only_original and entry.component.added_in_release))
                or (name := entry.component.type_name()) in named
                or grid.mentions(name)
            )
        ]
        self._later = frozenset(later_key(source, "columns") or ()) if only_original else None
        self.all = _kinds(tuple(self.types), self._later)
        self.possible = _kinds(tuple(self.types), None)
        """Also those that are held back."""

    def type_name(self, cells: Mapping[str, object]) -> str:
        written = {**self.defaults, **cells} if self.defaults else cells
        return key_of(str(Position.spelt_out(written)["type"]))

    def is_taken_for_cash(self, cells: Mapping[str, object]) -> bool:
        return not any(key in cells or key in self.defaults for key in self.deciding)

    def own(self, cells: Mapping[str, object]) -> Kinds:
        """Of a row with these cells. One of an unknown type takes only its `type`."""
        kind = self._registry.find(Position.kind, self.type_name(cells))
        return _kinds((kind,) if kind else (), self._later)


@cache
def _kinds(types: tuple[type[Component], ...], later: frozenset[str] | None) -> Kinds:
    takes: dict[str, set[Any]] = {"type": set()}
    for kind in types:
        held_back = frozenset() if later is None else added_later(kind) - later
        for key, field in kind.model_fields.items():
            if key != "labels" and key not in held_back:
                takes.setdefault(key, set()).update(alternatives(field.annotation))
    numeric = {key for key, allowed in takes.items() if allowed & {int, float}}
    textual = {key for key, allowed in takes.items() if str in allowed}
    dates = {key for key, allowed in takes.items() if date in allowed}
    return Kinds(takes.keys(), numeric - textual, dates, numeric & textual)
