"""Finds a series in a section: under a header cell, or in the rows of a long table."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain

import numpy as np

from riskrun.arrays import Indices
from riskrun.errors import InputError, listing
from riskrun.tables.grid import cell_at
from riskrun.tables.section import Section
from riskrun.tables.spelling import is_number
from riskrun.tables.words import PER_UNITS, closing, folded, plain


@dataclass(frozen=True)
class Found:
    """Where a series is."""

    section: Section
    column: int
    units: int | Indices = 1
    at: Indices | None = None
    """Its rows among the section's, if it has only some."""
    name_column: int | None = None


def aliases(label: str, per_units: bool) -> tuple[tuple[str, int], ...]:
    """The names to which a label answers, each with the units that its values are for."""
    name = folded(label)
    parts = PER_UNITS.fullmatch(name) if per_units else None
    if not parts:
        return ((name, 1),)
    units = int(parts[1] or parts[4])
    return (name, units), (parts[2] or parts[3], units)


def in_own_file(section: Section, name: str, value_column: str | None, per_units: bool) -> Found:
    """The series of a file that has just one, whose header may still say `100 JPY`."""
    column = section.value_column(value_column)
    names = (each for label in section.header.over(column) for each in aliases(label, per_units))
    return Found(section, column, next((units for own, units in names if own == folded(name)), 1))


