"""Reprices any number of cash flows from a few discount factors on each stretch of a curve.

Between two tenors, a move of the curve and of a spread multiplies the discount factor by a smooth
function of time. A polynomial through its values at a dozen Chebyshev nodes matches it to rounding,
so each flow can be mapped to the nodes before any path is drawn. A floating flow that is projected
on another curve moves by one such function of its payment's time, times one of its reset's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.polynomial import chebyshev

from riskrun import Floats, Indices, InputError, Moves, Spot
from riskrun_builtin.pricing.columns import NONE
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flows import Zeros
from riskrun_builtin.pricing.sparse import groups_of, rows_by_group

_NODES = 12
_POINTS = chebyshev.chebpts1(_NODES)
_FROM_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1)).T
_LONGEST_STRETCH = 10.0
_CELLS = 2**16
_LARGEST_EXPONENT = 100


@dataclass(frozen=True)
class FlowPricer:
    """The profits of some accounts, in the scenario's currency (paths x accounts)."""

    parts: Sequence[tuple[Indices, "_NodePricer"]]
    """For each way of discounting, its accounts and their pricer."""
    carry: Floats
    """Each account's profit if the market stands still."""

    @classmethod
    def of(cls, now: Zeros, later: Zeros, accounts: int, curves: Curves, spot: Spot) -> Self:
        values, parts = later.values(curves, spot), []
        carry = np.bincount(later.owner, values, accounts).astype(float)
        carry -= (
            carry if now is later else np.bincount(now.owner, now.values(curves, spot), accounts)
        )
        later = replace(later, amount=values)
        _, kinds = groups_of(later.curve, later.spread_factor, later.forward_curve)
        for alike in map(later.take, rows_by_group(kinds)):
            owners, renumbered = np.unique(alike.owner, return_inverse=True)
            parts.append((owners, _NodePricer.of(replace(alike, owner=renumbered), curves)))
        return cls(parts, carry)

    def __call__(self, moves: Moves) -> Floats:
        profits = np.tile(self.carry, (moves.paths, 1))
        for owners, pricer in self.parts:
            profits[:, owners if len(owners) < len(self.carry) else slice(None)] += pricer(moves)
        return profits


@dataclass(frozen=True)
class _NodePricer:
    """What a move adds to the values of flows that are discounted alike (paths x accounts)."""

    factors: Indices
    exponents: Floats
    """What each factor's change adds to the logarithm of each node's value (factors x nodes)."""
    mapped: Any
    """The present value mapped to each node (nodes x accounts). It may be a sparse array."""
    paired: Floats | None
    """That of projected flows, by the node of their payment and the node of their reset."""
    fx: int | None
    still: Floats
    """Each account's value if the market stands still."""

    @classmethod
    def of(cls, zeros: Zeros, curves: Curves) -> Self:
        """The amounts of `zeros` are their present values."""
        still, paired = np.bincount(zeros.owner, zeros.amount).astype(float), None
        if zeros.forward_curve[0] == NONE:
            nodes, mapped = _on_nodes(zeros, curves, len(still))
        elif len(still) > 1:
            nodes, mapped = _on_own_dates(zeros)
        else:
            nodes, paired = _on_pairs_of_nodes(zeros, curves)
            mapped = np.concatenate([paired.sum(axis=1), paired.sum(axis=0)])[:, None]
        factors, exponents = nodes.exponents(curves).as_matrix()
        return cls(factors, -exponents, mapped, paired, curves.found[zeros.curve[0]].fx, still)

    def __call__(self, moves: Moves) -> Floats:
        shifts = self._shifts(moves)
        gains = np.empty((moves.paths, len(self.still)))
        step = max(1, _CELLS // max(self.exponents.shape[1], 1))
        for start in range(0, moves.paths, step):
            paths = slice(start, start + step)
            growth = shifts[paths] @ self.exponents
            gains[paths] = np.expm1(growth, out=growth) @ self.mapped
            if self.paired is not None:
                at_payment, at_reset = np.hsplit(growth, [len(self.paired)])
                gains[paths, 0] += np.einsum("pn,pn->p", at_payment @ self.paired, at_reset)
        if self.fx is not None:
            gains += (gains + self.still) * np.expm1(moves.changes[:, [self.fx]])
        return gains

    def _shifts(self, moves: Moves) -> Floats:
        factors = self.factors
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


def _on_nodes(zeros: Zeros, curves: Curves, accounts: int) -> tuple[Zeros, Floats]:
    times, mapped = [np.zeros(0)], [np.zeros((0, accounts))]
    for rows, nodes, weights in _stretches(curves.found[zeros.curve[0]].tenors, zeros.time):
        owners, values = zeros.owner[rows], zeros.amount[rows]
        times.append(nodes)
        mapped.append(np.array([np.bincount(owners, w * values, accounts) for w in weights]))
    return _like(zeros, np.concatenate(times)), np.vstack(mapped)


def _on_own_dates(zeros: Zeros) -> tuple[Zeros, Any]:
    """For single positions, a matrix of pairs each would cost more than their few dates."""
    from scipy.sparse import csr_array

    first, node = groups_of(zeros.time, zeros.reset)
    return zeros.take(first), csr_array((zeros.amount, (node, zeros.owner)))


def _on_pairs_of_nodes(zeros: Zeros, curves: Curves) -> tuple[Zeros, Floats]:
    forward = curves.found[zeros.forward_curve[0]].tenors
    both = np.append(forward, curves.found[zeros.curve[0]].tenors)
    paid, by_payment = _all_weights(both, zeros.time)
    reset, by_reset = _all_weights(forward, zeros.reset)
    resets = _like(zeros, reset)
    resets = Zeros.fixed(resets.owner, resets.forward_curve, reset, resets.amount)
    return Zeros.joined(_like(zeros, paid), resets), (by_payment * zeros.amount) @ by_reset.T


def _like(zeros: Zeros, times: Floats) -> Zeros:
    """Nodes that are discounted as `zeros` are, and grow from today if those grow."""
    return replace(zeros.take(np.zeros(len(times), np.intp)), time=times, reset=0 * times)


def _all_weights(tenors: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Today and the nodes of every stretch, and their weights in each time (nodes x times)."""
    nodes, weights = [np.zeros(1)], [(times == 0)[None] * 1.0]
    for rows, at, own in _stretches(tenors, times):
        nodes.append(at)
        weights.append(np.zeros((len(at), len(times))))
        weights[-1][:, rows] = own
    return np.concatenate(nodes), np.vstack(weights)


def _stretches(tenors: Floats, times: Floats) -> Iterator[tuple[Indices, Floats, Floats]]:
    """The flows not yet due, in groups within which the curve has no kink; with `_node_weights`."""
    waiting = np.flatnonzero(times)
    cuts = np.arange(0, times.max(initial=0), _LONGEST_STRETCH)
    stretch = np.searchsorted(np.unique(np.concatenate([-tenors, tenors, cuts])), times[waiting])
    for rows in rows_by_group(stretch):
        yield waiting[rows], *_node_weights(times[waiting[rows]])


def _node_weights(times: Floats) -> tuple[Floats, Floats]:
    """Nodes, and their weights in each time (nodes x times). A few dates are their own nodes."""
    distinct, at = np.unique(times, return_inverse=True)
    if len(distinct) <= _NODES:
        return distinct, np.eye(len(distinct))[:, at]
    middle, half = (distinct[-1] + distinct[0]) / 2, (distinct[-1] - distinct[0]) / 2
    weights = _FROM_SERIES @ chebyshev.chebvander((distinct - middle) / half, _NODES - 1).T
    return middle + half * _POINTS, weights[:, at]
