"""A report's sections as HTML, for the page and for a notebook."""

from collections.abc import Callable
from html import escape

from riskrun.record.record import Record
from riskrun.record.sections import Note, Section, Table
from riskrun.render.cells import column_cells, left_out
from riskrun.render.figure_tags import FigureTags
from riskrun.render.terminal import subtitle
from riskrun.render.text import printable


def text(value: object) -> str:
    return escape(printable(value))


def section_html(section: Section, salt: str, heading: str, rows: Callable[[Table], str]) -> str:
    """A note, a chart, or a table that `rows` writes, under its title."""
    if isinstance(section, Note):
        return f'<p class="remark">{text(section.text)}</p>'
    if isinstance(section, Table):
        body, kind = rows(section), "table breach" if section.breach else "table"
    else:
        from riskrun.render.svg import as_svg

        body, kind = as_svg(section, salt), "chart"
    note = f'<p class="note">{text(section.note)}</p>' if section.note else ""
    title = f"<{heading}>{text(section.title)}</{heading}>"
    return f'<section class="{kind}">{title}{body}{note}</section>'


def table_html(
    table: Table, most: int | None, where_all: str, tags: FigureTags | None = None
) -> str:
    """The table's first rows. With `tags`, each figure says where the record holds it."""
    rows = table.rows[:most]
    if not rows:
        return '<p class="note">None.</p>'
    head, lines = "", [""] * len(rows)
    for column in table.columns:
        side = "" if column.is_text else ' class="n"'
        head += f"<th{side}>{text(column.title)}</th>"
        for at, cell in enumerate(column_cells(column, rows)):
            mark = tags.of(table, column, rows[at], cell) if tags else ""
            words = cell.lstrip(" ")
            indent = "&ensp;" * (len(cell) - len(words))
            lines[at] += f"<td{side}{mark}>{indent}{escape(words)}</td>"
    body = "".join(f"<tr>{line}</tr>\n" for line in lines)
    size = "wide" if len(table.columns) > 9 else "long" if len(rows) > 18 else "short"
    html = f'<div class="{size}"><table><thead><tr>{head}</tr></thead>\n<tbody>{body}'
    html += "</tbody></table></div>"
    more = left_out(table, most, where_all)
    return f'{html}<p class="note">{text(more)}</p>' if more else html


def notebook_html(record: Record) -> str:
    def rows(table: Table) -> str:
        return table_html(table, table.shown, "to_frame gives all")

    parts = [f"<h3>{text(record.scenario['name'])}</h3><p>{text(subtitle(record))}</p>"]
    for warning in record.warnings:
        parts.append(f"<p><b>{text(warning['code'])}</b>: {text(warning['message'])}</p>")
    for at, section in enumerate(record.sections):
        if not isinstance(section, Table) or section.shown != 0:
            parts.append(section_html(section, f"{record.scenario['digest']}{at}", "h4", rows))
    # The classes stop MathJax from taking dollar signs in names for formulas.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}" style="max-width: 56em">{"".join(parts)}</div>'
