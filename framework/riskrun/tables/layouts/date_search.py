"""Finds the column, or the columns side by side, that date a table's rows."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from riskrun.core.errors import InputError, Place, listing, suggestion
from riskrun.tables.cells.date_spelling import NO_DAY, NO_READING, readings, serial_day
from riskrun.tables.cells.dates import DateColumn
from riskrun.tables.cells.numbered_dates import could_be_numbered
from riskrun.tables.cells.spelling import is_number, is_quantity
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.header import Header
from riskrun.tables.source import TableSource
from riskrun.tables.words import DATE_LABEL, ID_LABEL, MENTIONS_DATE, folded

_NUMBERED_LABEL = re.compile(r"t|ts|.*(?:unix|epoch).*|y+m+|year[ _]?month|monat|mois|mes", re.I)
_SEARCHED_ROWS = 1_000
_ENOUGH_DATES = 6
_WIDE = 30
"""In a table of more columns, those seen to hold numbers are not looked at again."""


def candidate_columns(grid: Grid, source: TableSource) -> list[int]:
    """The columns that hold dates in the first rows of data."""
    if source.date_column:
        return _named_columns(grid, source)
    spelt: Counter[int] = Counter()
    serials: Counter[int] = Counter()
    labels: dict[int, str] = {}
    data_rows = 0
    among: Sequence[int] = range(grid.widths.max(initial=0))
    for _, cells in grid.rows(_SEARCHED_ROWS):
        looked_at = [(at, cells[at]) for at in among[: len(cells)] if at < len(cells) and cells[at]]
        dates = [at for at, cell in looked_at if readings(cell, source.date_format) != NO_READING]
        counted = [at for at, cell in looked_at if _is_serial(cell, at, labels)]
        has_number = any(is_number(c) for at, c in enumerate(cells) if at not in dates)
        if dates and has_number and len(looked_at) > _WIDE:
            numbers = {at for at, cell in looked_at if is_number(cell)} - {*dates, *counted}
            among = [at for at in among if at not in numbers]
        if dates and len(dates) == sum(map(bool, cells)) > 2 and not data_rows and not spelt:
            continue
        if not has_number and not dates and not counted:
            is_repeat = not set(labels.values()).isdisjoint(cells)
            if data_rows + is_repeat >= 2 and sum(map(bool, cells)) > 1:
                break
            labels |= {at: cell for at, cell in enumerate(cells) if cell}
        data_rows += has_number and bool(dates or counted)
        # Dates in titles and metadata have no value beside them, and weigh less.
        spelt.update(dates * (1 + 2 * has_number))
        serials.update(counted * 3)
        if max([0, *spelt.values(), *serials.values()]) >= 3 * _ENOUGH_DATES:
            break
    if data_rows < 2 and (numbered := _numbered_columns(grid)):
        return numbered
    most = max([0, *spelt.values(), *serials.values()])
    likely = [at for at, count in spelt.items() if 2 * count > most]
    named = [
        at
        for at, count in serials.items()
        if 2 * count > most and (not likely or DATE_LABEL.fullmatch(labels.get(at, "")))
    ]
    return sorted({*likely, *named}) or sorted(spelt)[:1]


def _numbered_columns(grid: Grid) -> list[int]:
    """Unix times and months like 202401 count under a label for dates, or first and under none."""
    counts: Counter[int] = Counter()
    labels: dict[int, str] = {}
    for _, cells in grid.rows(_SEARCHED_ROWS):
        if sum(map(is_quantity, cells)) > 1:
            counts.update(at for at, cell in enumerate(cells) if could_be_numbered(cell))
        elif not counts and len(cells) > 1:
            labels = dict(enumerate(cells))
        if max(counts.values(), default=0) >= _ENOUGH_DATES:
            break

    def is_for_dates(column: int) -> bool:
        if not (label := labels.get(column)):
            return column == 0
        is_dates = DATE_LABEL.fullmatch(label) or _NUMBERED_LABEL.fullmatch(label)
        return bool(is_dates or (MENTIONS_DATE.search(label) and not ID_LABEL.fullmatch(label)))

    return sorted(at for at, count in counts.items() if count > 1 and is_for_dates(at))


def _is_serial(cell: str, column: int, labels: Mapping[int, str]) -> bool:
    """A price of 45,000 is no date, so a serial must be labelled as one, or come first."""
    if serial_day(cell) == NO_DAY:
        return False
    label = labels.get(column, "")
    if MENTIONS_DATE.search(label) or DATE_LABEL.fullmatch(label):
        return True
    is_elsewhere = any(map(DATE_LABEL.fullmatch, labels.values()))
    return column == 0 and cell.isdigit() and not is_elsewhere and not ID_LABEL.fullmatch(label)


def _named_columns(grid: Grid, source: TableSource) -> list[int]:
    wanted, seen = folded(source.date_column or ""), list[str]()
    for _, cells in grid.rows(_SEARCHED_ROWS):
        if found := [at for at, cell in enumerate(cells) if folded(cell) == wanted]:
            return found
        if not any(map(is_number, cells)) and len(seen) < 1_000:
            seen += filter(None, cells)
    raise source.error(
        f"{grid.name} has no column '{source.date_column}'; {suggestion(wanted, seen)}",
        "date_column",
    )


def runs_across(grid: Grid, source: TableSource) -> bool:
    """Whether the dates head the columns, with a series in each row."""
    dated = [
        sum(readings(cell, source.date_format) != NO_READING for cell in cells[:12])
        / min(len(cells), 12)
        for _, cells in grid.rows(12)
        if len(cells) > 3
    ]
    return sum(share > 0 for share in dated) == 1 and max(dated) > 0.6


def chosen_columns(columns: list[DateColumn], header: Header, source: TableSource) -> list[int]:
    """Which of several columns of dates to go by. Each governs the values to its right."""
    first, *others = columns
    if all(_repeats_block(first, other, header) for other in others):
        return [column.column for column in columns]
    varying = [
        c for c in columns if len(set(c.days[:, c.dated].max(axis=0).tolist())) > 1
    ] or columns
    if all(varying[0].agrees_with(other) for other in varying[1:]):
        clearest = max(varying, key=lambda c: (c.dated.sum(), (c.days == c.days[0]).all()))
        return [clearest.column]
    plain = [c for c in varying if DATE_LABEL.fullmatch(header.label(c.column))]
    if len(plain) == 1 and not any(_heads_block(c) for c in varying if c is not plain[0]):
        return [plain[0].column]
    labels = listing(f"'{header.label(c.column)}'" for c in varying)
    raise source.error(
        f"{first.grid.name} has different dates under {labels}; name one as `date_column`"
    )


def _repeats_block(first: DateColumn, other: DateColumn, header: Header) -> bool:
    """Whether two columns of dates each begin a block of their own, as in Date, A, Date, B."""

    def stem(column: int) -> str:
        return re.sub(r"[\W\d_]", "", folded(header.label(column)))

    alike = stem(first.column) == stem(other.column) or not header.over(other.column + 1)
    has_values = _has_numbers(other, other.column + 1)
    return alike and has_values and other.column > first.column + 1


def _heads_block(column: DateColumn) -> bool:
    """Whether dates stand between two columns of numbers, and so might govern the second."""
    beside = (column.column - 1, column.column + 1)
    days = column.days[:, column.dated].max(axis=0).tolist()
    return len(set(days)) == len(days) and all(
        at >= 0 and _has_numbers(column, at) for at in beside
    )


def _has_numbers(dates: DateColumn, column: int) -> bool:
    rows = dates.rows[dates.dated]
    return any(map(is_number, dates.grid.column(column, rows[:: len(rows) // 50 + 1]).texts()))


def no_dates(grid: Grid) -> InputError:
    if next(grid.rows(), None) is None:
        return InputError(
            f"{grid.name} is empty; export it again", place=Place(grid.origin.file, 1)
        )
    if len(grid.filled) == 1:
        message = f"{grid.name} has a header but no rows; export it again"
        return InputError(message, place=grid.place(int(grid.filled[0])))
    return InputError(
        f"{grid.name} has no column of dates; add one, or set `date_column` and `date_format` "
        "(or `delimiter`)",
        place=grid.place(int(grid.filled[0])),
    )
