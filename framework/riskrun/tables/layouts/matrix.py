"""A square table of numbers: full, a triangle, or one row for each pair."""

from collections.abc import Sequence
from itertools import groupby
from typing import TypeAlias

import numpy as np

from riskrun.core import limits
from riskrun.core.arrays import Floats, Indices
from riskrun.core.errors import listing
from riskrun.tables.cells.numbers import NumberReader
from riskrun.tables.cells.spelling import is_quantity, is_word
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.header import Header
from riskrun.tables.layouts.where import nothing_wanted, wanted_rows, where_columns
from riskrun.tables.source import TableSource
from riskrun.tables.words import NOTE, RULE, is_summary, plain, quoted

Matrix: TypeAlias = tuple[list[str] | None, list[list[float]]]
_TOO_LARGE = "this matrix is over the limit of 5,000 factors; use fewer"


def holds_matrix(grid: Grid) -> bool:
    """Whether a sheet's numbers are about as many across as down."""
    counts = [sum(map(is_quantity, cells)) for _, cells in grid.rows(limits.MAX_FACTORS)]
    down = np.count_nonzero(counts)
    return bool(down > 1 and abs(down - max(counts)) <= 1 + down // 4)


def matrix_of(grid: Grid, source: TableSource) -> tuple[Matrix, Indices, list[int]]:
    """The names, if there are any, and the rows: full, or the lower triangle. Then its cells."""
    if grid.widths.max(initial=0) > limits.MAX_FACTORS + 10:
        raise grid.error(_TOO_LARGE, int(np.argmax(grid.widths)))
    header, body = _header_and_body(grid)
    rows = body[wanted_rows(grid, header, body, source)]
    if not len(rows):
        raise nothing_wanted(grid, header, body, source)
    filters = where_columns(header, source)
    columns = [at for at in range(grid.widths[rows].max()) if at not in filters]
    while len(columns) > 1 and not any(_texts(grid, columns[0], rows)):
        del columns[0]
    numbers = NumberReader(grid, rows, source.decimal)
    if _is_by_pairs(grid, rows, columns):
        value = header.columns(source.value_column or "") or columns[2:]
        return _from_pairs(numbers, rows, columns[0], columns[1], value[0]), rows, value[:1]
    if len(rows) > limits.MAX_FACTORS:
        raise grid.error(_TOO_LARGE, rows[limits.MAX_FACTORS])
    names, rows, columns = _labelled_both_ways(grid, header, rows, columns) or _labelled_one_way(
        grid, header, rows, columns
    )
    values = [numbers.values(column) for column in numbers.columns(columns, rows)]
    numbered = _checked(grid, np.array(values).reshape(-1, len(rows)).T, rows, columns)
    return (names, numbered), rows, columns


def _texts(grid: Grid, column: int, rows: Indices) -> list[str]:
    return [plain(text) for text in grid.column(column, rows).texts()]


def _header_and_body(grid: Grid) -> tuple[Header, Indices]:
    """The longest run of rows with numbers, and the row of names above it."""
    kinds = [
        (row, _is_body(cells)) for row, cells in grid.rows() if not all(map(RULE.fullmatch, cells))
    ]
    runs = [(valued, [row for row, _ in run]) for valued, run in groupby(kinds, lambda k: k[1])]
    sizes = [len(rows) * valued for valued, rows in runs]
    if not any(sizes):
        raise grid.error("there are no numbers in this table; write a matrix", 0)
    at = max(range(len(runs)), key=lambda run: (sizes[run], run))
    rows = np.array(runs[at][1])
    for other, size in enumerate(sizes):
        if other != at and size > 1 and (other > at or size >= len(rows) - 1):
            second = runs[max(at, other)][1][0]
            raise grid.error("more rows of numbers start here; keep one matrix in a table", second)
    # Names like the tenors 1, 2 and 5 are numbers too.
    for skipped, row in enumerate(rows[:-1][:10].tolist()):
        corner, *names = cells = grid.row(row)
        below = rows[skipped + 1 :]
        if not is_quantity(corner) and sorted(filter(None, names)) == sorted(
            _texts(grid, 0, below)
        ):
            return Header({row: cells}), below
    above = Header({row: grid.row(row) for row in (runs[at - 1][1] if at else [])})
    if not above.width and at + 1 < len(runs):
        # The names of a triangle are often under it.
        row = runs[at + 1][1][0]
        names = list(filter(None, grid.row(row)))
        if len(names) >= max(len(rows), 2) and not NOTE.match(names[0]):
            return Header({row: grid.row(row)}), rows
    return Header({} if above.main is None else {above.main: above.rows[above.main]}), rows


def _is_body(cells: Sequence[str]) -> bool:
    label, *others = filter(None, cells)
    is_remark = len(others) == 1 and (label.endswith(":") or (" " in label and is_summary(label)))
    return any(map(is_quantity, cells)) and not is_remark


def _labelled_both_ways(
    grid: Grid, header: Header, rows: Indices, columns: list[int]
) -> tuple[list[str] | None, Indices, list[int]] | None:
    """The names, with the row and the column of each, if a column repeats the header's names."""
    first = grid.row(rows[0])
    candidates = [at for at in columns if at < len(first) and header.columns(first[at])]
    candidates = candidates or [at for at in columns[:1] if header.width]
    for label_column in candidates[:3]:
        labels = _texts(grid, label_column, rows)
        if 2 * sum(bool(header.columns(label)) for label in labels) >= len(labels):
            break
    else:
        return None
    # Some programs leave out the corner, so that each name is one cell too far to the left.
    shift = int(any(label_column in header.columns(label) for label in labels))
    row_of: dict[int, int] = {}
    for label, row in zip(labels, rows.tolist(), strict=True):
        found = header.columns(label)
        if not found and is_summary(label):
            continue
        if not found:
            names = [header.label(at) for at in range(header.width) if at != label_column - shift]
            message = f"the row {quoted(label)} has no column; name it as one of {listing(names)}"
            raise grid.error(message, row, label_column)
        if len(found) > 1 or found[0] in row_of:
            raise grid.error(
                f"{quoted(label)} has two rows or columns; delete one", row, label_column
            )
        row_of[found[0]] = row
    named = sorted(row_of)
    return (
        [header.label(at) for at in named],
        np.array([row_of[at] for at in named]),
        [at + shift for at in named],
    )


def _labelled_one_way(
    grid: Grid, header: Header, rows: Indices, columns: list[int]
) -> tuple[list[str] | None, Indices, list[int]]:
    """The names from the first column or from the header, if either has them."""
    labels = _texts(grid, columns[0], rows)
    if 2 * sum(map(is_word, labels)) > len(labels):
        if sum(bool(header.over(at)) for at in columns[1:]) >= max(len(rows), 2):
            raise grid.error(
                "the rows and the columns have different names; make them the same",
                rows[0],
                columns[0],
            )
        return labels, rows, columns[1:]
    counts_rows = labels in ([str(n + start) for n in range(len(rows))] for start in (0, 1))
    if counts_rows and header.width and not header.over(columns[0]):
        columns = columns[1:]
    names = [header.label(at) for at in range(header.width) if header.over(at)]
    if len(names) < 2 and len(names) != len(rows):
        return None, rows, columns
    if len(names) != len(rows):
        message = f"there are {len(names)} names for {len(rows)} rows; make the matrix square"
        raise grid.error(message, header.main or 0)
    return names, rows, columns


def _checked(grid: Grid, values: Floats, rows: Indices, columns: list[int]) -> list[list[float]]:
    size = len(rows)
    for row, column in np.argwhere(~np.isnan(values[:, size:]))[:1]:
        message = f"this row has more numbers than the matrix has rows ({size}); make it square"
        raise grid.error(message, rows[row], columns[size + column])
    square = np.full((size, size), np.nan)
    square[:, : values.shape[1]] = values[:, :size]
    blank, lower = np.isnan(square), np.tri(size, dtype=bool)
    if (blank == ~lower.T).all():
        square, blank = square.T, blank.T
    if (blank == ~lower).all():
        return [row[: at + 1].tolist() for at, row in enumerate(square)]
    is_triangle = 2 * blank[~lower].sum() > (~lower).sum()
    for row, column in np.argwhere(blank == lower if is_triangle else blank)[:1]:
        raise grid.error(
            "the matrix is neither full nor a triangle here; fill in every cell, or only those up "
            "to the diagonal",
            rows[row],
            columns[column] if column < len(columns) else column,
        )
    return [row.tolist() for row in square]


def _is_by_pairs(grid: Grid, rows: Indices, columns: list[int]) -> bool:
    if not 3 <= len(columns) <= 5:
        return False
    ones, others = (_texts(grid, at, rows) for at in columns[:2])
    firsts, seconds = set(ones), set(others)
    if len(firsts) < len(rows) and firsts == seconds:
        return any(map(is_word, firsts))
    lacks_diagonal = ones != others and (len(rows) == 1 or bool(firsts & seconds))
    count = len(firsts | seconds)
    is_enough = 2 * len(rows) >= count * (count - 1) or len(firsts) < len(rows)
    return lacks_diagonal and is_enough and all(map(is_word, firsts | seconds))


def _from_pairs(numbers: NumberReader, rows: Indices, one: int, other: int, value: int) -> Matrix:
    grid = numbers.grid
    firsts, seconds = _texts(grid, one, rows), _texts(grid, other, rows)
    names = list(dict.fromkeys(firsts + seconds))
    if len(names) > limits.MAX_FACTORS:
        raise grid.error(_TOO_LARGE, rows[0])
    index = {name: at for at, name in enumerate(names)}
    square = np.full((len(names), len(names)), np.nan)
    values = numbers.values(numbers.column(value, rows))
    for row, a, b, number in zip(rows, firsts, seconds, values, strict=True):
        if not np.isnan(earlier := square[index[a], index[b]]) and earlier != number:
            message = f"{quoted(a)} and {quoted(b)} have another value above; delete one"
            raise grid.error(message, row, value)
        square[index[a], index[b]] = number
    square = np.where(np.isnan(square), square.T, square)
    if alone := [name for name, at in index.items() if np.isnan(square[at, at])]:
        raise grid.error(
            f"no row pairs {listing(map(quoted, alone))} with itself; add one for each, with 1 "
            "for a correlation or the variance for a covariance",
            rows[-1],
        )
    for a, b in np.argwhere(np.isnan(square))[:1]:
        pair = f"{quoted(names[a])} and {quoted(names[b])}"
        raise grid.error(f"there is no value for {pair}; add a row for them", rows[-1])
    return names, square.tolist()
