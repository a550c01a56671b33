"""A register of events: a date and an amount in each row."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskrun.core.arrays import Dates, Floats, Indices
from riskrun.core.errors import Place
from riskrun.tables.cells.dates import not_a_date
from riskrun.tables.cells.numbers import MOST_ERRORS, joined
from riskrun.tables.cells.spelling import is_quantity
from riskrun.tables.layouts.formulas import uncalculated
from riskrun.tables.layouts.history import Located
from riskrun.tables.layouts.section import Section
from riskrun.tables.layouts.totals import refuse_unlabelled_total, without_totals
from riskrun.tables.words import NOTE, plain


@dataclass(frozen=True)
class EventRows(Located):
    """Events in the order of the file. `groups` holds each one's cells in the `by` columns."""

    dates: Dates
    amounts: Floats
    groups: list[tuple[str, ...]]


def events_of(sections: Sequence[Section], by: Sequence[str]) -> EventRows:
    _refuse_lost_rows(sections)
    parts = [_part(section, by) for section in sections if len(section.rows)]
    rows, columns, dates, amounts = (
        np.concatenate(each) for each in zip(*(p[0] for p in parts), strict=True)
    )
    groups = _spelt_alike([group for part in parts for group in part[1]])
    if not len(rows):
        raise sections[0].source.error(f"{sections[0].grid.name} has no events; export it again")
    return EventRows(sections[0].grid, rows, columns, dates, amounts, groups)


def uncalculated_events(
    sections: Sequence[Section], found: EventRows, by: Sequence[str]
) -> list[Place]:
    places = []
    for section in sections:
        mine = np.isin(found._rows, section.rows)
        amounts = np.broadcast_to(found._columns, mine.shape)[mine][:1].tolist()
        columns = [*amounts, *(at for label in by for at in section.header.columns(label))]
        places += [*uncalculated(section.grid, found._rows[mine], columns), *section.uncalculated]
    return places


def _spelt_alike(groups: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """An é may be one character or two. Each label takes the form in which it first comes."""
    first: dict[str, str] = {}
    spelt = {
        group: tuple(first.setdefault(unicodedata.normalize("NFC", text), text) for text in group)
        for group in dict.fromkeys(groups)
    }
    return [spelt[group] for group in groups]


def _refuse_lost_rows(sections: Sequence[Section]) -> None:
    """A row of words that was taken for a new header, and any rows under it, may be events."""
    first, *others = sections
    for section in others:
        header, main = section.header, section.header.main or 0
        is_known = any(first.header.columns(cell) for cell in header.rows[main] if cell)
        valued = (r for r in section.undated.tolist() if any(map(is_quantity, section.grid.row(r))))
        lost = None if len(section.rows) else next(valued, None)
        if not is_known or lost is not None:
            row = lost if is_known and lost else main
            raise not_a_date(section.grid, row, min(first.axes), section.source.date_format)


def _part(
    section: Section, by: Sequence[str]
) -> tuple[tuple[Indices, Indices, Dates, Floats], list[tuple[str, ...]]]:
    grid, rows = section.grid, section.rows
    group_columns = [section.column(label) for label in by]
    column = section.value_column(section.source.value_column, group_columns)
    dates = section.axes[section.axis_of(column)]
    undated = np.concatenate([section.undated, rows[np.isnat(dates)]])
    rows, dates = rows[~np.isnat(dates)], dates[~np.isnat(dates)]
    section.refuse_shifted(rows, [column, *group_columns])
    labels = [at for at in section.columns if section.holds(at) != "numbers"]
    keys = [at for at in labels if at in group_columns] or labels
    kept = np.isin(
        rows, without_totals(grid, _without_notes(section, rows, column), [column], keys, labels)
    )
    rows, dates = rows[kept], dates[kept]
    errors = section.undated_errors(column, undated, every_row_counts=True)
    amounts = section.numbers.values(section.numbers.column(column, rows))
    blank = "this event has no amount; fill it in, or leave the row out with `where`"
    errors += [grid.error(blank, row, column) for row in rows[np.isnan(amounts)][: MOST_ERRORS + 1]]
    if errors:
        raise joined(errors)
    refuse_unlabelled_total(grid, rows, column, amounts)
    texts = [map(plain, grid.column(at, rows).texts()) for at in group_columns]
    groups: list[tuple[str, ...]] = list(zip(*texts, strict=True)) if by else [()] * len(rows)
    return (rows, np.full(len(rows), column), dates, amounts), groups


def _without_notes(section: Section, rows: Indices, column: int) -> list[int]:
    """The rows without a footer like `Exported,2024-01-31`, whose date is in the dates' column."""
    kept: list[int] = rows.tolist()
    while kept and not section.grid.cell(kept[-1], column):
        filled = list(filter(None, section.grid.row(kept[-1])))
        if len(filled) != 2 or not NOTE.match(filled[0]):
            break
        kept.pop()
    return kept
