"""Prints a record to a terminal, or to a pipe."""

import io
from collections.abc import Iterable
from typing import IO

from rich.console import Console
from rich.text import Text

from riskrun.record.record import Record
from riskrun.record.sections import BarChart, Note, Plot, Section, Table
from riskrun.render.terminal_charts import chart_lines
from riskrun.render.terminal_table import print_table
from riskrun.render.terminal_verdict import print_verdict
from riskrun.render.text import printable
from riskrun.render.verdict import subtitle
from riskrun.render.warnings import MOST_SHOWN, by_code, counts_in_words


def console(file: IO[str] | None = None, *, stderr: bool = False) -> Console:
    """A console that takes no text for markup."""
    return Console(
        file=file, stderr=stderr, markup=False, highlight=False, emoji=False, force_jupyter=False
    )


def paragraphs(text: str) -> list[str]:
    """The text's paragraphs, each on one line. A blank line ends a paragraph."""
    return [printable(" ".join(part.split())) for part in text.split("\n\n") if part.strip()]


def print_record(out: Console, record: Record) -> None:
    """All that comes before the warnings and the verdict."""
    about = record.scenario
    out.print(Text(printable(about["name"]), "bold"))
    out.print(Text(subtitle(record)))
    for paragraph in paragraphs(about["resolved"]["description"] or ""):
        out.print()
        out.print(Text(paragraph, "dim"))
    print_sections(out, record.sections)
    out.print()
    if record.warnings:
        out.print(Text(f"Warnings: {printable(counts_in_words(record.warnings))}", "yellow"))
    for key, value in about["overrides"].items():
        out.print(Text(printable(f"Set    {key}={value}"), "dim"))
    digests = {"Control": "control_digest", "Digest": "digest", "Model ": "model_digest"}
    for label, key in digests.items():
        out.print(Text(f"{label} {about[key]}", "dim"), soft_wrap=True)


def print_sections(out: Console, sections: Iterable[Section]) -> None:
    for section in sections:
        if isinstance(section, Table) and section.shown == 0:
            continue
        if isinstance(section, BarChart | Plot) and not section.in_terminal:
            continue
        out.print()
        if isinstance(section, Note):
            out.print(Text(printable(section.text)))
            continue
        is_breach = isinstance(section, Table) and section.breach
        out.print(Text(printable(section.title), "bold red" if is_breach else "bold"))
        if isinstance(section, Table):
            print_table(out, section)
            continue
        for line in chart_lines(section, out.width, out.options.ascii_only):
            out.print(line, soft_wrap=True)
        if section.note:
            out.print(Text(printable(section.note), "dim"))


def print_warnings(warnings: Iterable[Iterable[str]], out: Console | None = None) -> None:
    """Each is a code and a message. They go to stderr unless told otherwise."""
    out = out or console(stderr=True)
    for code, message in warnings:
        label = Text(f"warning ({printable(code)}): ", "yellow")
        out.print(Text.assemble(label, printable(message)), soft_wrap=True)


def print_grouped_warnings(record: Record, out: Console | None = None) -> None:
    """The first few of each code, and a count of the others."""
    for code, messages in by_code(record.warnings).items():
        if len(messages) > MOST_SHOWN + 1:
            more = f"{len(messages) - MOST_SHOWN:,} more like these, {len(messages):,} in all"
            messages = [*messages[:MOST_SHOWN], f"{more}; the record has each one"]
        print_warnings(((code, message) for message in messages), out)


def as_text(record: Record) -> str:
    buffer = io.StringIO()
    out = console(buffer)
    print_record(out, record)
    print_grouped_warnings(record, out)
    print_verdict(out, record)
    return buffer.getvalue()
