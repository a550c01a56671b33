"""Prints the verdict. Each of its lines stays on one line, so that it can be searched for."""

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from riskrun.record.record import Record
from riskrun.render.terminal_table import encodable, status_style
from riskrun.render.verdict import by_topic, verdict_of

_WIDEST_NAME = 32


def print_verdict(out: Console, record: Record) -> None:
    def say(*parts: tuple[str, str]) -> None:
        text = Text.assemble(*((encodable(out, words), style) for words, style in parts))
        text.rstrip()
        out.print(text, soft_wrap=True)

    title, summary, *lines = verdict_of(record)
    out.print()
    say(("Verdict: ", "bold"), (summary.name, f"bold {status_style(summary.status)}"))
    for words in filter(None, (summary.note, f"{title.name}. {title.note}")):
        say((words, ""))
    for topic, own in by_topic(lines):
        out.print()
        say((topic, "bold"))
        names = min(max(cell_len(line.name) for line in own), _WIDEST_NAME)
        figures = max(len(line.figure) for line in own)
        errors = max(len(line.error) for line in own)
        statuses = max(len(line.status or "") for line in own)
        for line in own:
            cells = [
                (line.name + " " * (names - cell_len(line.name)), ""),
                (line.figure.rjust(figures), "bold"),
                (line.error.ljust(errors), "dim"),
                ((line.status or "").ljust(statuses), status_style(line.status)),
                (line.note, "" if line.kind == "others" else "dim"),
            ]
            say(*((f"  {words}", style) for words, style in cells if words))
