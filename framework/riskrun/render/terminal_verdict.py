"""Prints the verdict. A name stays on one line with its figure, so that it can be searched for."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from riskrun.record.record import Record
from riskrun.render.terminal_table import encodable, status_style
from riskrun.render.verdict import Line, by_topic, verdict_of

_WIDEST_NAME = 32


def print_verdict(out: Console, record: Record) -> None:
    title, summary, *lines = verdict_of(record)
    out.print()
    out.print(
        _text(out, ("Verdict: ", "bold"), (summary.name, f"bold {status_style(summary.status)}"))
    )
    for words in filter(None, (summary.note, f"{title.name}. {title.note}")):
        out.print(_text(out, (words, "")))
    for topic, own in by_topic(lines):
        out.print()
        out.print(_text(out, (topic, "bold")))
        _print_lines(out, own)


def _print_lines(out: Console, lines: Sequence[Line]) -> None:
    names = min(max(cell_len(line.name) for line in lines), _WIDEST_NAME)
    figures = max(len(line.figure) for line in lines)
    errors = max(len(line.error) for line in lines)
    statuses = max(len(line.status or "") for line in lines)
    for line in lines:
        cells = [
            (line.name + " " * (names - cell_len(line.name)), ""),
            (line.figure.rjust(figures), "bold"),
            (line.error.ljust(errors), "dim"),
            ((line.status or "").ljust(statuses), status_style(line.status)),
        ]
        first = _text(out, *((f"  {words}", style) for words, style in cells if words))
        note = _text(out, (line.note, "" if line.kind == "others" else "dim"))
        rows = [first + "  " + note]
        if rows[0].cell_len > out.width:
            rows = [first, *(Text("    ") + part for part in note.wrap(out, out.width - 4) if part)]
        for row in rows:
            row.rstrip()
            out.print(row, soft_wrap=True)


def _text(out: Console, *parts: tuple[str, str]) -> Text:
    return Text.assemble(*((encodable(out, words), style) for words, style in parts))
