"""A book's loss at any normals, and the lines through them along which a far tail may lie."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskrun import Dynamics, Floats, Indices

NEAREST, FARTHEST = 2.25, 7.0
"""Where to look, in standard deviations: from once in 80 paths to once in 10¹²."""
FARTHEST_FAT = 20.0
"""How far a factor may move, if not by a normal."""
_WIDE = 3.5
"""Normals this many times too large pass any one tail at 4 standard deviations once in eight."""
_WIDE_PATHS = 48
_MOST_GRADIENTS, _GRADIENT_PATHS = 6, 256
_FEWEST_FACTORS, _MOST_LINES = 8, 512
_AT_ONCE, _FEWEST_ROWS = 512, 4


@dataclass(frozen=True, eq=False)
class Surface:
    """It only observes, so any process and any holdings will do.

    A loss is NaN where the book cannot be valued: a model need not hold where no path goes.
    """

    dynamics: Dynamics
    horizon: int
    losses_after: Callable[[Floats], Floats]
    """From the factors' changes."""
    deltas: Floats
    loadings: Floats
    direction: Floats
    """The unit vector of normals along which the linear loss grows."""
    rng: np.random.Generator

    def losses(self, normals: Floats) -> Floats:
        pieces = np.split(normals, range(4 * _AT_ONCE, len(normals), 4 * _AT_ONCE))
        return np.concatenate([self._valued(self.changes(piece)) for piece in pieces])

    def changes(self, normals: Floats) -> Floats:
        def moved(rows: Floats) -> Floats:
            return self.dynamics.changes(rows.copy(), self.horizon, self.rng)

        return _where_possible(moved, normals, (len(self.deltas),))

    def bends(self, changes: Floats) -> Floats:
        """What the loss has beyond its linear part."""
        return np.nan_to_num(self._valued(changes) - self._at_rest + changes @ self.deltas)

    def has_own_draws(self) -> bool:
        first, second = self.changes(np.ones((2, self.dynamics.dimension)))
        return not np.allclose(first, second, equal_nan=True)

    def lines(self, noise: float) -> tuple[Floats, Floats]:
        """The origins and the unit vectors of the lines. `noise` is an ordinary curvature loss."""
        wide = _WIDE * self.rng.standard_normal((_WIDE_PATHS, self.dynamics.dimension))
        linear = wide @ self.loadings.T
        is_linear = np.allclose(self.changes(wide) - self.changes(0 * wide[:1]), linear)
        by_factor = self.by_factor(noise, FARTHEST if is_linear else FARTHEST_FAT)
        units = np.vstack([by_factor, _units(self._by_gradient(linear))])
        if is_linear:
            return 0 * units, units
        own_origins, own_units = self._by_normal()
        return np.vstack([0 * units, own_origins]), np.vstack([units, own_units])

    def by_factor(self, noise: float, reach: float) -> Floats:
        """The likeliest way for each factor to rise or fall, if a move of it alone by `reach`
        standard deviations bends the loss by much more than `noise`."""
        factors = np.tile(np.arange(len(self.deltas)), 2)
        signs = np.repeat([1.0, -1.0], len(self.deltas))
        sizes = signs * reach * np.linalg.norm(self.loadings, axis=1)[factors]
        bends = np.empty(len(factors))
        for rows in np.split(np.arange(len(factors)), range(_AT_ONCE, len(factors), _AT_ONCE)):
            changes = np.zeros((len(rows), len(self.deltas)))
            changes[np.arange(len(rows)), factors[rows]] = sizes[rows]
            bends[rows] = np.abs(self.bends(changes))
        count = np.clip(np.count_nonzero(bends > 10 * noise), 2 * _FEWEST_FACTORS, _MOST_LINES)
        chosen = largest(bends, int(count))
        return _units(signs[chosen, None] * self.loadings[factors[chosen]])

    def _by_gradient(self, changes: Floats) -> Floats:
        """For losses that take several factors at once: of the wide moves that bend the loss most,
        how much of that each factor's change makes."""
        count = min(_MOST_GRADIENTS, _GRADIENT_PATHS // len(self.deltas))
        if not count:
            return self.loadings[:0]
        bends = self.bends(changes)
        chosen = largest(bends, count)
        but_one = changes[chosen, None, :] * (1 - np.eye(len(self.deltas)))
        rises = bends[chosen, None] - self.bends(np.vstack(list(but_one))).reshape(count, -1)
        slopes = np.divide(rises, changes[chosen], out=0 * rises, where=changes[chosen] != 0)
        gradients: Floats = slopes @ self.loadings
        return gradients

    def _by_normal(self) -> tuple[Floats, Floats]:
        """Each normal of a process that is not linear in them, such as that of a jump's count.

        The others stand off centre, to either side in turn, since a jump needs a size. A process's
        own normals are taken to come last.
        """
        dimension = self.dynamics.dimension
        own = max(dimension - len(self.deltas), 0)
        count = min(dimension, own + 4 * _FEWEST_FACTORS, _MOST_LINES)
        axes = np.eye(count, dimension, dimension - count)
        sizes = np.where(np.arange(dimension) < dimension - own - _FEWEST_FACTORS, 1, NEAREST)
        others = self.rng.choice([-1.0, 1.0], dimension) * sizes * (1 - axes)
        return np.vstack([others, -others] * 2), np.vstack([axes, axes, -axes, -axes])

    @cached_property
    def _at_rest(self) -> Floats:
        return self._valued(np.zeros((1, len(self.deltas))))

    def _valued(self, changes: Floats) -> Floats:
        return _where_possible(self.losses_after, changes, ())


def _where_possible(
    function: Callable[[Floats], Floats], rows: Floats, shape: tuple[int, ...]
) -> Floats:
    """Its result of this shape for each row, or NaN around a row on which it fails."""
    with suppress(Exception):
        return function(rows)
    if len(rows) <= _FEWEST_ROWS:
        return np.full((len(rows), *shape), np.nan)
    return np.concatenate([_where_possible(function, h, shape) for h in np.array_split(rows, 2)])


def _units(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1)
    units: Floats = vectors[lengths > 0] / lengths[lengths > 0, None]
    return units


def largest(values: Floats, count: int) -> Indices:
    """Where the largest values stand, in their own order. Rounding must not break a tie."""
    return np.sort(np.argsort(-values.astype(np.float32), kind="stable")[:count])
