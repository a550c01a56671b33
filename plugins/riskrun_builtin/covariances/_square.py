"""Reads a symmetric matrix that is written in full, as a lower triangle, or as a table."""

from collections import Counter

import numpy as np

from riskrun import Floats, Run, Settings, TableSource, listing


def square_matrix(
    owner: Settings, key: str, names: list[str] | None, run: Run
) -> tuple[list[str], Floats]:
    """The matrix under `owner`'s key, in the order of `names` or else of its own labels."""
    written = getattr(owner, key)
    labels, rows = (
        run.tables.matrix(written) if isinstance(written, TableSource) else (None, written)
    )
    order = labels or names
    if order is None:
        raise owner.error("this table has no labels; add `names`", key)
    if repeated := [name for name, count in Counter(order).items() if count > 1]:
        raise owner.error(f"{listing(repeated)} stands twice among the names; keep one", key)
    matrix = _filled(owner, key, rows, order)
    if names is None or names == order:
        return order, matrix
    if missing := [name for name in names if name not in order]:
        raise owner.error(f"this table lacks {listing(missing)}; it has {listing(order)}", key)
    picked = [order.index(name) for name in names]
    return names, matrix[np.ix_(picked, picked)]


def _filled(owner: Settings, key: str, rows: list[list[float]], names: list[str]) -> Floats:
    size = len(names)
    if len(rows) != size:
        message = f"there are {len(rows)} rows for {size} names; give one row for each"
        raise owner.error(message, key)
    is_triangle = size > 1 and len(rows[0]) == 1
    matrix = np.zeros((size, size))
    for at, row in enumerate(rows):
        if len(row) != (needed := at + 1 if is_triangle else size):
            message = f"the row of {names[at]} has {len(row)} numbers; give it {needed}"
            raise owner.error(message, key, at)
        matrix[at, :needed] = row
    if is_triangle:
        return matrix + np.tril(matrix, -1).T
    scale = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    for row, column in np.argwhere(np.tril(np.abs(matrix - matrix.T) > 1e-6 * scale))[:1]:
        raise owner.error(
            f"{names[row]} with {names[column]} is {matrix[row, column]:g}, but the other way "
            f"round it is {matrix[column, row]:g}; make them equal, or write a lower triangle",
            key,
            int(row),
            int(column),
        )
    return (matrix + matrix.T) / 2
