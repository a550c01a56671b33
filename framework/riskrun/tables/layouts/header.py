"""The rows above the data: titles, metadata, and one or several rows of labels."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property

from riskrun.tables.cells.date_spelling import resembles_date
from riskrun.tables.cells.spelling import is_number, is_word
from riskrun.tables.grid import cell_at
from riskrun.tables.words import DATE_LABEL, folded, is_summary, plain


class Header:
    """The labels over each column.

    In the rows other than the main one, a label also reaches over the blanks to its right, as a
    merged cell or a title does.
    """

    def __init__(self, rows: Mapping[int, list[str]], date_columns: Collection[int] = ()) -> None:
        self.rows = rows
        self._date_columns = date_columns

    @cached_property
    def main(self) -> int | None:
        """The row that labels the most columns; of equals, the last that holds only words."""

        def rank(row: int) -> tuple[int, bool, int]:
            cells = self.rows[row]
            labels = [c for at, c in enumerate(cells) if c and at not in self._date_columns]
            return len(labels), not any(map(is_number, labels)), row

        return max(self.rows, key=rank) if len(self.rows) > 1 else next(iter(self.rows), None)

    @cached_property
    def width(self) -> int:
        """How many cells the rows have, or 0 if there are only titles."""
        width = max(map(len, self.rows.values()), default=0)
        return width if width > 1 else 0

    def over(self, column: int) -> list[str]:
        """The cells right above a column, from the top."""
        cells = (row[column] for row in self.rows.values() if column < len(row))
        return [plain(cell) for cell in cells if cell]

    def label(self, column: int) -> str:
        """A column's name in a message."""
        main = "" if self.main is None else plain(cell_at(self.rows[self.main], column))
        label = main or next(reversed(self.over(column)), f"column {column + 1}")
        return " ".join(label.split())

    def columns(self, label: str) -> list[int]:
        """The columns that have this label right above them."""
        return self._columns.get(folded(label), [])

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        found: dict[str, set[int]] = defaultdict(set)
        for cells in self.rows.values():
            for column, cell in enumerate(cells):
                if cell:
                    found[folded(cell)].add(column)
        return {label: sorted(columns) for label, columns in found.items()}

    @cached_property
    def reaches(self) -> dict[str, list[range]]:
        """For each label as written, the columns that it stands over in each place that it has."""
        found: dict[str, list[range]] = defaultdict(list)
        for row, cells in self.rows.items():
            if self._is_legend(cells):
                continue
            starts = [column for column, cell in enumerate(cells) if cell]
            for start, end in zip(starts, [*starts[1:], max(self.width, 1)], strict=False):
                is_over_dates = start in self._date_columns and not self.over(start + 1)
                stays = row == self.main and not is_over_dates
                found[plain(cells[start])].append(range(start, start + 1 if stays else end))
        return found

    def _is_legend(self, cells: list[str]) -> bool:
        """Whether a row starts with a series' label, so that all of it is about that one."""
        return bool(cells[0] and cell_at(cells, 1)) and cells[0] in self._last_labels - {*cells[1:]}

    @cached_property
    def _last_labels(self) -> set[str]:
        return {*self.rows[max(self.rows)][1:]}

    def is_repeated_by(self, cells: list[str]) -> bool:
        """Whether a row further down is a header too, perhaps for other columns."""
        filled = [cell for cell in cells if cell]
        corner = cell_at(cells, min(self._date_columns))
        if (
            len(filled) > 1
            and not resembles_date(corner)
            and any(folded(cell) in self.date_labels for cell in filled)
        ):
            return True
        labels = [c for at, c in enumerate(cells) if c and at not in self._date_columns]
        if not labels or cells in self.rows.values():
            return bool(labels)
        if not all(map(is_word, labels)) or len(set(labels)) < len(labels) or is_summary(corner):
            return False
        # A remark must not pass for a header, nor a header for a remark.
        shared = sum(bool(self.columns(label)) for label in labels)
        is_headed = DATE_LABEL.fullmatch(corner) or not (corner or self.date_labels)
        return shared > 1 or bool(is_headed) or len(labels) >= max(self.width - 1, 2)

    @cached_property
    def date_labels(self) -> set[str]:
        """What the date columns are called, from the main row down."""
        below = [cells for row, cells in self.rows.items() if row >= (self.main or 0)]
        return {
            folded(cells[c]) for cells in below for c in self._date_columns if cell_at(cells, c)
        }

    def continues(self, earlier: "Header") -> bool:
        """Whether this only repeats an earlier header, or some of its rows, as on a new page."""
        mine, theirs = list(self.rows.values()), list(earlier.rows.values())
        fresh = [cells for cells in mine if cells not in theirs]
        if not fresh or self.main is None or self.rows[self.main] in fresh:
            return not fresh
        # A new title may name another series, unless the names are in rows that are left out.
        left_out = [cells for cells in theirs if cells not in mine and sum(map(bool, cells)) > 1]
        return bool(left_out) and all(sum(map(bool, cells)) == 1 for cells in fresh)
