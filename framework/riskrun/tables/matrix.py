"""A square table of numbers: full, a triangle, or one row for each pair."""

from collections.abc import Sequence
from itertools import groupby
from typing import TypeAlias

import numpy as np

from riskrun import limits
from riskrun.arrays import Floats, Indices
from riskrun.components.table_source import TableSource
from riskrun.errors import listing
from riskrun.tables.grid import Grid
from riskrun.tables.header import Header
from riskrun.tables.numbers import NumberReader
from riskrun.tables.rows import nothing_wanted, wanted_rows
from riskrun.tables.spelling import is_quantity, is_word
from riskrun.tables.words import RULE, folded, is_summary, plain, quoted

Matrix: TypeAlias = tuple[list[str] | None, list[list[float]]]


def matrix_of(grid: Grid, source: TableSource) -> Matrix:
    """The names, if there are any, and the rows: full, or the lower triangle."""
    header_row, rows = _body(grid)
    header = [] if header_row is None else [plain(cell) for cell in grid.row(header_row)]
    labelled = Header({} if header_row is None else {header_row: header})
    wanted = rows[wanted_rows(grid, labelled, rows, source)]
    if not len(wanted):
        raise nothing_wanted(grid, labelled, rows, source)
    rows, first = wanted, grid.row(wanted[0])
    filters = {at for label in source.where or () for at in labelled.columns(label)}
    columns = [at for at in range(grid.widths[rows].max()) if at not in filters]
    while len(columns) > 1 and not any(grid.column(columns[0], rows).distinct()[0]):
        del columns[0]
    numbers = NumberReader(grid, rows, source.decimal)
    words = [at for at in columns if at < len(first) and is_word(first[at])]
    if (
        words[:2] == columns[:2]
        and len(words) > 1
        and len(set(grid.column(words[0], rows).texts())) < len(rows)
    ):
        value = labelled.columns(source.value_column or "") or columns[2:3]
        return _from_pairs(numbers, rows, words[0], words[1], value[0] if value else words[1])
    if max(len(rows), len(columns) - 2) > limits.MAX_FACTORS:
        raise source.error(f"{grid.name} is over the limit of 5,000 factors; use fewer")
    return _from_square(numbers, rows, columns, header, header_row)


def _body(grid: Grid) -> tuple[int | None, Indices]:
    """The header's row, if any, and the longest run of rows with numbers."""
    kinds = [
        (
            row,
            any(map(is_quantity, cells)) and not (sum(map(bool, cells)) == 2 and _is_remark(cells)),
        )
        for row, cells in grid.rows()
        if not all(map(RULE.fullmatch, cells))
    ]
    runs = [(valued, [row for row, _ in run]) for valued, run in groupby(kinds, lambda k: k[1])]
    sizes = [len(rows) * valued for valued, rows in runs]
    if not any(sizes):
        raise grid.error("there are no numbers in this table; write a matrix", 0)
    at = len(sizes) - 1 - sizes[::-1].index(max(sizes))
    rows = runs[at][1]
    for other, size in enumerate(sizes):
        if other != at and size > 1 and (other > at or size >= len(rows) - 1):
            raise grid.error(
                "more rows of numbers start here; keep one matrix in a table",
                runs[max(at, other)][1][0],
            )
    for skipped in range(min(len(rows) - 1, 10)):
        if _labels_below(grid, rows[skipped], rows[skipped + 1 :]):
            return rows[skipped], np.array(rows[skipped + 1 :])
    above = runs[at - 1][1] if at else []
    header = max(above, key=lambda row: (sum(map(bool, grid.row(row))), row), default=None)
    return header, np.array(rows)


def _is_remark(cells: Sequence[str]) -> bool:
    label = next(filter(None, cells))
    return label.endswith(":") or (" " in label and is_summary(label))


def _labels_below(grid: Grid, row: int, below: Sequence[int]) -> bool:
    """Whether a row is a header of names that look like numbers, as tenors do."""
    corner, *names = grid.row(row)
    labels = grid.column(0, np.array(below)).texts()
    return not is_quantity(corner) and sorted(filter(None, names)) == sorted(labels)


