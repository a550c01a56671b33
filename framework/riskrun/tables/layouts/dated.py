"""A dated table cut into sections, each with a header and the rows that it governs."""

from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.errors import InputError
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.date_spelling import resembles_date
from riskrun.tables.cells.dates import DateColumn, date_order, not_a_date, refuse_swapped
from riskrun.tables.cells.numbers import NumberReader
from riskrun.tables.cells.spelling import is_missing, is_number, is_percent, is_word
from riskrun.tables.grid import Grid, cell_at
from riskrun.tables.layouts.date_search import (
    candidate_columns,
    chosen_columns,
    no_dates,
    runs_across,
)
from riskrun.tables.layouts.ending import end_of_history
from riskrun.tables.layouts.header import Header
from riskrun.tables.layouts.section import Section
from riskrun.tables.layouts.where import nothing_wanted
from riskrun.tables.source import TableSource
from riskrun.tables.words import DATE_LABEL, MENTIONS_DATE, RULE, folded


@dataclass
class _Part:
    """A section while its rows are still being gathered."""

    header: Header
    date_columns: list[int]
    runs: list[Indices] = field(default_factory=list)
    strays: list[int] = field(default_factory=list)


def sections_of(grid: Grid, source: TableSource, is_history: bool) -> list[Section]:
    if not source.date_column and runs_across(grid, source):
        grid = grid.turned()
    candidates = candidate_columns(grid, source)
    if not candidates:
        raise no_dates(grid)
    cutter = _Cutter(grid, source, candidates)
    if is_history and (end := end_of_history(cutter.dates(candidates[0]))):
        grid = grid.part(0, end)
        cutter = _Cutter(grid, source, candidates)
    parts = cutter.parts()
    rows = [np.concatenate(part.runs) for part in parts]
    axes = [
        [cutter.dates(column).only(mine) for column in part.date_columns]
        for part, mine in zip(parts, rows, strict=True)
    ]
    order = date_order([axis for own in axes for axis in own])
    refuse_swapped(axes[0][0], order)
    numbers = NumberReader(
        grid, np.concatenate(rows), source.decimal, candidates, axes[0][0].is_dotted()
    )
    zone = later_key(source, "timezone")
    sections = [
        Section(
            source,
            numbers,
            part.header,
            mine,
            {axis.column: axis.in_zone(zone).dates(order) for axis in own},
            set(candidates if part.date_columns == parts[0].date_columns else part.date_columns),
            np.array(part.strays, np.intp),
        ).filtered()
        for part, mine, own in zip(parts, rows, axes, strict=True)
    ]
    if not any(len(section.rows) for section in sections):
        raise nothing_wanted(grid, parts[0].header, rows[0], source)
    _refuse_missing_corner(sections[0])
    return sections


def _refuse_missing_corner(section: Section) -> None:
    """It is not mended, since numbers that are cut at their decimal commas look the same."""
    grid, header = section.grid, section.header
    if header.main is None or not header.width or not len(section.rows):
        return
    axis = min(section.axes)
    is_headed_by_date = [
        any(DATE_LABEL.fullmatch(text) or MENTIONS_DATE.search(text) for text in header.over(at))
        for at in range(axis + 1)
    ]
    if (
        (grid.widths[section.rows] == header.width + 1).all()
        and is_number(section.first_row[-1])
        and not is_headed_by_date[axis]
        and (not axis or is_headed_by_date[axis - 1])
    ):
        raise grid.error(
            "the header has one cell fewer than every row, as when R writes row names; "
            f"add a label such as `{'row' if axis else 'date'}` at its start if the first column "
            "has none, or else give every column a header",
            header.main,
        )


