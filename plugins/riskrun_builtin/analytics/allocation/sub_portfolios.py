"""Which VaRs the standalone and the incremental figures need, and how they follow from them."""

from dataclasses import dataclass

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.analytics.allocation.figures import Figure

MANY_GROUPS = 200
_SMALL = 0.05
"""A group's spread over the whole's, below which a parabola is good to 0.05% of its own VaR."""


@dataclass(frozen=True)
class Quantiles:
    """The VaR of each mix."""

    values: Floats
    sways: Floats
    """Mixes x independent parts of the simulation: how far each part moves each VaR."""
    gaps: Floats
    """The further error of a VaR that must fall on one of the outcomes."""

    @classmethod
    def exact(cls, values: Floats) -> "Quantiles":
        return cls(values, np.zeros((len(values), 0)), np.zeros(len(values)))


class Mixes:
    """Mix i loses `whole[i]` times the whole's loss plus `own[i]` times that of `shape[i]`.

    Mix 0 is the whole. The rest are in the order of their shapes.
    """

    def __init__(self, shape: Indices, scale: Floats, spreads: Floats | None = None) -> None:
        """With each shape's spread over the whole's, many small groups share two mixes."""
        self._scale, self._small = scale, np.zeros(len(scale), bool)
        reach = np.abs(scale)
        if spreads is not None and len(scale) > MANY_GROUPS:
            small = (reach > 0) & (reach * spreads[shape] < _SMALL)
            self._small = small & (np.bincount(shape, small)[shape] > 2)
            furthest = np.zeros(len(spreads))
            np.maximum.at(furthest, shape[self._small], reach[self._small])
            reach = np.where(self._small, furthest[shape], reach)
        sign = np.sign(scale)
        wanted = np.vstack(
            [
                [-1, 1, 0],
                np.column_stack([shape, 0 * sign, sign]),
                np.column_stack([shape, 1 + 0 * sign, -sign * reach]),
                np.column_stack([shape, 1 + 0 * sign, np.where(self._small, 1, -1) * sign * reach]),
            ]
        )
        mixes, which = np.unique(wanted + 0.0, axis=0, return_inverse=True)
        self.shape = np.maximum(mixes[:, 0], 0).astype(np.intp)
        self.whole, self.own = mixes[:, 1], mixes[:, 2]
        self._alone, self._less, self._more = which.ravel()[1:].reshape(3, -1)
        self._weight = np.where(self._small, scale / np.where(reach > 0, reach, 1), 1) ** 2

    def of_shapes(self, start: int, count: int) -> Indices:
        return np.flatnonzero((self.shape >= start) & (self.shape < start + count))

    def losses(self, mixes: Indices, whole: Floats, shapes: Floats, start: int) -> Floats:
        """Mixes x paths, from the losses of the shapes that begin with `start`."""
        losses: Floats = shapes[self.shape[mixes] - start]
        losses *= self.own[mixes, None]
        for row in np.flatnonzero(self.whole[mixes]):
            losses[row] += whole
        return losses

    def standalone(self, found: Quantiles) -> Figure:
        errors = np.hypot(np.linalg.norm(found.sways, axis=1), found.gaps)
        each = Figure(found.values, errors if found.sways.size else None)
        return each.taken(self._alone, np.abs(self._scale))

    def incremental(self, found: Quantiles, euler: Figure) -> Figure:
        """The whole less the whole without the group.

        For a small group that is its Euler share, and a curvature that its two mixes show.
        """

        def saved(values: Floats) -> Floats:
            difference: Floats = values[0] - (values[self._less] + values[self._more]) / 2
            return difference

        values = self._weight * saved(found.values) + self._small * euler.values
        if not found.sways.size or euler.errors is None:
            return Figure(values)
        gaps = np.hypot(found.gaps[0], found.gaps[self._less]) * (self._scale != 0)
        errors = self._weight * np.hypot(np.linalg.norm(saved(found.sways), axis=1), gaps)
        return Figure(values, np.hypot(errors, self._small * euler.errors))
