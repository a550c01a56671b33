"""Risk that escapes what the scenario meant to hold it to."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.checks import checked
from riskrun.core.errors import InputError, suggestion
from riskrun.core.pasteable import as_flow
from riskrun.market.position import Position

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_LARGEST_ADJUSTMENT = 0.15


def check_hierarchy(run: "Run") -> None:
    """A level that no position has is a misspelt one."""
    positions, levels = run.book.positions, run.scenario.hierarchy
    if not (positions and levels):
        return
    labels = sorted({label for position in positions for label in position.labels})
    for at, level in enumerate(levels):
        if level.casefold() not in map(str.casefold, (*labels, "book")):
            fault = f"no position has the label '{level}'; give it under `labels` or as a column"
            meant = suggestion(level, [*labels, "book"])
            raise InputError(f"{fault}, or {meant}", key=("hierarchy", at))
    _ = run.hierarchy


def warn_of_unknown_books(run: "Run") -> None:
    """A position in a book of another name would escape its desk's limit."""
    books = run.scenario.books
    strays: dict[str, list[Position]] = defaultdict(list)
    nodes = [node for book in books if (node := run.hierarchy.node(book))]
    under_listed_nodes = {row for node in nodes for row in node.rows.tolist()}
    for row, position in enumerate(run.book.positions if books else ()):
        if position.book and position.book not in books and row not in under_listed_nodes:
            strays[position.book].append(position)
    for book, positions in strays.items():
        meant = suggestion(book, books)
        run.warn(
            "unknown_book",
            f"the book '{book}' holds {len(positions):,} of the positions, and is not among the "
            f"`books`; write `books: {as_flow([*books, *strays])}`, or rename it, in a table with "
            f"`translate` ({meant})",
            subjects=[position.id or position.subject() for position in positions],
            component=positions[0],
        )


def warn_of_adjustment(run: "Run") -> None:
    """Shrinkage or a repair is meant to steady a matrix, and not to decide the figure."""
    estimator = run.scenario.covariance
    if not (
        run.uses("covariance")
        and run.market.factors
        and (found := estimator.before_adjustment(run))
    ):
        return
    name, deltas = found[0], run.book.deltas(run.market.spot)
    before = checked(found[1], run.covariance.shape, estimator, "unadjusted covariances")
    was, now = (math.sqrt(max(float(deltas @ m @ deltas), 0)) for m in (before, run.covariance))
    rounding = 1e-7 * float(np.abs(deltas) @ np.sqrt(run.covariance.diagonal()))
    if abs(now - was) > max(_LARGEST_ADJUSTMENT * was, rounding):
        run.warn(
            "adjustment_matters",
            f"the book's deviation over one {run.scenario.period} is {now:,.0f} under "
            f"`{estimator.type}`, and {was:,.0f} under {name}; the adjustment decides much of the "
            "VaR, so check which of them suits this book",
        )