def _from_square(
    numbers: NumberReader,
    rows: Indices,
    columns: list[int],
    header: list[str],
    header_row: int | None,
) -> Matrix:
    grid = numbers.grid
    labels: list[str] | None = [plain(text) for text in grid.column(columns[0], rows).texts()]
    names: list[str] | None = [header[at] for at in columns if at < len(header) and header[at]]
    assert labels is not None and names is not None
    if 2 * sum(map(is_word, labels)) > len(labels) or (
        set(labels) <= set(names) and len(names) > 1
    ):
        columns = columns[1:]
        # The corner is blank, is a word, or is left out.
        names = (
            names[1:]
            if len(names) > len(rows) and folded(names[0]) not in map(folded, labels)
            else names
        )
    else:
        labels = None
    if len(names) < len(rows) and (
        len(names) < 2 or labels and not set(map(folded, names)) & set(map(folded, labels))
    ):
        names = None
    elif (
        labels is None
        and len(names) == len(rows) + 1
        and _counts(grid.column(columns[0], rows).texts())
    ):
        names, columns = names[1:], columns[1:]
    elif (
        labels is None
        and columns[0] < len(header)
        and not header[columns[0]]
        and _counts(grid.column(columns[0], rows).texts())
    ):
        columns = columns[1:]
    if names and labels:
        rows = _in_order(grid, rows, labels, names, header_row or 0)
    elif names and len(names) != len(rows):
        raise grid.error(
            f"there are {len(names)} names for {len(rows)} rows; make the matrix square",
            header_row or 0,
        )
    if not columns:
        raise grid.error("there are no numbers beside these names; write a matrix", rows[0])
    values = np.column_stack([numbers.values(column, rows) for column in columns])
    return names or labels, _checked(grid, values, rows, columns)


def _counts(texts: list[str]) -> bool:
    return texts in ([str(n + start) for n in range(len(texts))] for start in (0, 1))


def _in_order(
    grid: Grid, rows: Indices, labels: list[str], names: list[str], header_row: int
) -> Indices:
    """The rows in the order of the columns."""
    row_of: dict[str, int] = {}
    known = set(map(folded, names))
    for label, row in zip(labels, rows.tolist(), strict=True):
        if folded(label) in row_of:
            raise grid.error(f"{quoted(label)} has a row already; delete one", row)
        if folded(label) not in known:
            raise grid.error(
                f"the row {quoted(label)} has no column; name it as one of {listing(names)}", row
            )
        row_of[folded(label)] = row
    if len(names) != len(rows):
        odd = next((name for name in names if folded(name) not in row_of), None)
        problem = f"the column {quoted(odd)} has no row" if odd else "a name heads two columns"
        raise grid.error(f"{problem}; give each name one row and one column", header_row)
    return np.array([row_of[folded(name)] for name in names])


def _checked(grid: Grid, values: Floats, rows: Indices, columns: list[int]) -> list[list[float]]:
    size = len(rows)
    beyond = np.argwhere(~np.isnan(values[:, size:]))
    if len(beyond):
        row, column = beyond[0]
        raise grid.error(
            f"this row has more numbers than the matrix has rows ({size}); make it square",
            rows[row],
            columns[size + column],
        )
    square = np.full((size, size), np.nan)
    square[:, : values.shape[1]] = values[:, :size]
    blank, lower = np.isnan(square), np.tri(size, dtype=bool)
    if size > 1 and (blank == ~lower.T).all():
        square, blank = square.T, blank.T
    if size > 1 and (blank == ~lower).all():
        return [row[: at + 1].tolist() for at, row in enumerate(square)]
    if blank.any():
        is_triangle = blank[~lower].mean() > 0.5 if size > 1 else False
        row, column = np.argwhere(blank == lower if is_triangle else blank)[0]
        raise grid.error(
            "the matrix is neither full nor a triangle here; fill in every cell, or those up to the diagonal",
            rows[row],
            columns[0] + column,
        )
    return [row.tolist() for row in square]


def _from_pairs(numbers: NumberReader, rows: Indices, one: int, other: int, value: int) -> Matrix:
    grid = numbers.grid
    firsts, seconds = (list(map(plain, grid.column(at, rows).texts())) for at in (one, other))
    names = list(dict.fromkeys(firsts + seconds))
    if len(names) > limits.MAX_FACTORS:
        raise grid.error("this table is over the limit of 5,000 factors; use fewer", rows[0])
    index = {name: at for at, name in enumerate(names)}
    square = np.full((len(names), len(names)), np.nan)
    for row, a, b, number in zip(rows, firsts, seconds, numbers.values(value, rows), strict=True):
        if not np.isnan(earlier := square[index[a], index[b]]) and earlier != number:
            raise grid.error(
                f"{quoted(a)} and {quoted(b)} have another value above; delete one", row, value
            )
        square[index[a], index[b]] = number
    square = np.where(np.isnan(square), square.T, square)
    if np.isnan(square).any():
        a, b = (quoted(names[at]) for at in np.argwhere(np.isnan(square))[0])
        raise grid.error(f"there is no value for {a} and {b}; add a row for them", rows[-1])
    return names, square.tolist()


def holds_matrix(grid: Grid) -> bool:
    """Whether a sheet's numbers are about as many across as down."""
    counts = [
        count
        for _, cells in grid.rows(limits.MAX_FACTORS)
        if (count := sum(map(is_quantity, cells)))
    ]
    return len(counts) > 1 and abs(len(counts) - max(counts)) <= 1 + len(counts) // 4
