"""Splits a market book's figures, in the best way that its method allows."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from riskrun import MARKET, Book, Deltas, Floats, Layout, Method, Moves, Outcomes, Run
from riskrun_builtin.analytics.allocation.contributions import (
    MANY,
    Contributions,
    Figure,
    Multiples,
)
from riskrun_builtin.analytics.allocation.groups import Groups, LossMatrix, PositionGroups
from riskrun_builtin.analytics.allocation.historical import exact_contributions
from riskrun_builtin.analytics.allocation.linear import are_linear, blended
from riskrun_builtin.analytics.allocation.reruns import Reruns
from riskrun_builtin.analytics.allocation.simulated import BlockLosses, SimulatedContributions
from riskrun_builtin.analytics.market_risk.parametric import standard_normal_risk

_MOST_OWN_RUNS, _MOST_OWN_WORK, _PRICING_COST = 12, 2e7, 5
"""Work is counted in normals drawn, and never timed: any machine must make the same choice."""
_FEWEST_NEAR = 3
_AT_ONCE = 128


class MarketAllocation:
    """One method's figures at one horizon, and at each of the run's confidences."""

    def __init__(self, run: Run, method: Method, horizon: float) -> None:
        self._run, self._method, self._horizon = run, method, horizon
        self._whole, self._levels = run.losses(method, horizon)[MARKET], run.scenario.confidence
        self._spot, self._years = run.market.spot, run.market.years(horizon)

    def among(self, groups: Groups, *, in_full: bool = True) -> list[Contributions]:
        """Euler's contributions, and `in_full` the standalone and incremental VaRs too."""
        if not groups.units:
            return [Contributions(*[Figure(np.zeros(len(groups.names)))] * 4)] * len(self._levels)
        if (covariance := self._whole.normal_covariance()) is not None:
            found = _normal_contributions(self._run, groups, covariance)
        elif self._whole.moves:
            found = self._from_outcomes(groups, in_full)
        else:
            found = Reruns(self._run, self._method, self._horizon, groups).found(in_full)
        totals = map(self._whole.estimate, self._levels)
        return list(map(Contributions.adding_up_to, found, totals))

    def moves_at_var(self, level: float) -> Figure:
        """Each factor's mean change where the loss is the VaR, or else the delta-normal VaR."""
        if self._whole.moves:
            factors = Multiples.one_each(len(self._spot.levels))
            found = self._from_moves([lambda moves: moves.changes.T], factors, in_full=False)
            return found[self._levels.index(level)].var
        deltas, (z, _) = self._run.book.deltas(self._spot), standard_normal_risk(level)
        with_book = self._run.covariance @ deltas
        variance = float(deltas @ with_book)
        size = z * math.sqrt(self._horizon / variance) if variance > 0 else 0.0
        return Figure(-size * with_book)

    def _from_outcomes(self, groups: Groups, in_full: bool) -> list[Contributions]:
        def split(own: Groups, in_full: bool) -> list[Contributions]:
            return self._from_moves(own.matrices(self._spot, self._years), own.multiples, in_full)

        first = self._whole.estimate(self._levels[0])
        if isinstance(groups, PositionGroups) and first.var_se is not None:
            if groups.units > MANY:
                fewer, weight = groups.at_fewer_betas()
                return [blended(both, weight) for both in split(fewer, in_full)]
            if in_full and self._needs_own_runs(len(groups.names), first.paths or 0):
                return self._own_runs(groups, split(groups, in_full=False))
        return split(groups, in_full)

    def _needs_own_runs(self, groups: int, paths: int) -> bool:
        """Paths tilted to the whole's tail serve a part's badly, so a few parts get their own."""
        curved = int(np.count_nonzero(~are_linear(self._run.book)))
        work = 2 * groups * paths * (len(self._spot.levels) + _PRICING_COST * curved)
        is_cheap = groups <= _MOST_OWN_RUNS and work <= _MOST_OWN_WORK
        return is_cheap and self._whole.moves[0]()[1].weights is not None

    def _own_runs(self, groups: PositionGroups, euler: list[Contributions]) -> list[Contributions]:
        own, rest = zip(*groups.sides(), strict=True)
        is_held = [bool(book.positions) for book in own]
        alone, without = (np.dstack([*map(self._var_of, books)]) for books in (own, rest))
        found = []
        for at, (var, error) in enumerate(self._var_of(self._run.book)):
            saved = Figure(var - without[at, 0], np.hypot(error, without[at, 1]) * is_held)
            found.append(Contributions(euler[at].var, euler[at].es, Figure(*alone[at]), saved))
        return found

    def _var_of(self, book: Book) -> Floats:
        """Confidences x (VaR, its error)."""
        if not book.positions:
            return np.zeros((len(self._levels), 2))
        run = self._run if len(book.ids) == len(self._run.book.ids) else self._run.with_book(book)
        estimates = map(run.losses(self._method, self._horizon)[MARKET].estimate, self._levels)
        return np.array([(each.var, each.var_se or 0.0) for each in estimates])

    def _from_moves(
        self, matrices: Sequence[LossMatrix], groups: Multiples, in_full: bool
    ) -> list[Contributions]:
        revaluation, whole = self._run.book.revaluation(self._spot, self._years), self._whole

        def drawn(draw: Callable[[], tuple[Moves, Layout]]) -> BlockLosses:
            moves, layout = draw()
            outcomes = Outcomes(revaluation(moves), layout)
            return BlockLosses(outcomes, lambda: (matrix(moves) for matrix in matrices))

        blocks = [partial(drawn, draw) for draw in whole.moves]
        for found in map(whole.estimate, self._levels):
            # With next to no outcomes in the tail there is no line to fit, and the run has warned.
            if found.var_se is None or (found.beyond is not None and found.beyond < _FEWEST_NEAR):
                return exact_contributions(self._run, whole, blocks, groups, in_full)
        return SimulatedContributions(self._run, whole, blocks, groups, in_full).found()


