"""A report's sections as HTML, for the page and for a notebook."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from riskrun.record.sections import Note, Section, Table
from riskrun.render.cells import column_cells
from riskrun.render.flat import Rows
from riskrun.render.text import printable


def text(value: object) -> str:
    return escape(printable(value))


def section_html(section: Section, salt: str, heading: str, table: str = "") -> str:
    """A note, a chart, or a table that `table_html` has written, under its title."""
    if isinstance(section, Note):
        return f'<p class="remark">{text(section.text)}</p>'
    if isinstance(section, Table):
        body, kind = table, "table breach" if section.breach else "table"
    else:
        from riskrun.render.svg import as_svg

        body, kind = as_svg(section, salt), "chart"
    note = f'<p class="note">{text(section.note)}</p>' if section.note else ""
    title = f"<{heading}>{text(section.title)}</{heading}>"
    return f'<section class="{kind}">{title}{body}{note}</section>'


def table_html(table: Table, most: int | None, where_all: str, recorded: Rows = ()) -> str:
    """The table's first rows. Each figure that `recorded` holds says where, for `verify`."""
    rows = table.rows[:most]
    if not rows:
        return '<p class="note">None.</p>'
    sides = ["" if column.style == "text" else ' class="n"' for column in table.columns]
    titles = [text(column.title) for column in table.columns]
    head = "".join(f"<th{side}>{title}</th>" for side, title in zip(sides, titles, strict=True))
    columns = [column_cells(column, rows) for column in table.columns]
    lines = []
    for at, (row, source) in enumerate(zip(rows, _sources(table, rows, recorded), strict=True)):
        cells = [
            f"<td{side}{figure_tag(table.name, source, column.name, row)}>{escape(texts[at])}</td>"
            for column, side, texts in zip(table.columns, sides, columns, strict=True)
        ]
        lines.append(f"<tr>{''.join(cells)}</tr>\n")
    size = "wide" if len(titles) > 9 else "long" if len(rows) > 18 else "short"
    html = f'<div class="{size}"><table><thead><tr>{head}</tr></thead>\n<tbody>{"".join(lines)}'
    html += "</tbody></table></div>"
    if len(rows) < len(table.rows):
        count = f"The first {len(rows):,} of {len(table.rows):,} rows"
        html += f'<p class="note">{count}; {text(where_all)}.</p>'
    return html


def figure_tag(table: str, at: int | None, column: str, row: Mapping[str, Any]) -> str:
    """The attribute that ties a number on the page to a cell of the record."""
    is_plain = f"{table}{column}".isprintable() and "/" not in column
    if at is None or not is_plain or type(row.get(column)) not in (int, float):
        return ""
    return f' data-figure="{escape(table)}/{at}/{escape(column)}"'


def _sources(table: Table, rows: Rows, recorded: Rows) -> Sequence[int | None]:
    """For each row, the number of a recorded row that has the same values."""

    def values(row: Mapping[str, Any]) -> str:
        return repr([row.get(column.name) for column in table.columns])

    wanted: dict[str, int | None] = dict.fromkeys(map(values, rows))
    left = len(wanted)
    for at, shown in enumerate(map(values, recorded)):
        if wanted.get(shown, 0) is None:
            wanted[shown], left = at, left - 1
        if not left:
            break
    return [wanted[values(row)] for row in rows]
