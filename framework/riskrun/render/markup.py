"""A report's sections as HTML, for the page and for a notebook."""

from html import escape

from riskrun.record.sections import Note, Section, Table
from riskrun.render.cells import column_cells, left_out
from riskrun.render.figure_tags import FigureTags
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


def table_html(
    table: Table, most: int | None, where_all: str, tags: FigureTags | None = None
) -> str:
    """The table's first rows. With `tags`, each figure says where the record holds it."""
    rows = table.rows[:most]
    if not rows:
        return '<p class="note">None.</p>'
    sides = ["" if column.style == "text" else ' class="n"' for column in table.columns]
    titles = [text(column.title) for column in table.columns]
    head = "".join(f"<th{side}>{title}</th>" for side, title in zip(sides, titles, strict=True))
    columns = [column_cells(column, rows) for column in table.columns]
    lines = []
    for at, row in enumerate(rows):
        marks = [
            tags.of(table, column, row, texts[at]) if tags else ""
            for column, texts in zip(table.columns, columns, strict=True)
        ]
        cells = [
            f"<td{side}{mark}>{escape(texts[at])}</td>"
            for side, mark, texts in zip(sides, marks, columns, strict=True)
        ]
        lines.append(f"<tr>{''.join(cells)}</tr>\n")
    size = "wide" if len(titles) > 9 else "long" if len(rows) > 18 else "short"
    html = f'<div class="{size}"><table><thead><tr>{head}</tr></thead>\n<tbody>{"".join(lines)}'
    html += "</tbody></table></div>"
    more = left_out(table, most, where_all)
    return f'{html}<p class="note">{text(more)}</p>' if more else html
