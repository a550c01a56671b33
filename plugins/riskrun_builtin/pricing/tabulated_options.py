"""Sends each option the quickest sound way: into a table, or to its formula on every path."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from riskrun import Floats, Moves, Pricer, Spot
from riskrun_builtin.pricing.american_netting import american_tables
from riskrun_builtin.pricing.european_netting import european_pricers
from riskrun_builtin.pricing.moving_options import MovingOptions
from riskrun_builtin.pricing.netted_tables import NettedTables
from riskrun_builtin.pricing.options import AgedOptions


class TabulatedOptions:
    """`today` is the value of one unit of each."""

    def __init__(self, aged: AgedOptions, spot: Spot, today: Floats) -> None:
        self._aged, self._today = aged, today
        self._moving = MovingOptions.of(aged, spot, today * aged.terms.units)
        self._is_american = self._moving.is_linear & aged.terms.is_american & (aged.expiry > 0)

    def netted(self) -> Pricer:
        return self._netted

    def profits(self, moves: Moves) -> Floats:
        """Paths x options. Only an American one is worth a table of its own."""
        profits = np.empty((len(self._today), moves.paths))
        rest = np.flatnonzero(~self._is_american)
        profits[rest] = self._aged.take(rest).each_profit(self._today[rest], moves).T
        changes = np.ascontiguousarray(moves.changes.T)
        for tables in self._apart:
            for groups, own in tables.by_group(changes):
                profits[tables.firsts[groups]] = own
        return profits.T

    @cached_property
    def _apart(self) -> list[NettedTables]:
        return american_tables(self._moving, np.flatnonzero(self._is_american), net=False)

    @cached_property
    def _netted(self) -> "_Netted":
        moving, is_american = self._moving, self._is_american
        quick = european_pricers(moving, np.flatnonzero(moving.is_linear & ~is_american))
        if is_american.any():
            quick += american_tables(moving, np.flatnonzero(is_american), net=True)
        rest = np.flatnonzero(~moving.is_linear)
        direct = partial(self._aged.take(rest).profits, self._today[rest]) if len(rest) else None
        return _Netted(quick, direct)


@dataclass(frozen=True)
class _Netted:
    quick: Sequence[Callable[[Floats], Floats]]
    direct: Pricer | None

    def __call__(self, moves: Moves) -> Floats:
        profits = self.direct(moves) if self.direct else np.zeros(moves.paths)
        changes = np.ascontiguousarray(moves.changes.T)
        for pricer in self.quick:
            profits += pricer(changes)
        return profits