def _normal_contributions(run: Run, groups: Groups, covariance: Floats) -> list[Contributions]:
    """The closed forms for a linear book under normal changes."""
    count, spot = len(groups.names), run.market.spot
    deltas, total = groups.deltas(spot), run.book.deltas(spot)
    with_book = covariance @ total
    covariances = np.bincount(deltas.positions, deltas.values * with_book[deltas.factors], count)
    variance, own = max(float(total @ with_book), 0.0), _variances(deltas, covariance, count)
    euler = covariances / np.sqrt(variance) if variance else np.zeros(count)
    left = variance - 2 * covariances + own
    # The root would make much of the rounding that is left of a group that is the whole book.
    left[left < 1e-14 * (variance + own)] = 0
    saved = np.sqrt(variance) - np.sqrt(left)
    return [
        Contributions(*map(Figure, (z * euler, es * euler, z * np.sqrt(own), z * saved)))
        for z, es in map(standard_normal_risk, run.scenario.confidence)
    ]


def _variances(deltas: Deltas, covariance: Floats, count: int) -> Floats:
    """Each group's own variance, from the few factors that each batch of groups touches."""
    order = np.argsort(deltas.positions, kind="stable")
    starts = np.arange(0, count, _AT_ONCE)
    batches = np.split(order, np.searchsorted(deltas.positions[order], starts[1:]))
    variances = np.zeros(count)
    for start, batch in zip(starts.tolist(), batches, strict=True):
        factors, columns = np.unique(deltas.factors[batch], return_inverse=True)
        dense = np.zeros((min(_AT_ONCE, count - start), len(factors)))
        np.add.at(dense, (deltas.positions[batch] - start, columns), deltas.values[batch])
        products = dense @ covariance[np.ix_(factors, factors)]
        variances[start : start + _AT_ONCE] = (products * dense).sum(axis=1)
    return np.maximum(variances, 0)
