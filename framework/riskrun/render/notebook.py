"""Shows a record in a notebook."""

from html import escape
from typing import TYPE_CHECKING

from riskrun.record.sections import Note, Table
from riskrun.render.cells import column_cells, shown_rows
from riskrun.render.terminal import subtitle
from riskrun.render.terminal_charts import chart_lines

if TYPE_CHECKING:
    from riskrun.record.record import Record


def as_html(record: "Record") -> str:
    parts = [f"<h3>{escape(record.scenario['name'])}</h3><p>{escape(subtitle(record))}</p>"]
    for warning in record.warnings:
        parts.append(f"<p><b>{escape(warning['code'])}</b>: {escape(warning['message'])}</p>")
    for section in record.sections:
        if isinstance(section, Note):
            parts.append(f"<p>{escape(section.text)}</p>")
        elif not isinstance(section, Table):
            lines = "\n".join(line.plain for line in chart_lines(section, 90, False))
            parts.append(f"<h4>{escape(section.title)}</h4><pre>{escape(lines)}</pre>")
        elif section.shown != 0:
            parts.append(_table(section))
    # The classes stop MathJax from taking dollar signs in names for formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    rows, left_out = shown_rows(table)
    columns = [column_cells(column, rows) for column in table.columns]
    head = "".join(f"<th>{escape(column.title)}</th>" for column in table.columns)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in cells) + "</tr>"
        for cells in zip(*columns, strict=True)
    )
    return (
        f"<h4>{escape(table.title)}</h4><table><thead><tr>{head}</tr></thead>"
        f"<tbody>{body}</tbody></table>"
        f"<p><small>{escape(left_out)} {escape(table.note)}</small></p>"
    )
