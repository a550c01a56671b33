"""How wide a table's columns are, and how one that is too wide is split."""

from collections.abc import Iterator
from dataclasses import dataclass

from rich.cells import cell_len

from riskrun.record.sections import Column

WIDEST_TEXT = 30
_GAP = 2


@dataclass(frozen=True)
class ShownColumn:
    column: Column
    cells: list[str]

    @property
    def width(self) -> int:
        """The least width: headings wrap between words, and long text folds."""
        least = max(map(cell_len, [*self.cells, *self.column.title.split()]), default=0)
        return min(least, WIDEST_TEXT) if self.column.is_text else least

    @property
    def full_width(self) -> int:
        return max(map(cell_len, [self.column.title, *self.cells]))


def span(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def parts_within(columns: list[ShownColumn], keys: int, room: int) -> Iterator[list[ShownColumn]]:
    """Each part repeats the first `keys` columns, and has at least one more."""
    part = columns[:keys]
    for column in columns[keys:]:
        if len(part) > keys and span([c.width for c in (*part, column)]) > room:
            yield part
            part = columns[:keys]
        part.append(column)
    yield part
