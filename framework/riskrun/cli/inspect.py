"""`riskrun inspect TABLE`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
from pydantic import ValidationError
from rich.text import Text

from riskrun.cli.factors_entry import entry_for
from riskrun.core.component import Loading
from riskrun.core.errors import InputError, listing
from riskrun.core.files import Files
from riskrun.core.registry import Registry
from riskrun.market.position_tables.keys import TableKeys
from riskrun.market.position_tables.reading import positions_grid
from riskrun.record.sections import Column, Note, Table
from riskrun.render.terminal import console, print_sections, print_warnings
from riskrun.render.text import printable
from riskrun.tables.grids import NAME, Grids, is_dated
from riskrun.tables.layouts.matrix import holds_matrix
from riskrun.tables.layouts.record_layout import RecordLayout
from riskrun.tables.layouts.records import RecordTable
from riskrun.tables.reader import Tables
from riskrun.tables.source import TableSource
from riskrun.tables.survey import Survey, layout_facts

_KEYS = {
    "sheet": "The sheet of a workbook, or the file in a zip.",
    "encoding": "The text's encoding, such as cp1250.",
    "delimiter": "The character between the cells, or tab or space.",
    "decimal": "The decimal mark: . or ,",
    "date_column": "The header of the dates.",
    "date_format": "How dates are written, as in %d/%m/%Y.",
    "series_column": "In a long table, the header of the series' names.",
    "value_column": "The header of the values.",
}
_SHOWN_ROWS = 10


def _table_keys(function: Callable[..., None]) -> Callable[..., None]:
    for key, text in reversed(_KEYS.items()):
        function = click.option(f"--{key.replace('_', '-')}", help=text)(function)
    return function


@click.command("inspect")
@click.argument("table")
@click.option(
    "--as",
    "use",
    type=click.Choice(["history", "positions", "events", "matrix"]),
    help="What the table holds. Default: what it looks like.",
)
@_table_keys
@click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only these rows.")
def command(table: str, use: str | None, where: tuple[str, ...], **keys: str | None) -> None:
    """Show how a data file is read. The options are a table's keys in a scenario."""
    loading = Loading(Registry.installed(), Files(Path()))
    given = {key: value for key, value in keys.items() if value is not None}
    source = _source({"path": table, **given, **_filters(where)}, loading)
    view = _View(Grids(loading.files), source, loading.registry, table)
    getattr(view, use or view.likely_use())()


def _filters(pairs: tuple[str, ...]) -> dict[str, dict[str, list[str]]]:
    filters: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--where {pair} has no value; write it like --where Status=Closed")
        filters.setdefault(column, []).append(value)
    return {"where": filters} if filters else {}


def _source(mapping: Mapping[str, Any], loading: Loading) -> TableSource:
    try:
        source = TableSource.from_value(mapping, loading)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg']}") from None
    assert isinstance(source, TableSource)
    return source


