"""The firm's tree of divisions, desks and books, and the positions that a name stands for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskrun.core.arrays import Indices
from riskrun.core.component import Settings
from riskrun.core.errors import InputError, listing, suggestion
from riskrun.market.position import Position

ROOT = "total"
Names = tuple[str, ...]
_NO_NAME = re.compile(r"-*|#?n/a|#\S+[!?]|null|none|nan|\(no .+\)", re.IGNORECASE)
"""What stands where a label is missing, or where an export failed to look one up."""


@dataclass(frozen=True, eq=False)
class Node:
    """A part of the firm, with every position under it."""

    names: Names
    """One for each tier, from the top down to its own. The root has none."""
    rows: Indices

    @property
    def path(self) -> str:
        return "/".join(self.names) or ROOT

    @property
    def name(self) -> str:
        return self.names[-1] if self.names else ROOT

    @property
    def depth(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Hierarchy:
    """A book's positions by book and by node, whose names are exact, in letter case too."""

    tiers: Sequence[str]
    nodes: Mapping[str, Node]
    """By path: the root first, and each node before its children, who share out its rows."""
    books: Mapping[str, Indices]
    """The declared books first. Positions without one are under `(no book)`."""

    @classmethod
    def of(cls, positions: Sequence[Position], tiers: Sequence[str], books: Sequence[str]) -> Self:
        """`books` are the names of books and nodes that exist even when they hold nothing."""
        under: dict[Names, list[int]] = {(): list(range(len(positions)))}
        by_book: dict[str, list[int]] = {}
        for row, position in enumerate(positions):
            by_book.setdefault(_name_at(position, "book"), []).append(row)
            for names in _lineage(tuple(_name_at(position, tier) for tier in tiers)):
                under.setdefault(names, []).append(row)
        for name in books:
            if name not in by_book:
                for names in _lineage(_empty_node(name, under, len(tiers))):
                    under.setdefault(names, [])
        nodes = _by_path(under)
        declared: dict[str, list[int]] = {
            name: [] for name in books if name in by_book or not (tiers and name in nodes)
        }
        rows = {name: np.array(own, np.intp) for name, own in (declared | by_book).items()}
        return cls(tiers, nodes, rows)

    @property
    def root(self) -> Node:
        return self.nodes[ROOT]

    def rows(self, name: str, holder: Settings | None = None, *key: str | int) -> Indices:
        """The rows of the book or node so named. An error is placed at `key` of the `holder`."""
        book, node = self.books.get(name), self.node(name)
        if book is not None and (node is None or np.array_equal(book, node.rows)):
            return book
        if book is None and node is not None:
            return node.rows
        message = self._unknown(name) if book is None else self._ambiguous(name)
        raise holder.error(message, *key) if holder else InputError(message)

    def knows(self, name: str) -> bool:
        return name in self.books or self.node(name) is not None

    def node(self, name: str) -> Node | None:
        """The node at this path, which may start with `total/`."""
        if not self.tiers:
            return None
        return self.nodes.get(name) or self.nodes.get(name.removeprefix(f"{ROOT}/"))

    def might_be(self, node: Node) -> list[Node]:
        """The other nodes whose positions could be this one's, but for a label that they lack."""
        others = (o for o in self.nodes.values() if o.depth == node.depth and o is not node)
        return [o for o in others if all(map(_might_mean, o.names, node.names))]

    @property
    def bookless(self) -> list[int]:
        """The rows that have no book, or only something like `#N/A` for one."""
        unnamed = (rows for book, rows in self.books.items() if _NO_NAME.fullmatch(book.strip()))
        return [row for rows in unnamed for row in rows.tolist()]

    def _unknown(self, name: str) -> str:
        remedy = "declare it under `books` if it holds nothing today"
        books = [book for book in self.books if book != _missing("book")]
        if self.tiers:
            paths = [path for path in self.nodes if path.casefold().endswith(f"/{name.casefold()}")]
            meant = f"write its path, {listing(paths, 5)}" if paths else None
            meant = meant or suggestion(name, [*self.nodes, *books])
            return f"there is no node or book '{name}'; {remedy}, or {meant}"
        if "/" in name:
            remedy = f"add a `hierarchy` if it is a node's path, {remedy}"
        if books:
            return f"there is no book '{name}'; {remedy}, or {suggestion(name, books)}"
        fault = f"there is no book '{name}', as no position has a `book`"
        return f"{fault}; give them one, or {remedy}"

    def _ambiguous(self, name: str) -> str:
        rows, remedy = self.books[name], "or rename the book"
        for path, node in reversed(list(self.nodes.items())):
            if node.name == name and np.array_equal(node.rows, rows):
                remedy = f"or '{path}' for the book"
        fault = f"'{name}' is both a book and a node, and they hold different positions"
        return f"{fault}; write '{ROOT}/{name}' for the node, {remedy}"


def _missing(tier: str) -> str:
    return f"(no {tier})"


def _might_mean(name: str, other: str) -> bool:
    return name == other or bool(_NO_NAME.fullmatch(name.strip()))


def _name_at(position: Position, tier: str) -> str:
    """A tier is found among the labels in any letter case, as a table's heading may have it."""
    if (key := tier.casefold()) == "book":
        return position.book or _missing(tier)
    found = (text for label, text in position.labels.items() if label.casefold() == key)
    return position.labels.get(tier) or next(found, "") or _missing(tier)


def _lineage(names: Names) -> Iterator[Names]:
    return (names[:depth] for depth in range(1, len(names) + 1))


def _empty_node(path: str, known: Mapping[Names, object], tiers: int) -> Names:
    """Where a declared path hangs from the deepest known node that it starts with, if any does."""
    above = [names for names in known if names and f"{path}/".startswith("/".join(names) + "/")]
    if not above:
        return ()
    parent = max(above, key=len)
    rest = path[len("/".join(parent)) + 1 :]
    if not rest or len(parent) == tiers:
        return ()
    return (*parent, *rest.split("/", tiers - len(parent) - 1))


def _by_path(under: Mapping[Names, list[int]]) -> dict[str, Node]:
    """Depth first, with siblings in the order in which the positions bring them."""
    first_seen = {names: at for at, names in enumerate(under)}
    nodes: dict[str, Node] = {}
    for names in sorted(under, key=lambda names: [first_seen[n] for n in _lineage(names)]):
        node = Node(names, np.array(under[names], np.intp))
        if (twin := nodes.setdefault(node.path, node)) is not node:
            one, other = (" > ".join(n.names) or "the root" for n in (twin, node))
            fault = f"two nodes have the path '{node.path}': {one}, and {other}"
            raise InputError(f"{fault}; rename one of them", key=("hierarchy",))
    return nodes
