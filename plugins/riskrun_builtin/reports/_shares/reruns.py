"""Shares for a method that shows no outcomes: it is run again on slightly other books."""

import numpy as np

from riskrun import MARKET, Book, Floats, Method, Run
from riskrun_builtin.reports._shares.figures import Figure, Shares
from riskrun_builtin.reports._shares.groups import Groups
from riskrun_builtin.reports._shares.holdings import joined, multiple
from riskrun_builtin.reports._shares.mixes import Mixes, Quantiles

_EXACT_STEP, _SIMULATED_STEP = 1e-3, 0.1


class Reruns:
    """Euler's derivatives by central differences, on the same random numbers."""

    def __init__(self, run: Run, method: Method, horizon: float, groups: Groups) -> None:
        self._run, self._method, self._horizon, self._groups = run, method, horizon, groups
        self._quiet = run.on(run.market)
        self._books = [groups.book(shape) for shape in range(groups.shapes)]

    def shares(self, in_full: bool) -> list[Shares]:
        groups, levels = self._groups, self._run.scenario.confidence
        whole = self._run.losses(self._method, self._horizon)[MARKET]
        step = _SIMULATED_STEP if whole.estimate(levels[0]).var_se else _EXACT_STEP
        largest = np.zeros(groups.shapes)
        np.maximum.at(largest, groups.shape, np.abs(groups.scale))
        slopes = np.array([self._slope(shape, step * size) for shape, size in enumerate(largest)])
        found = []
        for at in range(len(levels)):
            var, es = (Figure(s).taken(groups.shape, groups.scale) for s in slopes[:, at].T)
            found.append(Shares(var, es))
        if not in_full:
            return found
        total = abs(whole.var(levels[0]))
        alone = np.array([self._figures(book)[0, 0] for book in self._books])
        mixes = Mixes(groups.shape, groups.scale, np.abs(alone) / total if total else None)
        plan = zip(mixes.shape, mixes.whole, mixes.own, strict=True)
        quantiles = np.array([self._mix(*mix)[:, 0] for mix in plan]).T
        return [
            Shares(euler.var, euler.es, mixes.standalone(own), mixes.incremental(own, euler.var))
            for euler, own in zip(found, map(Quantiles.exact, quantiles), strict=True)
        ]

    def _slope(self, shape: int, step: float) -> Floats:
        slope: Floats = (self._mix(shape, 1, step) - self._mix(shape, 1, -step)) / (2 * step or 1)
        return slope

    def _mix(self, shape: int, whole: float, own: float) -> Floats:
        books = [self._run.book] if whole else []
        return self._figures(joined([*books, multiple(self._books[shape], float(own))]))

    def _figures(self, book: Book) -> Floats:
        """Confidences x (VaR, ES)."""
        losses = self._quiet.with_book(book).losses(self._method, self._horizon)[MARKET]
        estimates = map(losses.estimate, self._run.scenario.confidence)
        return np.array([(each.var, each.es or 0.0) for each in estimates])
