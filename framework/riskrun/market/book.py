"""The market book: every position, held in one batch per type."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.checks import checked
from riskrun.core.errors import InputError, Problems, listing
from riskrun.market.market import Market
from riskrun.market.moves import Moves, Spot
from riskrun.market.position import Deltas, Gammas, Holdings, Position, Pricer
from riskrun.market.settled import SettledHoldings


@dataclass(frozen=True)
class Batch:
    """The positions of one type, and where each stands in the book."""

    type: type[Position]
    holdings: Holdings
    rows: Indices


@dataclass(frozen=True)
class Revaluation:
    """The book's loss on each path. It holds no positions, and pickles."""

    pricers: Sequence[tuple[type[Position], Pricer]]
    ages: bool = True

    def __call__(self, moves: Moves) -> Floats:
        moves = moves if self.ages else moves.at_once()
        losses = np.zeros(moves.paths)
        for kind, pricer in self.pricers:
            losses -= checked(pricer(moves), losses.shape, kind, "profits")
        return losses


@dataclass(frozen=True)
class Book:
    """Positions with their quantities fixed. Every array of positions is in their order."""

    positions: Sequence[Position]
    ids: Sequence[str]
    batches: Sequence[Batch]
    ages: bool = True
    """False if its positions stay as old as they are, however many years a move takes."""

    @classmethod
    def of(cls, positions: Sequence[Position], market: Market) -> Self:
        settlements: dict[int, Mapping[str, float]] = {}
        rows_by_type: dict[tuple[type[Position], bool], list[int]] = {}
        batches, problems = [], Problems()
        for row, position in enumerate(positions):
            try:
                paid = position.paid_if_ending_today(market) if market.settles else None
            except InputError as error:
                problems.add(error)
                continue
            if paid is not None:
                settlements[row] = paid
            rows_by_type.setdefault((type(position), paid is not None), []).append(row)
        for (kind, has_ended), rows in rows_by_type.items():
            with problems.gathered():
                if has_ended:
                    holdings: Holdings = SettledHoldings.of([settlements[r] for r in rows], market)
                else:
                    holdings = kind.hold([positions[row] for row in rows], market)
                batches.append(Batch(kind, holdings, np.array(rows)))
        problems.raise_any()
        ids = _ids(positions)
        if settlements:
            ended = listing(ids[row] for row in settlements)
            market.warn("matured", f"these end today, and count as the cash that they pay: {ended}")
        return cls(positions, ids, batches, market.ages)

    @classmethod
    def joined(cls, books: Sequence["Book"]) -> "Book":
        """The positions of several books of one market, in their order."""
        ids: list[str] = []
        batches = []
        for book in books:
            batches += [replace(batch, rows=batch.rows + len(ids)) for batch in book.batches]
            ids += book.ids
        positions = [position for book in books for position in book.positions]
        return Book(positions, ids, batches, all(book.ages for book in books))

    def select(self, rows: Sequence[int] | Indices) -> "Book":
        """A book of these positions alone, in the order of this one."""
        chosen, batches = np.unique(np.asarray(rows, np.intp)), []
        for batch in self.batches:
            kept = np.flatnonzero(np.isin(batch.rows, chosen))
            if len(kept):
                new_rows = np.searchsorted(chosen, batch.rows[kept])
                batches.append(Batch(batch.type, batch.holdings.select(kept), new_rows))
        positions, ids = [self.positions[r] for r in chosen], [self.ids[r] for r in chosen]
        return Book(positions, ids, batches, self.ages)

    def values(self, spot: Spot) -> Floats:
        """Each position's value."""
        values = np.zeros(len(self.positions))
        for batch in self.batches:
            found = batch.holdings.values(spot)
            values[batch.rows] = checked(found, batch.rows.shape, batch.type, "values")
        return values

    def revaluation(self, spot: Spot, years: float) -> Revaluation:
        """The function from moves to the whole book's loss, `years` later."""
        years = years if self.ages else 0.0
        pricers = [(batch.type, batch.holdings.netted(spot, years)) for batch in self.batches]
        return Revaluation(pricers, self.ages)

    def revaluation_by_group(
        self, spot: Spot, years: float, groups: Indices, count: int
    ) -> Callable[[Moves], Floats]:
        """The same for each of `count` groups (groups x paths), given each position's group."""
        years, parts = years if self.ages else 0.0, []
        for batch in self.batches:
            held, own = np.unique(groups[batch.rows], return_inverse=True)
            pricer = batch.holdings.netted_by_group(spot, years, own, len(held))
            parts.append((batch.type, held, pricer))

        def revalued(moves: Moves) -> Floats:
            moves = moves if self.ages else moves.at_once()
            losses = np.zeros((count, moves.paths))
            for kind, held, pricer in parts:
                profits = checked(pricer(moves), (moves.paths, len(held)), kind, "profits")
                losses[held if len(held) < count else slice(None)] -= profits.T
            return losses

        return revalued

    def position_losses(self, moves: Moves) -> Floats:
        """Each position's loss on each path (paths x positions). Ask for few paths at a time."""
        moves = moves if self.ages else moves.at_once()
        losses = np.zeros((moves.paths, len(self.positions)))
        for batch in self.batches:
            shape = (moves.paths, len(batch.rows))
            profits = checked(batch.holdings.profits(moves), shape, batch.type, "profits")
            losses[:, batch.rows] = -profits
        return losses

    def position_deltas(self, spot: Spot) -> Deltas:
        """The derivative of each position's value by each factor's change."""
        parts = []
        for batch in self.batches:
            found = batch.holdings.deltas(spot)
            values = checked(found.values, found.factors.shape, batch.type, "deltas")
            parts.append((batch.rows[found.positions], found.factors, values))
        return Deltas.joined(parts)

    def position_gammas(self, spot: Spot) -> Gammas:
        """The second derivatives of each position's value."""
        parts = []
        for batch in self.batches:
            found = batch.holdings.gammas(spot)
            values = checked(found.values, found.first.shape, batch.type, "gammas")
            parts.append((batch.rows[found.positions], found.first, found.second, values))
        return Gammas.joined(parts)

    def deltas(self, spot: Spot) -> Floats:
        """The derivative of the book's value by each factor's change."""
        found = self.position_deltas(spot)
        return np.bincount(found.factors, found.values, len(spot.levels)).astype(float)


def _ids(positions: Sequence[Position]) -> list[str]:
    """Each position's own id; else its subject, with its number in the book if that is shared."""
    names = [position.id or position.subject() for position in positions]
    uses = Counter(names)
    return [
        name if position.id or uses[name] == 1 else f"{name} #{row + 1}"
        for row, (position, name) in enumerate(zip(positions, names, strict=True))
    ]
