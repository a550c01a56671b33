"""What a history holds and how it was read, for someone who has not yet written a scenario."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from riskrun.core.errors import InputError, listing
from riskrun.tables.cells.spelling import CODES
from riskrun.tables.grid import Grid
from riskrun.tables.grids import NAME, Grids
from riskrun.tables.layouts.history import Series
from riskrun.tables.layouts.lookup import Lookup, shared_labels, value_labels
from riskrun.tables.layouts.section import Section
from riskrun.tables.quality import series_warnings
from riskrun.tables.reader import Tables
from riskrun.tables.source import TableSource
from riskrun.tables.words import aliases, closing, plain, quoted

_CLOSE = re.compile(
    r"clos\w* pri[cz]e|closing|last(?: price)?|settle(?:ment)?(?: price)?|adj\.? ?close|nav"
    r"|schluss(?:kurs)?|zuletzt|último|ultimo|cierre|dernier|clôture|slot(?:koers)?|收盘价?|終値|종가",
    re.I,
)
_TICKER = re.compile("ticker|symbol|code|isin|股票代码", re.I)
_CURRENCY = re.compile("currency|ccy|währung", re.I)


@dataclass(frozen=True)
class Survey:
    """Every series of a history, or why it cannot be read."""

    source: TableSource
    """With a `value_column` filled in, if the table needs one."""
    series: dict[str, Series]
    failures: dict[str, InputError]
    choices: list[str]
    """The columns from which `value_column` was picked."""
    per_units: bool
    """Whether the series are named like currencies, so that each is given for one unit."""
    lookups: list[Lookup]
    """Empty if each series has a file of its own."""

    @classmethod
    def of(cls, grids: Grids, source: TableSource) -> Self:
        tables = Tables(grids)
        choices = [] if source.value_column else _value_columns(grids, source)
        if choices:
            source = source.model_copy(update={"value_column": likely_close(choices) or choices[0]})
        names = tables.series_names(source)
        codes = [aliases(name, per_units=True)[-1][0].upper() for name in names]
        per_units = all(len(code) == 3 for code in codes) and len({*codes} & {*CODES}) > 1
        failures: dict[str, InputError] = {}
        try:
            found = tables.series(source, names, per_units=per_units)
        except InputError:
            found = {}
            for name in names:
                try:
                    found |= tables.series(source, [name], per_units=per_units)
                except InputError as error:
                    failures[name] = error
        series = {name: each for name, each in found.items() if len(each.values)}
        has_own_files = NAME in source.stored(grids.files).path
        lookups = [] if has_own_files else grids.lookups(source, names[:1])
        return cls(source, series, failures, choices, per_units, lookups)

    def labels_over(self, name: str) -> list[str]:
        """All that the header says of a series, such as its description and its unit."""
        headers = (lookup.section.header for lookup in self.lookups[:1])
        return [name, *(text for h in headers for at in h.columns(name) for text in h.over(at))]

    @cached_property
    def sole_name(self) -> str | None:
        """The ticker that a table of one security repeats in each row."""
        found = self._texts_under(_TICKER)
        return plain(found[0]) if len(set(found)) == 1 else None

    @cached_property
    def currency_cells(self) -> dict[str, str]:
        """The cell of each series in a column of currencies. One for them all is under ''."""
        if not (cells := self._texts_under(_CURRENCY)):
            return {}
        section, column = self.lookups[0].section, self.lookups[0].long.column
        if column is None:
            return {"": cells[0]} if len(set(cells)) == 1 else {}
        names = map(plain, section.grid.column(column, section.rows).texts())
        return dict(zip(names, cells, strict=True))

    def _texts_under(self, label: re.Pattern[str]) -> list[str]:
        for section in (lookup.section for lookup in self.lookups[:1]):
            for at in section.columns:
                if label.fullmatch(section.header.label(at)):
                    return section.grid.column(at, section.rows).texts()
        return []

    def warnings(
        self, names: list[str], *, levels: bool, log: bool, price: bool
    ) -> list[tuple[str, str]]:
        """What a run on these series would warn of, if its window held all their dates."""
        every = np.unique(np.concatenate([self.series[name].dates for name in names]))
        found = []
        for name in names:
            dates, values = self.series[name].dates, self.series[name].values
            if levels:
                found += series_warnings(
                    name, dates, values, log=log and values.min() > 0, price=price
                )
            span = every[(every >= dates[0]) & (every <= dates[-1])]
            if len(span) > len(dates):
                blanks = listing(np.setdiff1d(span, dates, assume_unique=True), 4)
                message = f"{name} is blank on {blanks}, where other series have values"
                found.append(("gaps_filled", f"{message}; `gaps` says what a run does about it"))
        return found


def likely_close(labels: list[str]) -> str | None:
    """The heading of the day's last price."""
    return closing(labels) or next(filter(_CLOSE.fullmatch, labels), None)


