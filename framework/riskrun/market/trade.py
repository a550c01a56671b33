"""Positions that are not held, and what their factors do to the market of the book.

A factor more can change what is known of the book's own: it may have other holidays or a shorter
history, or alter a shrinkage.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.errors import listing
from riskrun.core.fields import WindowLength
from riskrun.market.book import Book
from riskrun.market.factor import Wanted
from riskrun.market.market import Market
from riskrun.market.position import Position
from riskrun.market.snapshot import FX_SUFFIX

if TYPE_CHECKING:
    from riskrun.engine.run import Run


@dataclass(frozen=True)
class Trade:
    """Positions that are not held."""

    run: "Run"
    """Today's book, in a market that has the trade's factors too."""
    book: Book
    """The trade's own positions, in that market."""
    difference: str | None = None
    """How those factors change the model of the book's own, if they do."""


def served_by(market: Market, held: Collection[Wanted]) -> Callable[[Position], bool]:
    """The test of whether a position needs nothing new of the market that serves what is `held`."""
    names = {name for need in held for name in need.names}
    # A currency's name may also be a share's, which the market lacks.
    names |= {factor.name for factor in market.factors if factor.role != "fx"}
    currencies = {market.currency, *(code for need in held for code in need.currencies)}
    currencies |= {f.currency for f in market.factors if f.role == "price" and f.currency}

    def is_served(position: Position) -> bool:
        need = position.wanted()
        return need.names <= names and need.currencies <= currencies

    return is_served


def has_same_closes(own: Market, wider: Market) -> bool:
    """Since the wider one starts. A stress episode may lie before any method's window."""
    if not (own.has_history and wider.has_history):
        return own.has_history == wider.has_history
    return np.array_equal(own.dates[-len(wider.dates) :], wider.dates)


def difference_between(
    run: "Run", wider: "Run", windows: Iterable[WindowLength], *, has_covariance: bool
) -> str | None:
    """In what a method reads of the book's own factors, once the market has more."""
    own, other = run.market, wider.market
    if not own.factors or own.names == other.names:
        return None
    columns = [
        other.fx(f.name.removesuffix(FX_SUFFIX)) if f.role == "fx" else other.index(f.name)
        for f in own.factors
    ]
    at = np.array(columns, np.intp)
    new = f"with {listing([name for name in other.names if name not in own.names], 4)}"
    for window in sorted(windows, key=str):
        was, now = own.changes(window=window), other.changes(window=window)
        if not np.array_equal(was.dates, now.dates):
            lost, gained = np.setdiff1d(was.dates, now.dates), np.setdiff1d(now.dates, was.dates)
            return f"{new}, the window loses {len(lost):,} of its dates and gains {len(gained):,}"
        if not np.allclose(was.values, now.values[:, at], rtol=1e-9, atol=1e-14):
            return f"{new}, the book's own factors have other past changes"
    if not np.array_equal(own.spot.levels, other.spot.levels[at]):
        return f"{new}, the book's own factors have other levels"
    if has_covariance:
        scales = np.sqrt(run.covariance.diagonal())
        gaps = np.abs(wider.covariance[np.ix_(at, at)] - run.covariance)
        if (gaps > 1e-9 * np.outer(scales, scales)).any():
            return f"{new}, the book's own factors have another covariance"
    return None
