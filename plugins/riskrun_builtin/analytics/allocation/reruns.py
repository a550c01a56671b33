"""Shares for a method that shows no outcomes: it is run again on slightly other books."""

from functools import cache

import numpy as np

from riskrun import MARKET, Book, Floats, Method, Run
from riskrun_builtin.analytics.allocation.figures import Figure, Shares
from riskrun_builtin.analytics.allocation.groups import Groups, PositionGroups
from riskrun_builtin.analytics.allocation.holdings import joined, multiple
from riskrun_builtin.analytics.allocation.sub_portfolios import MANY_GROUPS, Mixes, Quantiles
from riskrun_builtin.analytics.market_risk.delta_gamma import QuadraticLosses

_EXACT_STEP, _SIMULATED_STEP = 1e-3, 0.1


class Reruns:
    """Euler's derivatives by central differences, on the same random numbers."""

    def __init__(self, run: Run, method: Method, horizon: float, groups: Groups) -> None:
        self._run, self._method, self._horizon, self._groups = run, method, horizon, groups
        self._levels = run.scenario.confidence
        self._quiet = run.replicate("contributions")
        self._whole = run.losses(method, horizon)[MARKET]
        self._book = cache(groups.book)

    def shares(self, in_full: bool) -> list[Shares]:
        groups, found = self._groups, self._euler()
        if not in_full:
            return found
        spreads = None
        if len(groups.names) > MANY_GROUPS and (total := self._whole.var(self._levels[0])):
            spreads = np.abs(
                [self._mix(shape, 0, 1)[0, 0] / total for shape in range(groups.shapes)]
            )
        mixes = Mixes(groups.shape, groups.scale, spreads)
        plan = zip(mixes.shape, mixes.whole, mixes.own, strict=True)
        quantiles = np.array([self._mix(*mix)[:, 0] for mix in plan]).T
        return [
            Shares(euler.var, euler.es, mixes.standalone(own), mixes.incremental(own, euler.var))
            for euler, own in zip(found, map(Quantiles.exact, quantiles), strict=True)
        ]

    def _euler(self) -> list[Shares]:
        groups, whole = self._groups, self._whole
        if isinstance(whole, QuadraticLosses) and isinstance(groups, PositionGroups):
            exact = (whole.shares(level, "position") for level in self._levels)
            return [Shares(*(Figure(groups.summed(own)) for own in both)) for both in exact]
        step = _SIMULATED_STEP if whole.estimate(self._levels[0]).var_se else _EXACT_STEP
        largest = np.zeros(groups.shapes)
        np.maximum.at(largest, groups.shape, np.abs(groups.scale))
        slopes = np.array([self._slope(shape, step * size) for shape, size in enumerate(largest)])
        return [
            Shares(*(Figure(own).taken(groups.shape, groups.scale) for own in both.T))
            for both in slopes.swapaxes(0, 1)
        ]

    def _slope(self, shape: int, step: float) -> Floats:
        slope: Floats = (self._mix(shape, 1, step) - self._mix(shape, 1, -step)) / (2 * step or 1)
        return slope

    def _mix(self, shape: int, whole: float, own: float) -> Floats:
        books = [self._run.book] if whole else []
        return self._figures(joined([*books, multiple(self._book(int(shape)), float(own))]))

    def _figures(self, book: Book) -> Floats:
        """Confidences x (VaR, ES)."""
        losses = self._quiet.with_book(book).losses(self._method, self._horizon)[MARKET]
        estimates = map(losses.estimate, self._levels)
        return np.array([(each.var, each.es or 0.0) for each in estimates])
