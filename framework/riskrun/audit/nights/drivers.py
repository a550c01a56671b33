"""The positions and factors that did most of a step.

A VaR is the book's mean loss under the moves that lose just that much, so each position's loss
under those moves is its Euler share. A step that changes the moves is split by the change in the
shares. One that changes the exposures is put down to those that changed: each is valued at the
mean of the moves before and after, which for a normal VaR adds up exactly.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from riskrun.audit.nights.night import called
from riskrun.audit.nights.steps import Step
from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError
from riskrun.market.moves import Moves
from riskrun.simulation.outcomes import Outcomes

Effects: TypeAlias = dict[str, dict[str, float]]
"""By `position` and by `factor`, each name's amount."""

_REVALUED_PATHS = 48
_MOST_BLOCKS = 8


@dataclass(frozen=True)
class _Tail:
    """The moves at a VaR."""

    mean: Floats
    nearest: Floats | None = None
    """A few of them (paths x factors), on which positions show their curvature."""
    weights: Floats | None = None


class Shares:
    """A step's VaR by position and by factor."""

    def __init__(self, step: Step) -> None:
        self._step, self._market, self._book = step, step.run.market, step.run.book
        self._deltas = self._book.position_deltas(self._market.spot)
        self._names = list(map(called, self._book.positions))

    @cached_property
    def own(self) -> Effects:
        found, step = self._under(self._tail), self._step
        if exact := step.losses.position_contributions(step.confidence):
            found["position"] = _summed(self._names, exact[0])
        return found

    def by_moves(self, before: "Shares") -> Effects:
        """Of a step that leaves the positions and the levels as they are."""
        return _combined([(1, self.own), (-1, before.own)])

    def by_exposures(self, before: "Shares") -> Effects:
        """Of a step that changes only the positions or the levels."""
        was, now = (abs(side._step.estimate.var) for side in (before, self))
        late = now / (was + now) if was + now else 0.5
        return _combined(
            [
                (late, self._under(self._tail)),
                (-late, before._under(self._tail_for(before))),
                (1 - late, self._under(before._tail_for(self))),
                (late - 1, before._under(before._tail)),
            ]
        )

    def _under(self, tail: _Tail) -> Effects:
        deltas, market, count = self._deltas, self._market, len(self._names)

        def linear(changes: Floats) -> Floats:
            gains = deltas.values * changes[deltas.factors]
            return -np.bincount(deltas.positions, gains, count).astype(float)

        losses = linear(tail.mean)
        if tail.nearest is not None and tail.weights is not None:
            moves = Moves(market.spot, tail.nearest, market.years(self._step.horizon))
            in_full = tail.weights @ self._book.position_losses(moves)
            losses += in_full - linear(tail.weights @ tail.nearest)
        by_factor = _summed(market.names, -self._gradient * tail.mean)
        return {"position": _summed(self._names, losses), "factor": by_factor}

    @cached_property
    def _gradient(self) -> Floats:
        deltas = self._deltas
        return np.bincount(deltas.factors, deltas.values, len(self._market.names)).astype(float)

    @cached_property
    def _tail(self) -> _Tail:
        losses, var = self._step.losses, self._step.estimate.var
        if losses.moves:
            return self._tail_of_paths()
        # The likeliest move that loses the VaR, if the book were linear and the changes normal.
        along = 0 * self._gradient
        with suppress(InputError):
            known = losses.normal_covariance()
            along = (self._step.run.covariance if known is None else known) @ self._gradient
        variance = self._gradient @ along
        return _Tail(-var * along / variance if variance > 0 else 0 * along)

    def _tail_of_paths(self) -> _Tail:
        step, draws, kept = self._step, self._step.losses.moves, self._step.blocks
        changes, blocks = [], []
        for at, draw in enumerate(draws[: min(max(2, len(draws) // 8), _MOST_BLOCKS)]):
            moves, layout = draw()
            if at < len(kept):
                losses = kept[at].losses
            else:
                losses = self._book.revaluation(moves.spot, moves.years)(moves)
            # Only a block's worst paths can be near the VaR, and all would fill the memory.
            near = _around(Outcomes(losses, layout), step.confidence)
            changes.append(moves.changes[near > 0])
            blocks.append((losses[near > 0], near[near > 0]))
        losses, weights = map(np.concatenate, zip(*blocks, strict=True))
        paths, var = np.vstack(changes), step.estimate.var
        mean, middle = (np.average(values, 0, weights) for values in (paths, losses))
        few = np.argsort(np.abs(losses - var), kind="stable")[:_REVALUED_PATHS]
        scale = var / middle if middle and 0.5 < var / middle < 2 else 1.0
        return _Tail(scale * mean, paths[few], scale * weights[few] / weights[few].sum())

    def _tail_for(self, other: "Shares") -> _Tail:
        """This VaR's moves in the other's factors. One that it lacks moves as it usually does."""
        tail, own = self._tail, {name: at for at, name in enumerate(self._market.names)}
        columns = np.array([own.get(name, -1) for name in other._market.names], np.intp)
        usual = self._usual_moves(other) if (columns < 0).any() else 0.0

        def laid_out(changes: Floats) -> Floats:
            padded = np.concatenate([changes, np.zeros((*changes.shape[:-1], 1))], axis=-1)
            return np.where(columns < 0, usual, padded[..., columns])

        nearest = None if tail.nearest is None else laid_out(tail.nearest)
        return replace(tail, mean=laid_out(tail.mean), nearest=nearest)

    def _usual_moves(self, other: "Shares") -> Floats | float:
        """The other's factors' changes, regressed on this book's linear loss, at its VaR."""
        try:
            ours, theirs = self._market.changes(), other._market.changes()
        except InputError:
            return 0.0
        _, own_rows, rows = np.intersect1d(ours.dates, theirs.dates, return_indices=True)
        losses = -ours.values[own_rows] @ self._gradient
        if not losses.any():
            return 0.0
        slopes: Floats = losses @ theirs.values[rows] / (losses @ losses)
        return slopes * float(-self._gradient @ self._tail.mean)


def _around(block: Outcomes, confidence: float) -> Floats:
    """Weights that peak at the block's own VaR, and fall to nothing over the tail's width."""
    order = np.argsort(-block.losses, kind="stable")
    own, tail = block.weights[order], (1 - confidence) * len(order)
    distances = np.abs(np.cumsum(own) - own / 2 - tail)
    weights = np.empty(len(order))
    weights[order] = own * np.maximum(1 - distances / max(0.8 * tail, 2 * distances.min(), 1), 0)
    return weights


def _summed(names: Iterable[str], amounts: Floats) -> dict[str, float]:
    sums: dict[str, float] = {}
    for name, amount in zip(names, amounts.tolist(), strict=True):
        sums[name] = sums.get(name, 0.0) + amount
    return sums


def _combined(terms: Iterable[tuple[float, Mapping[str, Mapping[str, float]]]]) -> Effects:
    found: Effects = {}
    for weight, effects in terms:
        for by, amounts in effects.items():
            sums = found.setdefault(by, {})
            for name, amount in amounts.items():
                sums[name] = sums.get(name, 0.0) + weight * amount
    return found
