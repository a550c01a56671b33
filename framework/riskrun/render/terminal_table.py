"""Draws a table in a terminal. One that is too wide is split, and no number is ever cut."""

from collections.abc import Iterator
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segments
from rich.table import Table as RichTable
from rich.text import Text

from riskrun.record.sections import Table
from riskrun.render.cells import column_cells, left_out
from riskrun.render.text import printable

_GAP = 2
_WIDEST_TEXT = 30


@dataclass(frozen=True)
class _Drawn:
    heading: str
    cells: list[str]
    is_text: bool

    @property
    def width(self) -> int:
        """The least width: headings wrap between words, and long text folds."""
        cells = max(map(cell_len, self.cells), default=0)
        word = max(map(cell_len, self.heading.split()), default=0)
        return min(max(cells, word), _WIDEST_TEXT) if self.is_text else max(cells, word)

    @property
    def full_width(self) -> int:
        return max(map(cell_len, [self.heading, *self.cells]))


def print_table(console: Console, table: Table) -> None:
    def encodable(text: str) -> str:
        return printable(text.replace("±", "+/-") if console.options.ascii_only else text)

    rows = table.rows[: table.shown]
    more = left_out(table, table.shown, "--json and --out give all")
    columns = [
        _Drawn(encodable(column.title), column_cells(column, rows), column.is_text)
        for column in table.columns
    ]
    for index, part in enumerate(_parts(columns, table.keys, console.width) if rows else ()):
        if index:
            console.print()
        drawn = _rich_table(part, console.width)
        # Rich would squeeze a table that is wider than the screen; a long line is the lesser evil.
        options = console.options.update_width(max(console.width, drawn.width or 0))
        console.print(Segments(console.render(drawn, options)), crop=False)
    for note in filter(None, ("" if rows else "None.", more, table.note)):
        console.print(Text(encodable(note), "dim"))


def _span(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _parts(columns: list[_Drawn], keys: int, room: int) -> Iterator[list[_Drawn]]:
    part = columns[:keys]
    for column in columns[keys:]:
        if len(part) > keys and _span([c.width for c in (*part, column)]) > room:
            yield part
            part = columns[:keys]
        part.append(column)
    yield part


def _rich_table(columns: list[_Drawn], room: int) -> RichTable:
    widths = [column.width for column in columns]
    # Text gets any spare room first, then the headings.
    for at in sorted(range(len(columns)), key=lambda at: not columns[at].is_text):
        spare, wish = room - _span(widths), columns[at].full_width - widths[at]
        widths[at] += max(0, min(spare, wish)) if columns[at].is_text or wish <= spare else 0
    drawn = RichTable(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
        width=_span(widths),
    )
    for column, width in zip(columns, widths, strict=True):
        drawn.add_column(
            Text(column.heading),
            justify="left" if column.is_text else "right",
            width=width,
            overflow="fold",
        )
    for cells in zip(*(column.cells for column in columns), strict=True):
        drawn.add_row(*map(Text, cells))
    return drawn
