"""Finds a series in a section: under a header cell, or else in the rows of a long table."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import TypeAlias

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.errors import InputError, listing
from riskrun.tables.grid import cell_at
from riskrun.tables.layouts.long_form import LongForm
from riskrun.tables.layouts.section import Found, Section
from riskrun.tables.layouts.units import Units
from riskrun.tables.words import aliases, closing, folded

_Units: TypeAlias = dict[int, int]
"""Columns, each with the number of units that its values are for."""


def in_own_file(section: Section, name: str, value_column: str | None, per_units: bool) -> Found:
    """The series of a file that has just one, whose header may still say `100 JPY`."""
    if not per_units:
        return Found(section, section.value_column(value_column))
    stated = Units(section)
    column = section.value_column(value_column, stated.columns)
    names = (each for label in section.header.over(column) for each in aliases(label, per_units))
    above = max([stated.above(column), *(units for own, units in names if own == folded(name))])
    return Found(section, column, _larger(above, stated.beside({*section.columns} - {column})))


def _larger(one: int, other: int | Indices) -> int | Indices:
    return max(one, other) if isinstance(other, int) else np.maximum(one, other)


def value_labels(section: Section, besides: Collection[int] = ()) -> list[str]:
    """The columns that could hold the values, with any that only count units last."""
    columns = sorted(section.value_columns(besides), key=Units(section).columns.__contains__)
    return [section.header.label(column) for column in columns]


def shared_labels(lookups: Sequence["Lookup"]) -> set[str]:
    """The labels that several sections have for the same dates, so that they name no series."""
    spans = defaultdict(list)
    for section in (lookup.section for lookup in lookups if len(lookups) > 1):
        dates = next(iter(section.axes.values()))
        if len(dates := dates[~np.isnat(dates)]):
            for label in {*map(folded, section.header.reaches)}:
                spans[label].append((dates.min(), dates.max()))
    return {
        label
        for label, own in spans.items()
        if any(later[0] < earlier[1] for earlier, later in pairwise(sorted(own)))
    }


class Lookup:
    """The series of one section.

    A name is looked for over one column, then in the rows, and last as a wide label: a title or a
    merged cell. So a title above a long table does not claim the rows of other series.
    """

    def __init__(self, section: Section, per_units: bool) -> None:
        self.section, self.per_units = section, per_units
        self.long = LongForm(section, per_units)

    def has(self, name: str) -> bool:
        if self._under(name, wide=False):
            return True
        columns, wide = self.long.columns_with(name), self._under(name, wide=True)
        if not self.per_units:
            return bool(columns or wide)
        # A currency that is written over or beside all the series is their base, and none of them.
        if columns and (not self.long.repeats_dates or self.long.column in columns):
            return True
        return len(self._narrowed(wide, self.section.source.value_column)) == 1

    def find(self, name: str, value_column: str | None, names: Sequence[str]) -> Found | None:
        """The series `name`, which is wanted along with `names`."""
        section = self.section
        if found := (
            self._headed(name, value_column, wide=False)
            or self.long.find(name, value_column, names)
            or self._headed(name, value_column, wide=True)
        ):
            return found
        if value_column and (under := self._under(name, False) | self._under(name, True)):
            return self._beside(name, next(iter(under)), value_column, names)
        # A column of text is wrong too, but its cells tell why.
        texts = [
            at
            for at in section.header.columns(name)
            if at in section.columns and section.is_text(at)
        ]
        return Found(section, texts[0]) if texts and not section.source.series_column else None

    def offered(self, shared: Collection[str] = ()) -> list[str]:
        """The names of the series, each in a spelling that finds it."""
        if self.long.column is not None:
            return self.long.names()
        header, every = self.section.header, dict.fromkeys(self.section.numeric_columns(), 1)
        columns = self._narrowed(every, self.section.source.value_column) or every
        labels = (
            self._telling_label(at, columns, shared)
            or self._telling_label(at, columns)
            or "".join(header.over(at)[-1:])
            for at in columns
        )
        return list(filter(None, labels))

    def value_labels(self, shared: Collection[str] = ()) -> list[str]:
        """What `value_column` could say: the fields that each series has."""
        section, header = self.section, self.section.header
        if self.long.column is not None:
            return value_labels(section, [self.long.column])
        columns = section.value_columns()
        if not columns or self._telling_label(columns[0], set(columns), shared):
            return []
        rows = ([cell_at(cells, at) for at in columns] for cells in header.rows.values())
        return next((list(filter(None, dict.fromkeys(row))) for row in rows if closing(row)), [])

    def _headed(self, name: str, value_column: str | None, wide: bool) -> Found | None:
        section, under = self.section, self._narrowed(self._under(name, wide), value_column)
        if len(under) > 1:
            under = {at: under[at] for at in section.rivals(under)} or under
        if len(under) > 1:
            raise self._over_several(name, list(under))
        for column, units in under.items():
            return Found(section, column, self._units(name, column, units) if self.per_units else 1)
        return None

    def _units(self, name: str, column: int, units: int) -> int | Indices:
        """How many units of a currency its column is for, wherever the table says so."""
        stated, section = self.long.units, self.section
        under = self._under(name, False) | self._under(name, True)
        above = max(units, under[column], stated.above(column))
        beside = {at for at in stated.columns if at in under} - {column}
        labelled = set(filter(stated.is_labelled, stated.columns))
        if not beside and len(section.numeric_columns(labelled) if labelled else ()) == 1:
            beside = labelled
        elif not beside and np.any(stated.beside(labelled - {column}) != 1) and len(under) == 1:
            raise section.source.error(
                f"{section.grid.name} does not say which rates the units under "
                f"{section.labels(labelled)} are for; head the rates like `100 JPY`, and delete it"
            )
        return _larger(above, stated.beside(beside))

    def _narrowed(self, columns: _Units, label: str | None) -> _Units:
        if not columns or not label:
            return columns
        under = self._under(label, False) | self._under(label, True)
        return {column: units for column, units in columns.items() if column in under}

    def _beside(self, name: str, named: int, label: str, names: Sequence[str]) -> Found:
        """In a table of one security, `level_column` names a column beside that of the changes."""
        section, header = self.section, self.section.header
        column = section.column(label, "value_column") if len(header.columns(label)) < 2 else None
        is_level = label != section.source.value_column and len(set(names)) == 1
        if (
            column is not None
            and is_level
            and len({*header.over(column)} - {*header.over(named)}) == 1
        ):
            return Found(section, column)
        raise section.source.error(
            f"no column of {section.grid.name} is headed both '{name}' and '{label}'; "
            "correct one of them, or leave out `value_column`",
            "value_column",
        )

    def _under(self, label: str, wide: bool) -> _Units:
        """The value columns under a label, where it is wide or where it is not."""
        section, found = self.section, _Units()
        for reach, units in (
            () if section.source.series_column else self._reaches.get(folded(label), ())
        ):
            columns = [c for c in reach if c not in section.date_columns]
            kept = [c for c in columns if not section.is_text(c) or section.is_unreadable(c)]
            columns = section.rivals(columns) if len(kept) > 1 else kept
            if (len(columns) > 1 or reach[0] not in columns) == wide:
                found |= {column: max(units, found.get(column, 1)) for column in columns}
        return found

    @cached_property
    def _reaches(self) -> dict[str, list[tuple[range, int]]]:
        found: dict[str, list[tuple[range, int]]] = defaultdict(list)
        for label, reaches in self.section.header.reaches.items():
            for name, units in aliases(label, self.per_units):
                found[name] += [(reach, units) for reach in reaches]
        return found

    def _over_several(self, name: str, columns: list[int]) -> InputError:
        own = [self._telling_label(column, set(columns)) for column in columns]
        remedy = f"name one of {listing(own)} as the series, or as `value_column`"
        if None in own:
            remedy = "rename or delete all but one"
        places = listing(column + 1 for column in columns)
        return self.section.source.error(
            f"'{name}' stands over the columns {places} of {self.section.grid.name}; {remedy}"
        )

    def _telling_label(
        self, column: int, among: Collection[int], shared: Collection[str] = ()
    ) -> str | None:
        """A label over a column that is over none of the others."""
        header = self.section.header
        own = [header.label(column), *reversed(header.over(column))] if header.over(column) else []
        wide = (text for text, spans in header.reaches.items() if any(column in s for s in spans))
        for label in (each for each in chain(own, wide) if folded(each) not in shared):
            reached = {at for reach, _ in self._reaches.get(folded(label), ()) for at in reach}
            if column in reached and not any(at != column and at in among for at in reached):
                return " ".join(label.split())
        return None
