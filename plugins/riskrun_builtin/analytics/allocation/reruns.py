"""Contributions for a method that shows no outcomes: it is run again on slightly other books."""

from functools import cache

import numpy as np

from riskrun import MARKET, Book, Floats, Method, Run, checked
from riskrun_builtin.analytics.allocation.contributions import (
    MANY,
    Contributions,
    Figure,
    Quantiles,
    SubPortfolios,
)
from riskrun_builtin.analytics.allocation.groups import Groups, PositionGroups, part

_EXACT_STEP, _SIMULATED_STEP = 1e-3, 0.1


class Reruns:
    """Euler's derivatives by a method's own formula, or else by central differences."""

    def __init__(self, run: Run, method: Method, horizon: float, groups: Groups) -> None:
        self._run, self._method, self._horizon, self._groups = run, method, horizon, groups
        self._levels = run.scenario.confidence
        self._quiet = run.replicate("contributions")
        self._whole = run.losses(method, horizon)[MARKET]
        self._book = cache(groups.book)

    def found(self, in_full: bool) -> list[Contributions]:
        groups, found = self._groups, self._by_formula() or self._by_differences()
        if not in_full:
            return found
        spreads = None
        if len(groups.names) > MANY and (total := self._whole.var(self._levels[0])):
            spreads = np.abs([self._risk(unit, 0, 1)[0, 0] / total for unit in range(groups.units)])
        parts = SubPortfolios(groups.multiples, spreads)
        quantiles = np.array(list(map(self._risk, parts.unit, parts.whole, parts.own)))[..., 0]
        return list(map(parts.completed, found, map(Quantiles.exact, quantiles.T)))

    def _by_formula(self) -> list[Contributions] | None:
        if not isinstance(self._groups, PositionGroups):
            return None
        found, shape = [], (2, len(self._run.book.positions))
        for level in self._levels:
            if (given := self._whole.position_contributions(level)) is None:
                return None
            var, es = map(self._groups.summed, checked(given, shape, self._method, "contributions"))
            found.append(Contributions(Figure(var), Figure(es)))
        return found

    def _by_differences(self) -> list[Contributions]:
        groups, largest = self._groups.multiples, np.zeros(self._groups.units)
        np.maximum.at(largest, groups.unit, np.abs(groups.scale))
        size = _SIMULATED_STEP if self._whole.estimate(self._levels[0]).var_se else _EXACT_STEP
        slopes = [
            (self._risk(unit, 1, step) - self._risk(unit, 1, -step)) / (2 * step or 1)
            for unit, step in enumerate(size * largest)
        ]
        by_level = np.transpose(slopes, (1, 2, 0))
        return [Contributions(groups.of(Figure(x)), groups.of(Figure(y))) for x, y in by_level]

    def _risk(self, unit: int, whole: float, own: float) -> Floats:
        """Of a sub-portfolio, always on the same random numbers: confidences x (VaR, ES)."""
        alone = part(self._book(int(unit)), float(own))
        book = Book.joined([self._run.book, alone]) if whole else alone
        losses = self._quiet.with_book(book).losses(self._method, self._horizon)[MARKET]
        return np.array([(x.var, x.es or 0.0) for x in map(losses.estimate, self._levels)])
