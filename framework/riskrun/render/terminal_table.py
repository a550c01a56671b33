"""Draws a table in a terminal. One that is too wide is split, and no number is ever cut."""

from dataclasses import replace

from rich import box
from rich.console import Console
from rich.segment import Segments
from rich.table import Table as RichTable
from rich.text import Text

from riskrun.record.sections import Table
from riskrun.render.cells import MINUS, TONES, column_cells, left_out
from riskrun.render.columns import ShownColumn, parts_within, span
from riskrun.render.text import printable

_IN_ASCII = str.maketrans({"±": "+/-", MINUS: "-"})
_STYLES = {"red": "bold red", "amber": "yellow", "green": "green"}


def encodable(console: Console, text: str) -> str:
    return printable(text.translate(_IN_ASCII) if console.options.ascii_only else text)


def status_style(status: str | None) -> str:
    return _STYLES.get(TONES.get(status or "", ""), "")


def print_table(console: Console, table: Table) -> None:
    rows = table.rows[: table.shown]
    more = left_out(table, table.shown, "--json and --out give all")
    columns = [
        ShownColumn(
            replace(column, heading=encodable(console, column.title)),
            [encodable(console, cell) for cell in column_cells(column, rows)],
        )
        for column in table.columns
    ]
    for index, part in enumerate(parts_within(columns, table.keys, console.width) if rows else ()):
        if index:
            console.print()
        drawn = _rich_table(part, console.width)
        # Rich would squeeze a table that is wider than the screen; a long line is the lesser evil.
        options = console.options.update_width(max(console.width, drawn.width or 0))
        console.print(Segments(console.render(drawn, options)), crop=False)
    for note in filter(None, ("" if rows else "None.", more, table.note)):
        console.print(Text(encodable(console, note), "dim"))


def _rich_table(columns: list[ShownColumn], room: int) -> RichTable:
    widths = [column.width for column in columns]
    is_text = [own.column.is_text for own in columns]
    # Text gets any spare room first, then the headings.
    for at in sorted(range(len(columns)), key=lambda at: not is_text[at]):
        spare, wish = room - span(widths), columns[at].full_width - widths[at]
        widths[at] += max(0, min(spare, wish)) if is_text[at] or wish <= spare else 0
    drawn = RichTable(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
        width=span(widths),
    )
    for own, width in zip(columns, widths, strict=True):
        drawn.add_column(
            Text(own.column.title),
            justify="left" if own.column.is_text else "right",
            width=width,
            overflow="fold",
        )
    texts = (
        [
            Text(cell, status_style(cell) if own.column.style == "status" else "")
            for cell in own.cells
        ]
        for own in columns
    )
    for cells in zip(*texts, strict=True):
        drawn.add_row(*cells)
    return drawn
