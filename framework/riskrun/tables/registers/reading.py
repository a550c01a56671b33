"""Finds a register's rows, and reads their dates and amounts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskrun.core.arrays import Dates, Floats, Indices
from riskrun.core.errors import InputError, Place, Problems, suggestion
from riskrun.core.later_keys import later_key
from riskrun.core.pasteable import as_flow
from riskrun.tables.cells.dates import not_a_date
from riskrun.tables.cells.numbers import Numbers
from riskrun.tables.cells.spelling import is_quantity
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.formulas import uncalculated
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.layouts.section import Section
from riskrun.tables.layouts.totals import refuse_unlabelled_total, without_totals
from riskrun.tables.registers.bookings import Bookings
from riskrun.tables.registers.faults import errors_on
from riskrun.tables.source import REGISTER_KEYS, TableSource
from riskrun.tables.words import NOTE, folded


class _Part(NamedTuple):
    """The bookings of one section."""

    column: int
    has_signs: bool
    rows: Indices
    dates: Dates
    amounts: Floats
    recoveries: Floats


def bookings_of(
    source: TableSource, sections: Sequence[Section], by: Sequence[str], errors: list[InputError]
) -> Bookings:
    """Bad cells are added to `errors`, so that later steps can add theirs."""
    _refuse_lost_rows(sections)
    sections = [section for section in sections if len(section.rows)]
    parts = [_part(section, by, errors) for section in sections]
    columns, signs, *arrays = zip(*parts, strict=True)
    section_of = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
    found = Bookings(
        source, sections, np.array(columns), any(signs), section_of, *map(np.concatenate, arrays)
    )
    if not len(found.rows) and not errors:
        raise source.error(f"{found.grid.name} has no events; export it again")
    _check_translate(found)
    return found


def uncalculated_bookings(bookings: Bookings, by: Sequence[str]) -> list[Place]:
    headings = [None, *by, *filter(None, map(bookings.heading, REGISTER_KEYS))]
    columns, places = np.array([bookings.columns(heading) for heading in headings]), []
    for at, section in enumerate(bookings.sections):
        rows = bookings.rows[bookings.section_of == at]
        places += [*uncalculated(section.grid, rows, set(columns[:, at])), *section.uncalculated]
    return places


def _check_translate(bookings: Bookings) -> None:
    source, header, problems = bookings.source, bookings.sections[0].header, Problems()
    known = [header.label(column) for column in range(header.width)]
    if bookings.heading("currency_column"):
        known.append("currency")
    for name in later_key(source, "translate") or ():
        if key_of(name) not in map(key_of, known):
            message = f"{bookings.grid.name} has no column '{name}'; {suggestion(name, known)}"
            problems.add(source.error(message, "translate", name))
    for heading, condition in (source.where or {}).items():
        values = condition.get("not", []) if isinstance(condition, dict) else condition
        listed = set(map(folded, [values] if isinstance(values, str) else values))
        meanings = bookings.meanings(heading).items()
        if missed := [t for t, meant in meanings if folded(meant) in listed and t not in listed]:
            fault = "`where` compares the cells as typed, before `translate`"
            problems.add(source.error(f"{fault}; add {as_flow(missed)} here", "where", heading))
    problems.raise_any()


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


def _part(section: Section, by: Sequence[str], errors: list[InputError]) -> _Part:
    grid, rows, source = section.grid, section.rows, section.source
    group_columns = [section.column(label) for label in by]
    named = {
        key: section.column(heading, key)
        for key in REGISTER_KEYS
        if (heading := later_key(source, key))
    }
    column = _value_column(section, group_columns, named)
    dates = section.axes[section.axis_of(column)]
    undated = np.concatenate([section.undated, rows[np.isnat(dates)]])
    rows, dates = rows[~np.isnat(dates)], dates[~np.isnat(dates)]
    section.refuse_shifted(rows, [column, *group_columns, *named.values()])
    labels = [at for at in section.columns if section.holds(at) != "numbers"]
    keys = [at for at in labels if at in group_columns] or labels
    kept = np.isin(
        rows, without_totals(grid, _without_notes(section, rows, column), [column], keys, labels)
    )
    rows, dates = rows[kept], dates[kept]
    # A row may book a recovery alone, whose date is then as needed as a loss's.
    valued = [column, *(at for key, at in named.items() if key == "recovery_column")]
    errors += _bad_dates(section, valued, undated)
    gross = _numbers(section, column, rows, errors)
    amounts, recoveries, has_signs = gross.values, np.zeros(len(rows)), bool(gross.currencies)
    is_blank = np.isnan(amounts)
    is_blank[gross.bad] = False
    if (at := named.get("recovery_column")) is not None:
        found = _numbers(section, at, rows, errors)
        in_percent = "a recovery is an amount, and no percentage; write it out"
        errors += _each(grid, rows[found.percents], at, in_percent)
        recoveries, has_signs = np.nan_to_num(found.values), has_signs or bool(found.currencies)
        recoveries[found.bad] = np.nan
        amounts = np.where(is_blank & (recoveries != 0), 0, amounts)
        is_blank &= recoveries == 0
    blank = "this event has no amount; fill it in, or leave the row out with `where`"
    if "recovery_column" not in named and len(section.numeric_columns()) > 1:
        blank += ", or if the row books a recovery, name the `recovery_column`"
    errors += _each(grid, rows[is_blank], column, blank)
    if len(gross.currencies) > 1 and "currency_column" not in named:
        (first, _), (second, at), *_ = gross.currencies.items()
        fault = f"this amount is in {second}, and others in its column are in {first}"
        remedy = "convert them to one currency, or name this column as `currency_column` too"
        errors.append(grid.error(f"{fault}; {remedy}", rows[at], column))
    if not errors:
        refuse_unlabelled_total(grid, rows, column, amounts)
    return _Part(column, has_signs, rows, dates, amounts, recoveries)


def _value_column(section: Section, group_columns: list[int], named: dict[str, int]) -> int:
    """Amounts like `$1,200` are their own `currency_column`. No other column has two uses."""
    source, uses = section.source, dict[int, str]()
    for key, at in named.items():
        if (other := uses.setdefault(at, key)) != key:
            raise source.error(f"this is the `{other}` too; name another column", key)
    others = [at for key, at in named.items() if key != "currency_column"]
    rivals = section.value_columns([*group_columns, *named.values()])
    besides = [*group_columns, *(named.values() if rivals else others)]
    column = section.value_column(source.value_column, besides)
    if column in others:
        raise source.error("this is the `value_column` too; name another column", uses[column])
    return column


def _numbers(section: Section, at: int, rows: Indices, errors: list[InputError]) -> Numbers:
    column = section.numbers.column(at, rows)
    numbers = section.numbers.read(column)
    bad = np.sort(numbers.bad)
    errors += errors_on(
        section.grid, rows[bad], lambda n: column.not_a_number(bad[n], numbers.mark)
    )
    return numbers


def _bad_dates(section: Section, columns: list[int], undated: Indices) -> list[InputError]:
    found = {row for at in columns for row in section.misdated(at, undated, every_row_counts=True)}
    rows = np.array(sorted(found), np.intp)
    return errors_on(section.grid, rows, lambda at: section.date_error(rows[at], columns[0]))


def _each(grid: Grid, rows: Indices, column: int, message: str) -> list[InputError]:
    return errors_on(grid, rows, lambda at: grid.error(message, rows[at], column))


def _without_notes(section: Section, rows: Indices, column: int) -> list[int]:
    """The rows without a footer like `Exported,2024-01-31`, whose date is in the dates' column."""
    kept: list[int] = rows.tolist()
    while kept and not section.grid.cell(kept[-1], column):
        filled = list(filter(None, section.grid.row(kept[-1])))
        if len(filled) != 2 or not NOTE.match(filled[0]):
            break
        kept.pop()
    return kept