class Lookup:
    """The series of one section."""

    def __init__(self, section: Section, per_units: bool) -> None:
        self.section, self.per_units = section, per_units
        self._rows_by_name = cache(self._index)

    def has(self, name: str) -> bool:
        key = folded(name)
        if self._over(key, False):
            return True
        columns, wide = self._name_columns(key), self._over(key, True)
        if not self.per_units:
            return bool(columns or wide)
        # A currency that is written over or beside all the series is their base, and none of them.
        is_base = self.repeats_dates and self.long_column not in columns
        return (bool(columns) and not is_base) or len(
            self._narrowed(wide, self.section.source.value_column)
        ) == 1

    def find(self, name: str, value_column: str | None, names: Sequence[str]) -> Found | None:
        """The series `name`, which is wanted along with `names`."""
        key, section = folded(name), self.section
        if found := self._under_header(name, value_column, wide=False):
            return found
        if columns := self._name_columns(key):
            column = self._name_column(name, columns, names)
            at, units = self._rows_by_name(column)[key]
            return Found(section, section.value_column(value_column, [column]), units, at, column)
        if found := self._under_header(name, value_column, wide=True):
            return found
        over = self._over(key, False) | self._over(key, True)
        if over and value_column:
            return self._beside(name, over, value_column, names)
        # A column of text is wrong too, but its cells tell why.
        texts = [at for at in section.header.columns(name) if at not in section.date_columns]
        return Found(section, texts[0]) if texts and not section.source.series_column else None

    def _under_header(self, name: str, value_column: str | None, wide: bool) -> Found | None:
        over = self._narrowed(self._over(folded(name), wide), value_column)
        if len(over) > 1:
            over = {
                c: units for c, units in over.items() if self.section.holds(c) == "numbers"
            } or over
        if len(over) > 1:
            raise self._over_several(name, list(over))
        return next((Found(self.section, column, units) for column, units in over.items()), None)

    def _narrowed(self, over: dict[int, int], label: str | None) -> dict[int, int]:
        if not over or not label:
            return over
        under = self._over(folded(label), False) | self._over(folded(label), True)
        return {column: units for column, units in over.items() if column in under}

    def _beside(self, name: str, over: dict[int, int], label: str, names: Sequence[str]) -> Found:
        """In a table of one security, `level_column` names a column beside that of the changes."""
        section, header = self.section, self.section.header
        column = section.column(label, "value_column") if len(header.columns(label)) < 2 else None
        if column is not None and label != section.source.value_column and len(set(names)) == 1:
            differing = set(header.over(column)) - set(header.over(next(iter(over))))
            if len(differing) == 1:
                return Found(section, column)
        raise section.source.error(
            f"no column of {section.grid.name} is headed both '{name}' and '{label}'; "
            "correct one of them, or leave out `value_column`",
            "value_column",
        )

    def _over(self, key: str, wide: bool) -> dict[int, int]:
        """The value columns under a label, and their units. A wide label reaches over several."""
        found: dict[int, int] = {}
        if not self.section.source.series_column:
            for reach, units in self._reaches.get(key, ()):
                columns = [column for column in reach if self._may_hold_values(column)]
                if len(columns) > 1:
                    columns = [c for c in columns if self.section.holds(c) == "numbers"]
                # A title above a long table must not claim the rows of other series.
                if (len(columns) > 1 or reach[0] not in columns) == wide:
                    found |= dict.fromkeys(columns, units)
        return found

    def _may_hold_values(self, column: int) -> bool:
        return column not in self.section.date_columns and not self.section.is_text(column)

    @cached_property
    def _reaches(self) -> dict[str, list[tuple[range, int]]]:
        found: dict[str, list[tuple[range, int]]] = defaultdict(list)
        for label, reaches in self.section.header.reaches.items():
            for name, units in aliases(label, self.per_units):
                found[name] += [(reach, units) for reach in reaches]
        return found

    def _over_several(self, name: str, columns: list[int]) -> InputError:
        section = self.section
        own = [self.telling_label(column, columns) for column in columns]
        remedy = f"name one of {listing(own)} as the series, or as `value_column`"
        if None in own:
            remedy = "rename or delete all but one"
        places = listing(column + 1 for column in columns)
        return section.source.error(
            f"'{name}' stands over the columns {places} of {section.grid.name}; {remedy}"
        )

    def telling_label(self, column: int, among: Collection[int]) -> str | None:
        """A label over a column that is over none of the others."""
        header = self.section.header
        own = [header.label(column), *reversed(header.over(column))] if header.over(column) else []
        wide = (
            text for text, reaches in header.reaches.items() if any(column in r for r in reaches)
        )
        for label in chain(own, wide):
            reached = (at for reach, _ in self._reaches[folded(label)] for at in reach)
            if not any(at != column and at in among for at in reached):
                return " ".join(label.split())
        return None

    def _name_columns(self, key: str) -> list[int]:
        return [column for column in self.naming_columns if key in self._rows_by_name(column)]

    @cached_property
    def naming_columns(self) -> list[int]:
        """The columns that could name the series of a long table: text, or codes like 7203."""
        section = self.section
        if section.source.series_column:
            return [section.column(section.source.series_column, "series_column")]
        return [c for c in section.columns if section.is_text(c) or self._holds_codes(c)]

    def _holds_codes(self, column: int) -> bool:
        grid, rows = self.section.grid, self.section.rows
        if not self.repeats_dates and column not in self._starts_alike:
            return False
        codes = [plain(code) for code in grid.column(column, rows).distinct()[0]]
        is_price = any(is_number(code) and not code.isdigit() for code in codes)
        return 2 * len(codes) <= len(rows) and not is_price

    @cached_property
    def _starts_alike(self) -> set[int]:
        """The columns whose first two cells are the same digits, as in a table of one security."""
        rows = [self.section.grid.row(row) for row in self.section.rows[:2]]
        pairs = enumerate(zip(*rows, strict=False) if len(rows) == 2 else ())
        return {at for at, (a, b) in pairs if a == b and plain(a).isdigit()}

    @cached_property
    def repeats_dates(self) -> bool:
        dates = next(iter(self.section.axes.values()))
        dates = dates[~np.isnat(dates)]
        return 3 * len(np.unique(dates)) <= 2 * len(dates)

    def _name_column(self, name: str, columns: list[int], names: Sequence[str]) -> int:
        if len(columns) == 1:
            return columns[0]
        held = {c: sum(folded(other) in self._rows_by_name(c) for other in names) for c in columns}
        best = [column for column in columns if held[column] == max(held.values())]
        rows = [self._rows_by_name(column)[folded(name)][0] for column in best]
        if not all(np.array_equal(rows[0], other) for other in rows[1:]):
            raise self.section.source.error(
                f"'{name}' is in the columns {self.section.labels(best)} of "
                f"{self.section.grid.name}; name one as `series_column`"
            )
        return best[0]

    def _index(self, column: int) -> dict[str, tuple[Indices, Indices]]:
        """The rows of each name in a column, and the units of each row."""
        texts, which = self.section.grid.column(column, self.section.rows).distinct()
        order = np.argsort(which, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(which))[:-1])
        found = defaultdict(list)
        for text, rows in zip(texts, groups, strict=False):
            for name, units in aliases(text, self.per_units) if text else ():
                found[name].append(np.stack([rows, np.full(len(rows), units)]))
        joined = {name: np.hstack(parts) for name, parts in found.items()}
        return {name: (both[0], both[1]) for name, both in joined.items()}

    def offered(self) -> Iterator[str]:
        """The names of the series, each in a spelling that finds it."""
        section = self.section
        column = self.long_column
        if column is not None:
            yield from (
                plain(t) for t in section.grid.column(column, section.rows).distinct()[0] if t
            )
            return
        columns = section.numeric_columns()
        columns = (
            list(self._narrowed(dict.fromkeys(columns, 1), section.source.value_column)) or columns
        )
        among = set(columns)
        for column in columns:
            if label := self.telling_label(column, among):
                yield label
            elif section.header.over(column):
                yield section.header.over(column)[-1]

    def value_labels(self) -> list[str]:
        """What `value_column` could say: the fields that each series has."""
        section, header = self.section, self.section.header
        if self.long_column is not None:
            return [header.label(at) for at in section.numeric_columns([self.long_column])]
        columns = section.numeric_columns()
        if not columns or self.telling_label(columns[0], set(columns)):
            return []
        rows = ([cell_at(cells, at) for at in columns] for cells in header.rows.values())
        return next((list(filter(None, dict.fromkeys(row))) for row in rows if closing(row)), [])

    def is_register(self) -> bool:
        """Whether rows share dates though no column tells them apart, as events do."""
        dates = next(iter(self.section.axes.values()))
        repeats = len(dates) - len(np.unique(dates))
        if self.long_column is not None:
            pairs, fewer_names = self._pairs(self.long_column)
            # Each row's own number tells the rows apart too, but names no series.
            repeats = repeats if -2 * fewer_names > len(dates) else len(dates) - pairs
        return len(self.section.axes) == 1 and repeats > max(2, len(dates) // 20)

    @cached_property
    def long_column(self) -> int | None:
        """If the table is long, the column that best tells apart the rows of one date."""
        section = self.section
        if not section.source.series_column and not self.repeats_dates:
            return None
        return max(self.naming_columns, key=self._pairs, default=None)

    def _pairs(self, column: int) -> tuple[int, int]:
        """How many pairs of a date and a name a column gives; then, the fewer names the better."""
        days = next(iter(self.section.axes.values())).astype(np.int64) % (1 << 31)
        texts, which = self.section.grid.column(column, self.section.rows).distinct()
        return len(np.unique(days * len(texts) + which)), -len(texts)
