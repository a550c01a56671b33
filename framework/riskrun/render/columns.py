"""A table's columns for a reader: how wide they are, and how too many are split."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from rich.cells import cell_len

from riskrun.record.sections import Column

WIDEST_TEXT = 30
_GAP = 2
RESULTS_SHOWN = [
    Column("label", "Method"),
    Column("scope"),
    Column("horizon", style="number"),
    Column("confidence", style="percent"),
    Column("var", "VaR", "money"),
    Column("var_se", "± s.e.", "money"),
    Column("es", "ES", "money"),
    Column("es_se", "± s.e.", "money"),
]
"""The results' columns, where no report chooses them."""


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
    # A standard error stays beside its figure.
    for _, group in groupby(columns[keys:], lambda own: own.column.name.removesuffix("_se")):
        more = list(group)
        if len(part) > keys and span([c.width for c in (*part, *more)]) > room:
            yield part
            part = columns[:keys]
        part += more
    yield part