def amount_columns(grids: Grids, source: TableSource) -> list[str]:
    """The columns of a register that could hold its amounts."""
    if source.value_column:
        return [source.value_column]
    section = grids.lookups(source)[0].section
    return [section.header.label(at) for at in section.value_columns()]


def _value_columns(grids: Grids, source: TableSource) -> list[str]:
    """The columns among which each series has to choose, or nothing if it has just one."""
    table = source.stored(grids.files)
    if NAME in table.path:
        names = grids.names_with_files(table)
        section = grids.own_sections(source, table, names[0])[0] if names else None
        labels = value_labels(section) if section else []
    else:
        lookups = grids.lookups(source)
        labels = lookups[0].value_labels(shared_labels(lookups))
    return labels if len(labels) > 1 else []


def layout_facts(lookups: list[Lookup]) -> dict[str, str]:
    sections = [lookup.section for lookup in lookups]
    first, grid = sections[0], sections[0].grid
    facts = dict(grid.origin.facts)
    if grid.is_turned:
        facts["form"] = "a series in each row, and a date over each column"
    elif (column := lookups[0].long.column) is not None:
        facts["form"] = f"long, with the series named under {quoted(first.header.label(column))}"
        facts["values"] = listing(map(quoted, _taken(lookups[0])))
    else:
        facts["form"] = "wide, with a series in each column"
    if not grid.is_turned:
        facts["header"] = _lines(grid, [row for s in sections for row in s.header.rows])
        facts["data"] = f"{sum(len(section.rows) for section in sections):,} rows"
        facts["skipped"] = _lines(grid, _skipped(sections))
    facts["dates"] = _dates(next(section for section in sections if len(section.rows)))
    marks = sorted(first.numbers.marks_used)
    facts["decimal mark"] = " and ".join("dot" if mark == "." else "comma" for mark in marks)
    return {key: fact for key, fact in facts.items() if fact}


def _taken(lookup: Lookup) -> list[str]:
    named = lookup.section.source.value_column
    return [named] if named else lookup.value_labels()


def _skipped(sections: list[Section]) -> list[int]:
    headers = {row for section in sections for row in section.header.rows}
    rows = (row for section in sections for row in section.undated.tolist())
    return [row for row in rows if row not in headers and any(sections[0].grid.row(row))]


def _lines(grid: Grid, rows: list[int]) -> str:
    lines = [grid.place(row).line for row in sorted(rows)]
    return f"line{'s' * (len(lines) > 1)} {listing(lines)}" if lines else ""


def _dates(section: Section) -> str:
    column, dates = next(iter(section.axes.items()))
    # A day past the 12th shows which way round the dates were read.
    days = (dates - dates.astype("datetime64[M]")).astype(np.int64)
    at = int(np.argmax(days >= 12))
    written = section.grid.cell(section.rows[at], column)
    places = listing(str(at + 1) for at in section.axes)
    where = "" if section.grid.is_turned else f"in column {places}; "
    return f"{where}{quoted(written)} is {dates[at]}"
