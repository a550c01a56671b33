"""A part of the book with something added, and the losses of many such at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskrun import Book, Estimate, Floats, Indices, Moves, Revaluation, Run
from riskrun_builtin.analytics.allocation.groups import part
from riskrun_builtin.analytics.decisions.books import SetLosses, deltas_of_sets, losses_of_sets


@dataclass(frozen=True, eq=False)
class Case:
    """The rows `held` of the run's book, and with them `times` the rows `added` of a trade."""

    held: Indices
    trade: Book
    added: Indices
    about: str
    """What a warning calls the two together."""
    times: float = 1.0

    @cached_property
    def held_key(self) -> bytes:
        return self.held.tobytes()

    @property
    def key(self) -> tuple[bytes, int, bytes, float]:
        return self.held_key, id(self.trade), self.added.tobytes(), self.times

    def addition(self) -> Book:
        own = self.trade.select(self.added)
        return own if self.times == 1 else part(own, self.times)


class Compared(NamedTuple):
    """A case's figures, and the standard errors of their changes."""

    before: Estimate
    after: Estimate
    var_change_se: float | None = None
    es_change_se: float | None = None
    has_own_paths: bool = False
    """Whether `after` was simulated apart from `before`, on paths that are aimed at it."""

    @property
    def var_change(self) -> float:
        return self.after.var - self.before.var

    @property
    def es_change(self) -> float | None:
        before, after = self.before.es, self.after.es
        return None if before is None or after is None else after - before


class Parts:
    """The whole book first, then each other set of rows that is held, then each case in full."""

    def __init__(self, run: Run, book: Book, cases: Sequence[Case], horizon: float) -> None:
        self._book, self._cases = book, cases
        self._spot, self._years = run.market.spot, run.market.years(horizon)
        whole = np.arange(len(book.positions))
        held = {whole.tobytes(): whole} | {case.held_key: case.held for case in cases}
        number = {key: at for at, key in enumerate(held)}
        self._held = list(held.values())
        self.pairs = [(number[case.held_key], len(held) + at) for at, case in enumerate(cases)]
        """Each case's parts before and after."""
        self.count = len(held) + len(cases)
        trades = {id(case.trade): case.trade for case in cases}
        sizes = [len(trade.positions) for trade in trades.values()]
        starts = dict(zip(trades, np.cumsum([0, *sizes]).tolist(), strict=False))
        self._trades = Book.joined(list(trades.values()))
        self._added = [case.added + starts[id(case.trade)] for case in cases]

    def compared(self, estimates: Sequence[Estimate]) -> list[Compared]:
        """Each case's figures, from each part's."""
        return [Compared(estimates[before], estimates[after]) for before, after in self.pairs]

    def deltas(self) -> Floats:
        """Parts x factors."""
        held = deltas_of_sets(self._book, self._held, self._spot)
        added = deltas_of_sets(self._trades, self._added, self._spot)
        return np.array(self._joined(list(held), list(added)))

    def losses(self, moves: Moves) -> list[Floats]:
        whole, held, added = self._pricers
        return self._joined([whole(moves), *held(moves)], added(moves))

    def losses_and_additions(self, moves: Moves) -> Floats:
        """Of each part, and then of what each case adds."""
        parts = self.losses(moves)
        return np.array([*parts, *(parts[after] - parts[before] for before, after in self.pairs)])

    def _joined(self, held: list[Floats], added: list[Floats]) -> list[Floats]:
        terms = zip(self.pairs, self._cases, added, strict=True)
        return held + [held[before] + case.times * own for (before, _), case, own in terms]

    @cached_property
    def _pricers(self) -> tuple[Revaluation, SetLosses, SetLosses]:
        spot, years = self._spot, self._years
        return (
            self._book.revaluation(spot, years),
            losses_of_sets(self._book, self._held[1:], spot, years),
            losses_of_sets(self._trades, self._added, spot, years),
        )
