"""A price index: one series by year, quarter, month or day."""

import re
from datetime import date

import numpy as np

from riskrun.tables.cells.date_spelling import NO_DAY, is_month, readings
from riskrun.tables.cells.numbered_dates import month_end
from riskrun.tables.grid import Grid, cell_at
from riskrun.tables.layouts.dated import sections_of
from riskrun.tables.layouts.history import Series, series_at
from riskrun.tables.layouts.section import Found
from riskrun.tables.source import TableSource
from riskrun.tables.words import DATE_LABEL, MENTIONS_DATE, plain

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_YEARS = re.compile(rf"{_YEAR}(?:\.0+)?")
_QUARTERS = [
    re.compile(rf"{_YEAR}[-/ ]?Q(?P<quarter>[1-4])", re.I),
    re.compile(rf"Q(?P<quarter>[1-4])[-/ ]?{_YEAR}", re.I),
]
_PERIOD_LABEL = re.compile(r"year|yr|quarter|month|jahr|quartal|monat|année|año", re.I)


def index_in(grid: Grid, source: TableSource, until: date | None) -> Series:
    sections = [section for section in sections_of(grid, source, True) if len(section.rows)]
    places = [Found(section, section.value_column(source.value_column)) for section in sections]
    return series_at({"the index": places}, until, lambda: 1)["the index"]


def with_periods_dated(grid: Grid) -> Grid:
    """With each year, quarter or month as its first day, from which its value holds.

    Where a statistics office lists years above quarters and months, only the shortest are kept.
    """
    rows = dict(grid.rows())
    headed = (
        at
        for cells in rows.values()
        for at, cell in enumerate(cells)
        if _PERIOD_LABEL.fullmatch(cell) or DATE_LABEL.fullmatch(cell) or MENTIONS_DATE.search(cell)
    )
    for column in dict.fromkeys([*headed, 0]):
        periods = {row: _period(cell_at(cells, column)) for row, cells in rows.items()}
        found = {row: period for row, period in periods.items() if period}
        if 2 * len(found) < len(rows) and len(found) < 12:
            continue
        shortest = min((months for months, _ in found.values()), default=0)
        for row, (months, first) in found.items():
            rows[row][column] = first
            if months > shortest:
                del rows[row]
        lines = ((grid.place(row).line or 0, cells) for row, cells in rows.items())
        return Grid.of(grid.origin, lines) if found else grid
    return grid


def _period(text: str) -> tuple[int, str] | None:
    """Its length in months, and its first day."""
    text = plain(text)
    if year := _YEARS.fullmatch(text):
        return 12, f"{year['year']}-01-01"
    for spelling in _QUARTERS:
        if found := spelling.fullmatch(text):
            return 3, f"{found['year']}-{3 * int(found['quarter']) - 2:02}-01"
    last = max(month_end(text), readings(text)[0] if is_month(text) else NO_DAY)
    return None if last == NO_DAY else (1, f"{np.datetime64(last, 'D').astype('M8[M]')}-01")