class _Cutter:
    """Walks down a table from one header to the next."""

    def __init__(self, grid: Grid, source: TableSource, candidates: list[int]) -> None:
        self.grid, self.source, self.candidates = grid, source, candidates
        everything = np.arange(len(grid))
        self.dates = cache(
            partial(DateColumn.read, grid, rows=everything, date_format=source.date_format)
        )
        self._split = cache(self._dated_and_not)

    def parts(self) -> list[_Part]:
        start, part = self._first_part()
        parts = [part]
        while True:
            dated, undated = self._split(tuple(part.date_columns))
            repeat = self._next_header(part.header, _between(undated, start, len(self.grid)))
            end = len(self.grid) if repeat is None else repeat
            part.runs.append(_between(dated, start, end))
            after = int(part.runs[-1].max(initial=start - 1)) + 1
            below = {} if repeat is None else self._cells(_between(undated, after, end))
            titles = {row: cells for row, cells in below.items() if not _is_data(cells, part)}
            part.strays += [r for r in _between(undated, start, end).tolist() if r not in titles]
            if repeat is None:
                return parts
            start, following = self._next_part(part, titles, repeat)
            if following.header.continues(part.header):
                part.strays += following.strays
            else:
                parts.append(part := following)

    def _first_part(self) -> tuple[int, _Part]:
        start = self._first_data_row(self.candidates)
        rows = self._cells(_between(self.grid.filled, 0, start))
        columns = self.candidates
        if len(columns) > 1:
            below = np.arange(start, len(self.grid))
            found = [self.dates(column).only(below) for column in columns]
            columns = chosen_columns(found, Header(rows, columns), self.source)
        return start, _part_under(rows, columns)

    def _first_data_row(self, columns: list[int]) -> int:
        """The first dated row, past any titles and metadata that happen to hold a date."""
        dated, undated = self._split(tuple(columns))
        if not len(dated):
            raise self._nothing_dated(columns[0])
        start = int(dated[0])
        for row, cells in self._cells(_between(undated, start, start + 50)).items():
            above = self._cells(_between(dated, start, row)).values()
            has_values = any(_has_number(each, columns) for each in above)
            if (
                len(above) > 4
                or has_values
                or sum(any(map(is_percent, each)) for each in above) > 1
            ):
                break
            is_wider = all(sum(map(bool, each)) < max(3, sum(map(bool, cells))) for each in above)
            if sum(map(is_word, cells)) > 1 and is_wider and row < dated[-1]:
                start = int(dated[np.searchsorted(dated, row)])
        return start

    def _nothing_dated(self, column: int) -> InputError:
        valued = (row for row, cells in self.grid.rows(1_000) if any(map(is_number, cells)))
        row = next(valued, None)
        return (
            no_dates(self.grid)
            if row is None
            else not_a_date(self.grid, row, column, self.source.date_format)
        )

    def _next_header(self, header: Header, undated: Indices) -> int | None:
        for row in map(int, undated):
            if header.is_repeated_by(self.grid.row(row)):
                return row
        return None

    def _next_part(
        self, part: _Part, titles: dict[int, list[str]], repeat: int
    ) -> tuple[int, _Part]:
        columns = part.date_columns
        labels = [folded(cell) for cell in self.grid.row(repeat)]
        moved = [at for at, label in enumerate(labels) if label in part.header.date_labels]
        if moved and (len(moved) == 1 or len(columns) > 1):
            columns = moved
        dated, _ = self._split(tuple(columns))
        later = dated[np.searchsorted(dated, repeat + 1) :]
        start = int(later[0]) if len(later) else len(self.grid)
        rows = titles | self._cells(_between(self.grid.filled, repeat, start))
        return start, _part_under(rows, columns)

    def _dated_and_not(self, columns: tuple[int, ...]) -> tuple[Indices, Indices]:
        dated = np.any([self.dates(column).dated for column in columns], axis=0)
        return np.flatnonzero(dated), self.grid.filled[~dated[self.grid.filled]]

    def _cells(self, rows: Indices) -> dict[int, list[str]]:
        found = {row: self.grid.row(row) for row in rows.tolist()}
        return {row: cells for row, cells in found.items() if not all(map(RULE.fullmatch, cells))}


def _between(rows: Indices, start: int, end: int) -> Indices:
    return rows[np.searchsorted(rows, start) : np.searchsorted(rows, end)]


def _part_under(rows: dict[int, list[str]], date_columns: list[int]) -> _Part:
    """The part with these rows above its data. Those with values may be data with a bad date."""
    dates = {row: cell_at(cells, date_columns[0]) for row, cells in rows.items()}
    valued = [
        row
        for row, cells in rows.items()
        if (_has_number(cells, date_columns) and not DATE_LABEL.fullmatch(dates[row]))
        or (resembles_date(dates[row]) and any(map(is_percent, cells)))
    ]
    worded = [row for row, cells in rows.items() if row not in valued and sum(map(bool, cells)) > 1]
    labels = max(worded, key=lambda row: (sum(map(bool, rows[row])), row), default=None)
    if labels is None:
        strays = broken = [row for row in valued if resembles_date(dates[row])]
    else:
        strays = [row for row in valued if row > labels or resembles_date(dates[row])]
        # A row of tenors under a title has no date either, but has more cells than the title.
        room = sum(map(bool, rows[labels]))
        strays = [row for row in strays if dates[row] or sum(map(bool, rows[row])) <= room]
        broken = [row for row in strays if is_missing(dates[row]) or resembles_date(dates[row])]
    header = Header({row: cells for row, cells in rows.items() if row not in broken}, date_columns)
    return _Part(header, date_columns, strays=strays)


def _is_data(cells: list[str], part: _Part) -> bool:
    """Whether a row just above a repeated header may belong to the data before it."""
    is_dated = resembles_date(cell_at(cells, part.date_columns[0])) and any(map(is_percent, cells))
    return (
        is_dated or _has_number(cells, part.date_columns)
    ) and cells not in part.header.rows.values()


def _has_number(cells: list[str], date_columns: list[int]) -> bool:
    return any(is_number(cell) for at, cell in enumerate(cells) if at not in date_columns)
