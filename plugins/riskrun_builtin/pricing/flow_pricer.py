"""Reprices any number of cash flows from a few discount factors on each stretch of a curve.

Between two tenors, a move of the curve multiplies the discount factor by a smooth function of time.
A polynomial through its values at a dozen Chebyshev nodes matches it to rounding, so each flow can
be mapped to the nodes before any path is drawn.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from riskrun import Floats, Indices, InputError, Moves
from riskrun_builtin.pricing.curves import Curve

_NODES = 12
_LONGEST_STRETCH = 10.0
_CELLS = 2**16
_LARGEST_EXPONENT = 100


@dataclass(frozen=True)
class CurvePricer:
    """The profits of the flows on one curve, in the scenario's currency (paths x accounts)."""

    curve: Curve
    exponents: Floats
    """What each tenor's change adds to each node's log discount factor (tenors x nodes)."""
    mapped: Floats
    """The present value mapped to each node (nodes x accounts)."""
    today: Floats
    aged: Floats
    """Each account's value at the horizon if the market stands still."""

    @classmethod
    def of(
        cls, curve: Curve, times: Floats, values: Floats, accounts: Indices, today: Floats
    ) -> Self:
        """`times` and `values` are the flows' at the horizon, in a market that stood still."""
        aged = np.bincount(accounts, values, len(today)).astype(float)
        nodes: list[Floats] = [np.zeros(0)]
        mapped: list[ArrayLike] = [np.zeros((0, len(today)))]
        for rows in _stretches(curve.tenors, times):
            at, weights = _node_weights(times[rows])
            nodes.append(at)
            mapped += [np.bincount(accounts[rows], w * values[rows], len(today)) for w in weights]
        at = np.concatenate(nodes)
        exponents = -at * curve.weights(np.abs(at))
        return cls(curve, exponents, np.vstack(mapped), today, aged)

    def __call__(self, moves: Moves) -> Floats:
        shifts = self._shifts(moves)
        gains = np.empty((moves.paths, len(self.today)))
        step = max(1, _CELLS // max(len(self.mapped), 1))
        for start in range(0, moves.paths, step):
            growth = shifts[start : start + step] @ self.exponents
            np.matmul(np.expm1(growth, out=growth), self.mapped, out=gains[start : start + step])
        if self.curve.fx is not None:
            gains += (gains + self.aged) * np.expm1(moves.changes[:, [self.curve.fx]])
        gains += self.aged - self.today
        return gains

    def _shifts(self, moves: Moves) -> Floats:
        factors = self.curve.factors
        shifts, is_log = moves.changes[:, factors], moves.spot.is_log[factors]
        if is_log.any():
            shifts[:, is_log] = np.expm1(shifts[:, is_log]) * moves.spot.levels[factors][is_log]
        largest = np.abs(shifts).max(initial=0)
        if largest * np.abs(self.exponents).max(initial=0) > _LARGEST_EXPONENT:
            raise InputError(
                f"a rate moves by {largest:.0%} before the horizon; check that its volatility, "
                "drift and shocks are decimals, where 0.0001 is a basis point",
                key=("factors",),
            )
        return shifts


def _stretches(tenors: Floats, times: Floats) -> list[Indices]:
    """The flows that are not yet due, in groups within which the curve has no kink."""
    waiting = np.flatnonzero(times)
    cuts = np.arange(0, times.max(initial=0), _LONGEST_STRETCH)
    stretch = np.searchsorted(np.unique(np.concatenate([-tenors, tenors, cuts])), times[waiting])
    return [waiting[stretch == number] for number in np.unique(stretch)]


def _node_weights(times: Floats) -> tuple[Floats, Floats]:
    """Nodes, and their weights in each time (nodes x times). A few dates are their own nodes."""
    distinct = np.unique(times)
    if len(distinct) <= _NODES:
        return distinct, (distinct[:, None] == times).astype(float)
    middle, half = (distinct[-1] + distinct[0]) / 2, (distinct[-1] - distinct[0]) / 2
    points = chebyshev.chebpts1(_NODES)
    at_points, at_times = (
        chebyshev.chebvander(x, _NODES - 1) for x in (points, (times - middle) / half)
    )
    return middle + half * points, np.linalg.inv(at_points).T @ at_times.T
