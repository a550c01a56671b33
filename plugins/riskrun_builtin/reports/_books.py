"""The books of a scenario, as reports name them."""

from difflib import get_close_matches

import numpy as np

from riskrun import Indices, Node, Run, Settings, folded

NO_BOOK = "(no book)"


def rows_by_name(names: list[str], declared: list[str] | None = None) -> dict[str, Indices]:
    """Where each name stands in the list. The declared ones come first, even if they are absent."""
    rows: dict[str, list[int]] = {name: [] for name in declared or ()}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    return {name: np.array(own, np.intp) for name, own in rows.items()}


def rows_by_book(run: Run) -> dict[str, Indices]:
    books = dict(run.hierarchy.books)
    _warn_of_lookalikes(run, "book", list(books))
    return books


def nodes_of(run: Run) -> list[Node]:
    """The tree, with the root first and each node before its children."""
    _warn_of_lookalikes(run, "node", list(run.hierarchy.nodes))
    return list(run.hierarchy.nodes.values())


def rows_named(run: Run, name: str, holder: Settings, *key: str) -> Indices:
    """The rows of the book or node that `holder` names at `key`."""
    if name in run.hierarchy.books:
        run.remembered("lookalike books", lambda: rows_by_book(run))
    else:
        run.remembered("lookalike nodes", lambda: nodes_of(run))
    return run.hierarchy.rows(name, holder, *key)


def indented(node: Node) -> str:
    """Its name, as a tree shows it."""
    return "  " * node.depth + node.name


def _warn_of_lookalikes(run: Run, kind: str, names: list[str]) -> None:
    """A position in a misspelt book or desk would escape its limit."""
    # Siblings share most of a path, so only a book is judged by how close it is to another.
    declared = [name for name in run.scenario.books if name in names] if kind == "book" else []
    first_spelling: dict[str, str] = {}
    apart: tuple[str, ...] = ()
    for name in names:
        twin = first_spelling.setdefault(folded(name), name)
        if twin == name and name not in declared:
            twin = next(iter(get_close_matches(name, declared, n=1, cutoff=0.85)), name)
        if twin != name and not name.startswith(apart):
            apart += (f"{name}/",)
            message = f"the {kind} '{name}' is counted apart from '{twin}'"
            run.warn("suspect_book", f"{message}; if they are one, correct the positions")