class _View:
    """Prints a table as each of the things that it can be."""

    def __init__(self, grids: Grids, source: TableSource, registry: Registry, path: str) -> None:
        self.grids, self.source, self.registry, self.path = grids, source, registry, path
        self.tables, self.out = Tables(grids), console()

    def likely_use(self) -> str:
        if NAME in self.path:
            return "history"
        grid = self.grids.grid(self.source)
        keys = TableKeys(grid, self.source, self.registry).all
        layout, has_dates = RecordLayout(grid, keys.keys, keys.numbers), is_dated(self.source, grid)
        # A history or a register may have columns like `currency` and `amount` too.
        if layout.fits() and (not has_dates or layout.known_keys() > 2):
            return "positions"
        if not has_dates:
            return "matrix" if holds_matrix(grid) else "history"
        return "events" if self.grids.lookups(self.source)[0].long.is_register() else "history"

    def history(self) -> None:
        survey = Survey.of(self.grids, self.source)
        has_own_files = NAME in self.path
        facts = {} if has_own_files else layout_facts(self.grids.lookups(survey.source))
        if survey.choices:
            used = survey.source.value_column
            facts["values"] = f"'{used}', of {listing(survey.choices)}; see --value-column"
        self._facts("a history", facts)
        if not survey.series:
            problems = [problem for e in survey.failures.values() for problem in e.problems]
            nothing = InputError(f"{self.path} has no named column of numbers; add a header")
            raise InputError.of(dict.fromkeys(problems)) if problems else nothing
        rows = [
            {
                "series": name,
                "first": str(s.dates[0]),
                "last": str(s.dates[-1]),
                "values": len(s.values),
                "latest": f"{s.values[-1]:.10g}",
            }
            for name, s in survey.series.items()
        ]
        columns = [
            *map(Column, ("series", "first", "last")),
            Column("values", style="count"),
            Column("latest", "Latest, for one unit" if survey.per_units else "Latest"),
        ]
        notes = [
            Note(f"{name} cannot be used: {e.problems[0]}") for name, e in survey.failures.items()
        ]
        print_sections(self.out, [Table("series", "Series", columns, rows, shown=None), *notes])
        entry = entry_for(survey)
        if warnings := survey.warnings(
            entry.series, levels=entry.holds_levels, price=entry.is_price
        ):
            self.out.print()
            print_warnings(warnings)
        click.echo("\nTo paste into a scenario in this folder:\n")
        click.echo("\n".join(map(printable, entry.text.splitlines())))

    def positions(self) -> None:
        grid = positions_grid(self.source, self.grids, self.registry)
        known = TableKeys(grid, self.source, self.registry)
        rows = RecordTable(grid, self.source, known.all).rows(known.deciding, known.own)
        rows, keys = (
            [replace(row, cells={**row.cells, **row.labels}) for row in rows],
            known.all.keys,
        )
        names = list(dict.fromkeys(name for row in rows for name in row.cells))
        facts = {"data": f"{len(rows):,} rows", "keys": listing(n for n in names if n in keys)}
        facts["labels"] = listing(name for name in names if name not in keys)
        self._facts("positions", self._file_facts() | facts)
        shown = [
            {"": row.place().line, **{name: _text(row.cells.get(name, "")) for name in names}}
            for row in rows[:_SHOWN_ROWS]
        ]
        columns = [Column("", "Line", "count"), *(Column(name, name) for name in names)]
        print_sections(self.out, [Table("positions", "The first rows", columns, shown)])

    def events(self) -> None:
        lookups = self.grids.lookups(self.source)
        section, label = lookups[0].section, self.source.value_column
        choices = [] if label else [section.header.label(at) for at in section.value_columns()]
        rows, failures = [], {}
        for choice in choices if len(choices) > 1 else [label]:
            try:
                events = self.tables.events(self.source.model_copy(update={"value_column": choice}))
            except InputError as error:
                failures[choice] = error
                continue
            spread = np.quantile(events.amounts, [0, 0.5, 1]).tolist()
            row = {"amounts": choice or choices[0], "events": len(events.amounts)}
            row |= {"first": str(events.dates.min()), "last": str(events.dates.max())}
            rows.append(row | dict(zip(("least", "median", "most"), spread, strict=True)))
        if not rows:
            raise next(iter(failures.values()))
        facts = layout_facts(lookups) | {"form": "an event in each row", "values": ""}
        self._facts("a register of events", facts)
        columns = [
            Column("amounts"),
            Column("events", style="count"),
            Column("first"),
            Column("last"),
        ]
        columns += [Column(name, style="number") for name in ("least", "median", "most")]
        note = "Name one as `value_column`." if len(choices) > 1 else ""
        notes = [Note(f"{name} cannot be used: {e.problems[0]}") for name, e in failures.items()]
        print_sections(self.out, [Table("events", "Events", columns, rows, note), *notes])

    def matrix(self) -> None:
        names, rows = self.tables.matrix(self.source)
        shape = "a lower triangle" if len(rows[0]) < len(rows) else "full"
        facts = {
            "form": f"{len(rows)} by {len(rows)}, {shape}",
            "names": listing(names or ["none"]),
        }
        facts["diagonal"] = listing(_text(row[at]) for at, row in enumerate(rows))
        self._facts("a matrix", self._file_facts() | facts)

    def _file_facts(self) -> dict[str, str]:
        grids = self.grids.grids(self.source)
        return grids[0].origin.facts if len(grids) == 1 else {}

    def _facts(self, what: str, facts: Mapping[str, str]) -> None:
        self.out.print(Text(printable(f"{self.path}, read as {what}"), "bold"), soft_wrap=True)
        for key, fact in facts.items():
            if fact:
                self.out.print(Text(printable(f"  {key.capitalize():<14}{fact}")), soft_wrap=True)


def _text(cell: object) -> str:
    return f"{cell:,.12g}" if isinstance(cell, float) else str(cell)
