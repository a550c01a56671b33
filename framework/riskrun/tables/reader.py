"""The one reader for histories, positions, loss registers and matrices."""

import csv
import io
import zipfile
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from riskrun.arrays import Dates, Floats
from riskrun.components.table_source import TableSource
from riskrun.errors import Place, listing
from riskrun.files import Files


@dataclass(frozen=True)
class Series:
    dates: Dates
    values: Floats
    place: Callable[[int], Place]


@dataclass(frozen=True)
class Row:
    cells: dict[str, str | float | date]
    at: Place

    def place(self, key: str | None = None) -> Place:
        return self.at


@dataclass(frozen=True)
class EventRows:
    dates: Dates
    amounts: Floats
    groups: list[tuple[str, ...]]
    place: Callable[[int], Place]


class Tables:
    """Reads clean CSV tables."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._parsed: dict[str, list[list[str]]] = {}

    def _rows(self, source: TableSource) -> list[list[str]]:
        path = source.stored(self.files).path
        if path not in self._parsed:
            data = self.files.read(path)
            if data[:2] == b"PK":
                archive = zipfile.ZipFile(io.BytesIO(data))
                data = archive.read(archive.namelist()[0])
            self._parsed[path] = [r for r in csv.reader(io.StringIO(data.decode("utf-8-sig"))) if r]
        head, *rows = self._parsed[path]
        for column, wanted in (source.where or {}).items():
            rows = [row for row in rows if row[head.index(column)] in wanted]
        return [head, *rows]

    def _place(self, source: TableSource, row: int) -> Place:
        return Place(self.files.shown(source.stored(self.files).path), row + 2)

    def find(
        self, source: TableSource, names: Sequence[str], *, per_units: bool = False
    ) -> list[str]:
        return [name for name in names if name in self.series_names(source)]

    def series_names(self, source: TableSource) -> list[str]:
        return [name for name in self._rows(source)[0][1:] if name]

    def series(
        self,
        source: TableSource,
        names: Sequence[str],
        *,
        until: date | None = None,
        value_column: str | None = None,
        per_units: bool = False,
    ) -> dict[str, Series]:
        head, *rows = self._rows(source)
        rows = sorted(row for row in rows if row[0] <= str(until or "9"))
        found = {}
        for name in names:
            if name not in head:
                raise source.error(f"there is no series '{name}'; choose from {listing(head[1:])}")
            at = head.index(name)
            kept = [row for row in rows if row[at] not in ("", "N/A")]
            found[name] = Series(
                np.array([r[0] for r in kept], "datetime64[D]"),
                np.array([r[at] for r in kept], float),
                lambda row: self._place(source, row),
            )
        return found

    def records(
        self,
        source: TableSource,
        *,
        keys: Collection[str],
        numbers: Collection[str],
        dates: Collection[str],
        numbers_or_text: Collection[str] = (),
    ) -> list[Row]:
        def typed(key: str, text: str) -> str | float | date:
            if key in dates and text.count("-") == 2:
                return date.fromisoformat(text)
            is_number = key in numbers or (key in numbers_or_text and text[0].isdigit())
            return float(text) if is_number else text

        head, *rows = self._rows(source)
        head = [name.lower() if name.lower() in keys else name for name in head]
        return [
            Row(
                {k: typed(k, t) for k, t in zip(head, row, strict=False) if t},
                self._place(source, at),
            )
            for at, row in enumerate(rows)
        ]

    def events(self, source: TableSource, *, by: Sequence[str] = ()) -> EventRows:
        head, *rows = self._rows(source)
        at = head.index(source.value_column) if source.value_column else -1
        return EventRows(
            np.array([r[0] for r in rows], "datetime64[D]"),
            np.array([r[at] for r in rows], float),
            [tuple(r[head.index(c)] for c in by) for r in rows],
            lambda row: self._place(source, row),
        )

    def matrix(self, source: TableSource) -> tuple[list[str] | None, list[list[float]]]:
        head, *rows = self._rows(source)
        return head[1:], [[float(cell) for cell in row[1:] if cell] for row in rows]
