"""Ties each number on the page to a cell of the record, so that `verify` can check it."""

import re
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from riskrun.record.sections import Column, Table
from riskrun.render.cells import is_number
from riskrun.render.flat import Rows
from riskrun.render.text import printable
from riskrun.scenario.method import MARKET, TOTAL

_MOST_HEADLINES = 8
_BARE_NUMBER = re.compile(r"\W*\d[\d\s.,']*(e[-+]?\d+)?\W*")


def headline_rows(results: Rows) -> dict[int, Mapping[str, Any]]:
    """The results of the first method that covers the most, by their index."""
    scopes = [row["scope"] for row in results]
    scope = next((name for name in (TOTAL, MARKET) if name in scopes), scopes[0])
    first = results[scopes.index(scope)]["label"], scope
    chosen = [at for at, row in enumerate(results) if (row["label"], row["scope"]) == first]
    return {at: results[at] for at in chosen[:_MOST_HEADLINES]}


def is_figure(text: str, in_numeric_column: bool) -> bool:
    """Whether a reader would take a cell's text for a figure."""
    return bool(re.search(r"\d", text)) and (
        in_numeric_column or bool(_BARE_NUMBER.fullmatch(text))
    )


def view_name(table: str, column: str) -> str:
    return printable(f"{table}/{column}")


class FigureTags:
    """Finds a figure by its value, since a view may sort, rename or regroup the record's cells."""

    def __init__(self, tables: Mapping[str, Rows], shown: Iterable[Mapping[str, Any]]) -> None:
        wanted = {value for row in shown for value in row.values() if is_number(value)}
        self._places: dict[tuple[Any, ...], str] = {}
        for name, rows in tables.items():
            for at, row in enumerate(rows if name.isprintable() else ()):
                for column, value in row.items():
                    if is_number(value) and value in wanted and _is_plain(column):
                        for key in _keys(name, column, value):
                            self._places.setdefault(key, f"{name}/{at}/{column}")

    def of(self, table: Table, column: Column, row: Mapping[str, Any], text: str) -> str:
        """A cell's attribute: its place in the record, or else the view that a replay gives."""
        value = row.get(column.name)
        keys = _keys(table.name, column.name, row[column.name]) if is_number(value) else []
        if place := next((self._places[key] for key in keys if key in self._places), None):
            return f' data-figure="{escape(place)}"'
        if keys or column.style == "status" or is_figure(text, not column.is_text):
            return f' data-view="{escape(view_name(table.name, column.name))}"'
        return ""


def _keys(table: str, column: str, value: float) -> list[tuple[Any, ...]]:
    """The closest match first. Under another heading, a whole number is equal only by chance."""
    keys: list[tuple[Any, ...]] = [(value, column, table), (value, column)]
    return keys if value == int(value) else [*keys, (value,)]


def _is_plain(column: str) -> bool:
    return column.isprintable() and "/" not in column
