"""HTML for a notebook's cell. It has no style sheet, which would reach the rest of the notebook."""

import io
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from importlib import resources

from riskrun.record.record import Record
from riskrun.record.sections import Section, Table
from riskrun.render.markup import section_html, table_html, text
from riskrun.render.terminal import console
from riskrun.render.terminal_verdict import print_verdict
from riskrun.render.warnings import MOST_SHOWN, by_code

_WARNING_STYLE = "margin: 0.4em 0; padding: 0.1em 0.8em; border-left: 4px solid #d98a1f"


def record_html(record: Record) -> str:
    print_verdict(console(verdict := io.StringIO()), record)
    lead = f'<pre style="white-space: pre-wrap">{escape(verdict.getvalue().strip())}</pre>'
    about = record.scenario
    return cell_html(about["name"], lead, record.warnings, record.sections, about["digest"])


def cell_html(
    title: str,
    lead: str,
    warnings: Iterable[Mapping[str, str]],
    sections: Iterable[Section],
    salt: str,
) -> str:
    """`lead` is HTML. `salt` keeps the ids of its charts apart from those in other cells."""

    def rows(table: Table) -> str:
        return table_html(table, table.shown, "to_frame gives all")

    parts = [f"<h3>{text(title)}</h3>", lead, *_warnings(warnings)]
    for at, section in enumerate(sections):
        if not isinstance(section, Table) or section.shown != 0:
            parts.append(section_html(section, f"{salt}{at}", "h4", rows))
    # The classes stop MathJax from taking dollar signs in names for formulas.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}" style="max-width: 56em">{"".join(parts)}</div>'


def lone_page(title: str, cell: str) -> str:
    """A cell as a file of its own, in the style of a pack's page."""
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{text(title)}</title><style>{style}</style><body>{cell}</body></html>\n"
    )


def _warnings(warnings: Iterable[Mapping[str, str]]) -> Iterator[str]:
    for code, messages in by_code(warnings).items():
        lines = [f"<div>{text(message)}</div>" for message in messages]
        html = f"<b>Warning: {text(code)} ({len(lines):,})</b>{''.join(lines[:MOST_SHOWN])}"
        if rest := lines[MOST_SHOWN:]:
            html += f"<details><summary>{len(rest):,} more</summary>{''.join(rest)}</details>"
        yield f'<div style="{_WARNING_STYLE}">{html}</div>'
