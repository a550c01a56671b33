"""The books of a scenario, as reports name them."""

from difflib import get_close_matches

import numpy as np

from riskrun import Indices, Run, folded, suggestion

NO_BOOK = "(no book)"


def rows_by_name(names: list[str], declared: list[str] | None = None) -> dict[str, Indices]:
    """Where each name stands in the list. The declared ones come first, even if they are absent."""
    rows: dict[str, list[int]] = {name: [] for name in declared or ()}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    return {name: np.array(own, np.intp) for name, own in rows.items()}


def rows_by_book(run: Run) -> dict[str, Indices]:
    positions = run.book.positions if run.scenario.has_market else ()
    declared = run.scenario.books
    books = rows_by_name([position.book or NO_BOOK for position in positions], declared)
    _warn_of_lookalikes(run, list(books), declared)
    return books


def _warn_of_lookalikes(run: Run, books: list[str], declared: list[str]) -> None:
    """A position in a misspelt book would escape that book's limit."""
    first_spelling: dict[str, str] = {}
    for book in books:
        twin = first_spelling.setdefault(folded(book), book)
        if twin == book and book not in declared:
            twin = next(iter(get_close_matches(book, declared, n=1, cutoff=0.85)), book)
        if twin != book:
            message = f"the book '{book}' is counted apart from '{twin}'"
            run.warn("suspect_book", f"{message}; if they are one, correct the positions")


def unknown_book(name: str, books: list[str]) -> str:
    remedy = "declare it under `books` if it holds nothing today"
    if named := [book for book in books if book != NO_BOOK]:
        return f"there is no book '{name}'; {remedy}, or {suggestion(name, named)}"
    return f"there is no book '{name}', as no position has a `book`; give them one, or {remedy}"
