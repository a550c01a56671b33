"""The books and the nodes that a trade touches."""

import numpy as np

from riskrun import TOTAL, Hierarchy, Indices, Run, Trade
from riskrun_builtin.analytics.decisions.cases import Case

_NONE: Indices = np.zeros(0, np.intp)


class Placed:
    """A trade in the firm's tree, of which it may bring new parts."""

    def __init__(self, run: Run, name: str, trade: Trade) -> None:
        self._name, self._book, self._firm = name, trade.book, run.hierarchy
        self._own = Hierarchy.of(trade.book.positions, run.scenario.hierarchy, ())

    def touched(self) -> dict[str, Case]:
        """By name: the whole, each node before its children, and books if they are no level."""
        firm, own = self._firm, self._own
        cases = {
            path: self._case(path, known.rows if (known := firm.nodes.get(path)) else _NONE, n.rows)
            for path, n in own.nodes.items()
        }
        if "book" not in map(str.casefold, firm.tiers):
            for book in dict.fromkeys(filter(None, (p.book for p in self._book.positions))):
                name = f"{book} (book)" if book in cases or book in firm.nodes else book
                cases[name] = self._case(name, firm.books.get(book, _NONE), own.books[book])
        return cases

    def under(self, name: str | None) -> Case:
        """In the whole, or in a book or node that the firm has. It may add nothing there."""
        firm, own = self._firm, self._own
        if name is None:
            return self._case(TOTAL, firm.root.rows, own.root.rows)
        return self._case(name, firm.rows(name), own.rows(name) if own.knows(name) else _NONE)

    def _case(self, node: str, held: Indices, added: Indices) -> Case:
        where = "" if node == TOTAL else f"in '{node}' "
        return Case(held, self._book, added, f"{where}after the trade '{self._name}'")
