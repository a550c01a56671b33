"""Writes a record as one HTML page that needs no network and prints well."""

from collections.abc import Iterator, Mapping
from importlib import resources
from typing import Any

from riskrun.record.record import Record
from riskrun.record.sections import Column, Section, Table
from riskrun.render.cells import column_cells
from riskrun.render.figure_tags import FigureTags, headline_rows
from riskrun.render.flat import RESULTS, named_tables, recorded_name
from riskrun.render.markup import section_html, table_html
from riskrun.render.terminal import paragraphs, subtitle
from riskrun.render.text import printable
from riskrun.render.words import model_in_words
from riskrun.scenario.method import TOTAL
from riskrun.scenario.model import Scenario

_MOST_ROWS, _APPENDIX_ROWS = 250, 100
_RESULT_COLUMNS = [
    Column("label", "Method"),
    Column("scope"),
    Column("horizon", style="number"),
    Column("confidence", "Level", "percent"),
    Column("var", "VaR", "money"),
    Column("var_se", "± s.e.", "money"),
    Column("es", "ES", "money"),
    Column("es_se", "± s.e.", "money"),
]


def as_page(record: Record, scenario: Scenario, csv_files: Mapping[str, str]) -> str:
    """`csv_files` names the file that holds each table in full."""
    import jinja2

    shown, behind = _divided(record)
    tables = [section for section in (*shown, *behind) if isinstance(section, Table)]
    rows = [row for table in tables for row in table.rows[: _most_rows(table)]]
    tags = FigureTags(named_tables(record), [*record.results, *rows])

    def html(table: Table) -> str:
        name = recorded_name(table.name) if table.recorded else table.name
        where_all = f"{csv_files.get(name, 'record.json')} has all"
        return table_html(table, _most_rows(table), where_all, tags)

    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, finalize=_without_controls
    )
    return environment.from_string(source).render(
        record=record,
        about=record.scenario,
        subtitle=subtitle(record),
        description=paragraphs(scenario.description or ""),
        headline=_headline(record, scenario),
        breaches=[s.title for s in record.sections if isinstance(s, Table) and s.breach],
        sections=[section_html(section, str(at), "h3", html) for at, section in enumerate(shown)],
        behind=[section_html(table, "", "h3", html) for table in behind],
        model=list(model_in_words(scenario, record)),
    )


def _most_rows(table: Table) -> int | None:
    """A page has more room than a terminal, unless the report chose its own limit."""
    return {0: _APPENDIX_ROWS, Table.shown: _MOST_ROWS}.get(table.shown, table.shown)


def _without_controls(value: Any) -> Any:
    return value if hasattr(value, "__html__") else printable(value)


def _divided(record: Record) -> tuple[list[Section], list[Table]]:
    """What is shown at once, and the tables for which a chart or another view stands."""
    shown = [s for s in record.sections if not isinstance(s, Table) or s.shown != 0]
    names = {section.name for section in shown if isinstance(section, Table)}
    if RESULTS not in names:
        title = "Value at Risk and expected shortfall"
        results = Table(RESULTS, title, _RESULT_COLUMNS, record.results, shown=None, recorded=False)
        shown.insert(0, results)
    hidden = (s for s in record.sections if isinstance(s, Table) and s.shown == 0)
    return shown, [table for table in hidden if table.rows and table.name not in names]


def _headline(record: Record, scenario: Scenario) -> dict[str, Any]:
    chosen = headline_rows(record.results)
    cards, first = list(_cards(chosen, scenario)), next(iter(chosen.values()))
    digits = max(len(card["text"]["var"]) for card in cards)
    return {
        "method": first["label"],
        "scope": "" if first["scope"] == TOTAL else first["scope"],
        "is_simulated": any(row["var_se"] is not None for row in chosen.values()),
        "cards": cards,
        "width": max(12, 4 + 1.2 * digits) if len(cards) > 2 else 20,
    }


def _cards(rows: Mapping[int, Mapping[str, Any]], scenario: Scenario) -> Iterator[dict[str, Any]]:
    cells = {column.name: column_cells(column, [*rows.values()]) for column in _RESULT_COLUMNS}
    for index, (at, row) in enumerate(rows.items()):
        horizon = f"{row['horizon']:g} {scenario.period}{'' if row['horizon'] == 1 else 's'}"
        is_a_year = row["horizon"] == scenario.periods_per_year
        yield {
            "span": "1 year" if is_a_year else horizon,
            "text": {key: cells[key][index] for key in cells if row[key] is not None},
            "place": f"{RESULTS}/{at}",
        }
