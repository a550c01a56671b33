"""Ties each number on the page to a cell of the record, so that `verify` can check it."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from riskrun.render.flat import Rows


class FigureTags:
    """Finds a figure by its value, since a view may sort, rename or regroup the record's cells."""

    def __init__(self, tables: Mapping[str, Rows], shown: Iterable[Mapping[str, Any]]) -> None:
        wanted = {value for row in shown for value in row.values() if _is_number(value)}
        self._places: dict[tuple[Any, ...], str] = {}
        for name, rows in tables.items():
            for at, row in enumerate(rows if name.isprintable() else ()):
                for column, value in row.items():
                    if _is_number(value) and value in wanted and _is_plain(column):
                        for key in _keys(name, column, value):
                            self._places.setdefault(key, f"{name}/{at}/{column}")

    def of(self, table: str, column: str, row: Mapping[str, Any]) -> str:
        """The attribute for a cell, or nothing if the record does not hold its figure."""
        keys = _keys(table, column, row[column]) if _is_number(row.get(column)) else []
        place = next((self._places[key] for key in keys if key in self._places), None)
        return f' data-figure="{escape(place)}"' if place else ""


def _keys(table: str, column: str, value: float) -> list[tuple[Any, ...]]:
    """The closest match first. Under another heading, a whole number is equal only by chance."""
    keys: list[tuple[Any, ...]] = [(value, column, table), (value, column)]
    return keys if value == int(value) else [*keys, (value,)]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _is_plain(column: str) -> bool:
    return column.isprintable() and "/" not in column
