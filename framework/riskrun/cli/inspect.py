"""`riskrun inspect TABLE`."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
from rich.text import Text

from riskrun.cli.table_options import currency_option, table_options, table_source
from riskrun.core.component import Loading
from riskrun.core.errors import InputError, listing
from riskrun.core.files import Files
from riskrun.core.registry import Registry
from riskrun.drafting.books import Book
from riskrun.drafting.draft import Draft
from riskrun.drafting.factors import groups_in
from riskrun.drafting.histories import Catalogue, History
from riskrun.drafting.registers import Register
from riskrun.drafting.timing import set_timing
from riskrun.drafting.uses import use_of
from riskrun.record.sections import Column, Note, Table
from riskrun.render.terminal import console, print_sections, print_warnings
from riskrun.render.text import printable
from riskrun.tables.grids import Grids
from riskrun.tables.layouts.record_layout import key_of
from riskrun.tables.reader import Tables
from riskrun.tables.source import TableSource
from riskrun.tables.survey import amount_columns, layout_facts
from riskrun.tables.words import quoted

_SHOWN_ROWS = 10


@click.command("inspect")
@click.argument("table")
@click.option(
    "--as",
    "use",
    type=click.Choice(["history", "positions", "events", "matrix"]),
    help="What the table holds. Default: what it looks like.",
)
@table_options
@click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only these rows.")
@currency_option
def command(
    table: str, use: str | None, where: tuple[str, ...], currency: str | None, **keys: str | None
) -> None:
    """Show how a data file is read. The options are a table's keys in a scenario."""
    loading = Loading(Registry.installed(), Files(Path()))
    given = {key: value for key, value in keys.items() if value is not None}
    source = table_source({"path": table, **given, **_filters(where)}, loading)
    view = _View(Grids(loading.files), source, loading.registry, table, currency)
    getattr(view, use or use_of(view.grids, source, loading.registry))()


def _filters(pairs: tuple[str, ...]) -> dict[str, dict[str, list[str]]]:
    filters: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--where {pair} has no value; write it like --where Status=Closed")
        filters.setdefault(column, []).append(value)
    return {"where": filters} if filters else {}


class _View:
    """Prints a table as each of the things that it can be."""

    def __init__(
        self, grids: Grids, source: TableSource, registry: Registry, path: str, currency: str | None
    ) -> None:
        self.currency = currency
        self.grids, self.source, self.registry, self.path = grids, source, registry, path
        self.tables, self.out = Tables(grids), console()

    def history(self) -> None:
        history = History(self.grids, self.source)
        survey = history.survey
        facts = layout_facts(survey.lookups) if survey.lookups else {}
        if survey.choices:
            taken = survey.source.value_column
            facts["values"] = f"'{taken}', of {listing(survey.choices)}; see --value-column"
        self._facts(f"a history of {history.kind}", facts)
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
        groups = groups_in(history, self.currency)
        used = [offer.series for group in groups for offer in group.offers.values()]
        if warnings := survey.warnings(
            list(dict.fromkeys(used)) or list(survey.series),
            levels=history.kind != "returns",
            log=history.kind != "interest rates",
            price=history.kind == "prices",
        ):
            self.out.print()
            print_warnings(warnings)
        entry = Draft()
        set_timing(entry, groups, [])
        entry.set("factors", [group.draft for group in groups])
        _offer(entry)

    def positions(self) -> None:
        books = Book.all_in(self.grids, self.source, self.registry, Catalogue([]))
        book = books[0]
        export, lines = book.export, book.lines
        home = self.currency or book.own_currency()
        entries = [entry for each in books for entry in each.entries(each.money(home))]
        guessed = entries[0].keys.get("columns", {})
        headed = (h for h in export.written if key_of(h) in export.keys.all.keys)
        columns = ({key_of(h): h for h in headed} if book.has_own_keys else {}) | guessed
        place = export.grid.place
        facts = {
            "header": f"line {place(export.header_row).line}",
            "data": f"{len(lines.held):,} rows",
            "keys": listing((f"{key} under {quoted(h)}" for key, h in columns.items()), 30),
            "labels": listing((h for h in export.written if h and h not in columns.values()), 30),
        }
        self._facts("positions", export.grid.origin.facts | facts)
        headings = list(dict.fromkeys(columns.values()))
        shown = [
            {"": place(line.row).line, **{h: export.shown(line, h) for h in headings}}
            for line in lines.held[:_SHOWN_ROWS]
        ]
        table = [Column("", "Line", "count"), *(Column(heading, heading) for heading in headings)]
        print_sections(self.out, [Table("positions", "The first rows", table, shown)])
        _offer(Draft(positions=entries))

    def events(self) -> None:
        lookups = self.grids.lookups(self.source)
        label, choices = self.source.value_column, amount_columns(self.grids, self.source)
        rows, failures, recoveries = [], {}, set()
        for choice in choices if len(choices) > 1 else [label]:
            try:
                read = Register(self.grids, self.source.model_copy(update={"value_column": choice}))
            except InputError as error:
                failures[choice] = error
                continue
            events = read.bookings
            recoveries.add(events.heading("recovery_column"))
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
            Column("events", "Rows", "count"),
            Column("first"),
            Column("last"),
        ]
        columns += [Column(name, style="number") for name in ("least", "median", "most")]
        note = "Name one as `value_column`." if len(choices) > 1 else ""
        notes = [
            Note(f"{name} cannot be used: {error.problems[0]}")
            for name, error in failures.items()
            if name not in recoveries
        ]
        print_sections(self.out, [Table("events", "Events", columns, rows, note), *notes])
        with suppress(InputError):
            register = Register(self.grids, self.source)
            _offer(Draft(losses=[register.entry(self.currency, register.name)]))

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


def _offer(entry: Draft) -> None:
    click.echo(f"\nTo paste into a scenario in this folder:\n\n{entry.text().strip()}")


def _text(cell: object) -> str:
    return f"{cell:,.12g}" if isinstance(cell, float) else str(cell)
