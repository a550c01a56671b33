"""Today's book under a move that happens at once: a given one, or the history's worst."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from riskrun import Book, Changes, Floats, Market, Moves, Spot


def position_losses(book: Book, spot: Spot, changes: Floats) -> Floats:
    losses: Floats = book.position_losses(Moves(spot, changes[None], 0.0))[0]
    return losses


def book_losses(book: Book, spot: Spot, changes: Floats) -> Floats:
    """The whole book's loss under each row of changes."""
    return book.revaluation(spot, 0.0)(Moves(spot, changes, 0.0))


def losses_alone(book: Book, market: Market, changes: Floats) -> Floats:
    """From each factor's change alone. A par quote's is by its delta, as no curve may fit it."""
    is_quote = np.zeros(len(changes), bool)
    for curve in market.curves.values():
        is_quote[curve.factors] = curve.curve.is_derived
    in_full = book_losses(book, market.spot, np.diag(np.where(is_quote, 0.0, changes)))
    return np.where(is_quote, -book.deltas(market.spot) * changes, in_full)


@dataclass(frozen=True)
class BadDay:
    date: date
    loss: float
    by_position: Floats


def worst_days(book: Book, market: Market, past: Changes, count: int) -> list[BadDay]:
    """The largest losses under the past changes, the worst first."""
    losses, dates, found = book_losses(book, market.spot, past.values), market.dates, []
    for row in np.argsort(-losses, kind="stable")[:count]:
        if losses[row] <= 0:
            break
        day = past.dates[row]
        # Asked for again, for its warnings: a wrong price makes a very bad day.
        changes = market.move_between(dates[np.searchsorted(dates, day) - 1], day)
        found.append(BadDay(day.item(), losses[row], position_losses(book, market.spot, changes)))
    return found
