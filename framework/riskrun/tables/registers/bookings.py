"""A register's rows, as they were booked."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from riskrun.core.arrays import Dates, Flags, Floats, Indices
from riskrun.core.errors import InputError
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.spelling import currency_in
from riskrun.tables.grid import Cells, Grid
from riskrun.tables.layouts.record_cells import meanings_of
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.layouts.section import Section
from riskrun.tables.registers.faults import errors_on, lines_of
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded, plain

_SAMPLE = 200


class Labels(NamedTuple):
    """A column of text: the texts that occur, and which of them each row has."""

    texts: list[str]
    which: Indices

    def of(self, row: int) -> str:
        return self.texts[int(self.which[row])]

    def where(self, test: Callable[[str], object]) -> Flags:
        """The rows whose text passes."""
        return np.array([bool(test(text)) for text in self.texts], bool)[self.which]

    def mapped(self, change: Callable[[str], str]) -> "Labels":
        """With each text changed. Those that become equal are one."""
        numbered: dict[str, int] = {}
        which = [numbered.setdefault(change(text), len(numbered)) for text in self.texts]
        return Labels(list(numbered), np.array(which, np.intp)[self.which])


@dataclass(frozen=True)
class Bookings:
    """The dated rows in the file's order. An amount is NaN where its cell is bad."""

    source: TableSource
    sections: Sequence[Section]
    value_columns: Indices
    """The column of the amounts in each section."""
    has_signs: bool
    """Whether any amount or recovery is written with a currency."""
    section_of: Indices
    rows: Indices
    dates: Dates
    amounts: Floats
    recoveries: Floats

    @property
    def grid(self) -> Grid:
        return self.sections[0].grid

    @property
    def value_heading(self) -> str:
        return self.sections[0].header.label(self.value_columns[0])

    def heading(self, key: str) -> str | None:
        """The column that a key such as `event_column` names."""
        named: str | None = later_key(self.source, key)
        return named

    def only(self, which: Flags | Indices | slice) -> Self:
        names = ("section_of", "rows", "dates", "amounts", "recoveries")
        return replace(self, **{name: getattr(self, name)[which] for name in names})

    def by_section(self) -> Iterator[Self]:
        """The rows under each header, as a register of their own."""
        for at in np.unique(self.section_of).tolist():
            own, one = self.only(self.section_of == at), slice(at, at + 1)
            own = replace(own, sections=self.sections[one], value_columns=self.value_columns[one])
            yield replace(own, section_of=np.zeros_like(own.section_of))

    def sample(self) -> Self:
        """Enough rows, from all over the table, to tell what a column holds."""
        return self.only(slice(None, None, len(self.rows) // _SAMPLE + 1))

    def columns(self, heading: str | None = None) -> Indices:
        """The column with this heading in each section; by default, that of the amounts."""
        if heading is None:
            return self.value_columns
        return np.array([section.column(heading) for section in self.sections], np.intp)

    def cells(self, columns: Iterable[int]) -> Labels:
        """The texts as typed, from one column of each section."""
        parts = [
            self.grid.column(column, self.rows[self.section_of == at])
            for at, column in enumerate(columns)
        ]
        starts = np.concatenate([part.starts for part in parts])
        lengths = np.concatenate([part.lengths for part in parts])
        return Labels(*Cells(parts[0].data, starts, lengths, None).distinct())

    def alike(self, column: int) -> Labels:
        """The cells of a column of the first section, and of those headed like it in the others."""
        heading = self.sections[0].header.label(column)
        others = (section.header.columns(heading) for section in self.sections[1:])
        return self.cells([column, *(found[0] if len(found) == 1 else column for found in others)])

    def signs(self, heading: str | None = None) -> Labels:
        """The currency that each amount is written with, or nothing."""
        return self.cells(self.columns(heading)).mapped(lambda text: currency_in(text) or "")

    def labels(self, heading: str) -> Labels:
        """The texts as meant. An é may be one character or two, and takes its first form."""
        meanings, first = self.meanings(heading), dict[str, str]()

        def meant(text: str) -> str:
            text = meanings.get(folded(text), plain(text)) if meanings else plain(text)
            return first.setdefault(unicodedata.normalize("NFC", text), text)

        return self.cells(self.columns(heading)).mapped(meant)

    def meanings(self, heading: str) -> dict[str, str]:
        """A column's entry of `translate`. That of the currencies may be called `currency`."""
        entries, name = meanings_of(self.source), key_of(heading)
        if name not in entries and name == key_of(self.heading("currency_column") or ""):
            name = "currency"
        return entries.get(name, {})

    def line(self, booking: int) -> int | None:
        return self.grid.place(self.rows[booking]).line

    def lines(self, bookings: Indices) -> str:
        return lines_of(self.grid, self.rows[bookings])

    def error(self, message: str, booking: int, heading: str | None = None) -> InputError:
        column = self.columns(heading)[self.section_of[booking]]
        return self.grid.error(message, self.rows[booking], column)

    def errors(
        self, bad: Flags, message: Callable[[int], str], heading: str | None = None
    ) -> list[InputError]:
        found = np.flatnonzero(bad)
        return errors_on(
            self.grid,
            self.rows[found],
            lambda at: self.error(message(found[at]), found[at], heading),
        )
