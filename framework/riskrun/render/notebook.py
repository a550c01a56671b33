"""Shows a record in a notebook."""

from riskrun.record.record import Record
from riskrun.record.sections import Table
from riskrun.render.markup import section_html, table_html, text
from riskrun.render.terminal import subtitle


def as_html(record: Record) -> str:
    parts = [f"<h3>{text(record.scenario['name'])}</h3><p>{text(subtitle(record))}</p>"]
    for warning in record.warnings:
        parts.append(f"<p><b>{text(warning['code'])}</b>: {text(warning['message'])}</p>")
    for at, section in enumerate(record.sections):
        if not isinstance(section, Table):
            parts.append(section_html(section, f"{record.scenario['digest']}{at}", "h4"))
        elif section.shown != 0:
            table = table_html(section, section.shown, "to_frame gives all")
            parts.append(section_html(section, "", "h4", table))
    # The classes stop MathJax from taking dollar signs in names for formulas.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}" style="max-width: 56em">{"".join(parts)}</div>'
