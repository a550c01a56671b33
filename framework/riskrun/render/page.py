"""Writes a record as one HTML page that needs no network and prints well."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

from riskrun.record.headline import Headline
from riskrun.record.record import Record
from riskrun.record.sections import Section, Table
from riskrun.render.columns import RESULTS_SHOWN
from riskrun.render.figure_tags import FigureTags
from riskrun.render.flat import RESULTS, named_tables, recorded_name
from riskrun.render.headings import heading_of
from riskrun.render.headlines import warning_headlines
from riskrun.render.markup import section_html, table_html
from riskrun.render.terminal import paragraphs
from riskrun.render.text import printable
from riskrun.render.verdict import by_topic, verdict_of
from riskrun.render.warnings import MOST_SHOWN, by_code
from riskrun.render.words import model_in_words
from riskrun.scenario.model import Scenario

_MOST_ROWS, _APPENDIX_ROWS = 250, 100


@dataclass(frozen=True)
class _Chapter:
    label: str
    shown: Sequence[Section]
    behind: Sequence[Table] = ()
    """The tables for which a chart stands."""
    headlines: Sequence[Headline] = ()


def as_page(record: Record, scenario: Scenario, csv_files: Mapping[str, str]) -> str:
    """`csv_files` names the file that holds each table in full."""
    import jinja2

    chapters = {f"report-{at}": chapter for at, chapter in enumerate(_chapters(record), 1)}
    tables = [s for c in chapters.values() for s in (*c.shown, *c.behind) if isinstance(s, Table)]
    rows = [row for table in tables for row in table.rows[: _most_rows(table)]]
    tags = FigureTags(named_tables(record), [*record.results, *rows])

    def rows_html(table: Table) -> str:
        name = recorded_name(table.name) if table.recorded else table.name
        where_all = f"{csv_files.get(name, 'record.json')} has all"
        return table_html(table, _most_rows(table), where_all, tags)

    def html(sections: Sequence[Section], salt: str) -> list[str]:
        return [section_html(s, f"{salt}-{at}", "h3", rows_html) for at, s in enumerate(sections)]

    links = {headline.topic: "warnings" for headline in warning_headlines(record)}
    for anchor, chapter in reversed(chapters.items()):
        links |= {headline.topic: anchor for headline in chapter.headlines}
    title, summary, *lines = verdict_of(record)
    folder = resources.files(__package__)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, finalize=_without_controls
    )
    return environment.from_string(folder.joinpath("page.html").read_text("utf-8")).render(
        style=folder.joinpath("page.css").read_text("utf-8"),
        record=record,
        about=record.scenario,
        title=title,
        summary=summary,
        risks=by_topic(line for line in lines if line.kind == "risk"),
        topics=by_topic(line for line in lines if line.kind != "risk"),
        links=links,
        description=paragraphs(scenario.description or ""),
        chapters=[
            {"anchor": anchor, "label": own.label}
            | {"shown": html(own.shown, anchor), "behind": html(own.behind, "")}
            for anchor, own in chapters.items()
        ],
        warnings=by_code(record.warnings),
        most_warnings=MOST_SHOWN,
        model=list(model_in_words(scenario, record)),
    )


def _most_rows(table: Table) -> int | None:
    """A page has more room than a terminal, unless the report chose its own limit."""
    return {0: _APPENDIX_ROWS, Table.shown: _MOST_ROWS}.get(table.shown, table.shown)


def _without_controls(value: Any) -> Any:
    return value if hasattr(value, "__html__") else printable(value)


def _chapters(record: Record) -> Iterator[_Chapter]:
    """One for each report. The results come first if no report shows them."""
    names = {s.name for s in record.sections if isinstance(s, Table) and s.shown != 0}
    if RESULTS not in names:
        title = "Value at Risk and expected shortfall"
        results = Table(RESULTS, title, RESULTS_SHOWN, record.results, shown=None, recorded=False)
        yield _Chapter("Results", [results])
    seen: Counter[str] = Counter()
    for chapter in (chapter for chapter in record._chapters if chapter.sections):
        seen[chapter.name] += 1
        label = heading_of(chapter.name) + (f" {n}" if (n := seen[chapter.name]) > 1 else "")
        sections = [record.sections[at] for at in chapter.sections]
        shown = [s for s in sections if not isinstance(s, Table) or s.shown != 0]
        hidden = (s for s in sections if isinstance(s, Table) and s.shown == 0)
        behind = [table for table in hidden if table.rows and table.name not in names]
        yield _Chapter(label, shown, behind, chapter.headlines)
