"""A report's sections as HTML, for the page and for a notebook."""

from collections.abc import Callable
from html import escape

from rich.cells import cell_len

from riskrun.record.sections import Column, Note, Section, Table
from riskrun.render.cells import TONES, column_cells, left_out
from riskrun.render.columns import WIDEST_TEXT, ShownColumn, parts_within, span
from riskrun.render.figure_tags import FigureTags
from riskrun.render.text import printable

_WIDEST_ON_PAPER = 135
"""In characters. A wider table would print too small, so it is split."""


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

        body, kind = f'<div class="drawing">{as_svg(section, salt)}</div>', "chart"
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
    columns = [ShownColumn(column, column_cells(column, rows)) for column in table.columns]
    html = ""
    for part in parts_within(columns, table.keys, _WIDEST_ON_PAPER):
        head = "".join(f"<th{_side(own.column)}>{text(own.column.title)}</th>" for own in part)
        head = head.replace("± ", "±&nbsp;")
        lines = [""] * len(rows)
        for own in part:
            for at, cell in enumerate(own.cells):
                tag = tags.of(table, own.column, rows[at], cell) if tags else ""
                lines[at] += _cell_html(own.column, cell, tag)
        body = "".join(f"<tr>{line}</tr>\n" for line in lines)
        size = "wide" if len(part) > 9 else "long" if len(rows) > 18 else "short"
        width = span([own.width for own in part])
        html += f'<div class="{size}"><table style="--characters: {width}">'
        html += f"<thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>"
    more = left_out(table, most, where_all)
    return f'{html}<p class="note">{text(more)}</p>' if more else html


def _side(column: Column) -> str:
    return "" if column.is_text else ' class="n"'


def _cell_html(column: Column, cell: str, tag: str) -> str:
    words = cell.lstrip(" ")
    marks = _side(column) or f' class="{"prose" if cell_len(cell) > WIDEST_TEXT else "word"}"'
    if column.style == "status" and words in TONES:
        marks += f' data-status="{TONES[words]}"'
    return f"<td{marks}{tag}>{'&ensp;' * (len(cell) - len(words))}{escape(words)}</td>"
