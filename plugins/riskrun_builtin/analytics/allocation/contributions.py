"""The figures of groups, and how they follow from those of unit positions and sub-portfolios."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from riskrun import Estimate, Floats, Indices

MANY = 200
"""The groups beyond which small ones are approximated."""
_AT_ONCE = 32
_SMALL = 0.05
"""A group's spread over the whole's, below which a parabola is good to 0.05% of its own VaR."""


@dataclass(frozen=True)
class Figure:
    """A value for each group, and its standard error if that is known."""

    values: Floats
    errors: Floats | None = None

    @property
    def sizes(self) -> Floats:
        """The part of a remainder that each value takes."""
        size = np.abs(self.values)
        return size / (size.sum() or 1.0)

    def adding_up_to(self, total: float) -> Self:
        return replace(self, values=self.values + self.sizes * (total - self.values.sum()))


@dataclass(frozen=True)
class Contributions:
    """One confidence's figures. Those that do not exist, or were not asked for, are None."""

    var: Figure
    es: Figure | None
    standalone_var: Figure | None = None
    incremental_var: Figure | None = None
    var_smoothed: Figure | None = None
    """Where `var` rests on one outcome: the same from those around it too."""

    def adding_up_to(self, total: Estimate) -> Self:
        """With what an estimate leaves over spread by size, so that they add up exactly."""
        es = None if total.es is None or self.es is None else self.es.adding_up_to(total.es)
        smoothed = self.var_smoothed and self.var_smoothed.adding_up_to(total.var)
        return replace(self, var=self.var.adding_up_to(total.var), es=es, var_smoothed=smoothed)


@dataclass(frozen=True)
class Multiples:
    """Group i is `scale[i]` times the unit position `unit[i]`."""

    unit: Indices
    scale: Floats

    @classmethod
    def one_each(cls, count: int) -> Self:
        return cls(np.arange(count), np.ones(count))

    def of(self, units: Figure) -> Figure:
        """The groups' figures, from the units'."""
        errors = None if units.errors is None else units.errors[self.unit] * np.abs(self.scale)
        return Figure(units.values[self.unit] * self.scale, errors)


class Quantiles(NamedTuple):
    """The VaR of each sub-portfolio."""

    values: Floats
    influence: Floats
    """Sub-portfolios x batches of the simulation: how far each batch moves each VaR."""
    gaps: Floats
    """The further error of a VaR that must fall on one of the outcomes."""

    @classmethod
    def exact(cls, values: Floats) -> "Quantiles":
        return cls(values, np.zeros((len(values), 0)), np.zeros(len(values)))


class SubPortfolios:
    """Number i loses `whole[i]` times the whole's loss plus `own[i]` times that of `unit[i]`.

    Number 0 is the whole. The rest are in the order of their units.
    """

    def __init__(self, groups: Multiples, spreads: Floats | None = None) -> None:
        """With each unit's spread over the whole's, many small groups share two sub-portfolios."""
        unit, scale = groups.unit, groups.scale
        self._scale, self._small = scale, np.zeros(len(scale), bool)
        reach = np.abs(scale)
        if spreads is not None and len(scale) > MANY:
            small = (reach > 0) & (reach * spreads[unit] < _SMALL)
            self._small = small & (np.bincount(unit, small)[unit] > 2)
            furthest = np.zeros(len(spreads))
            np.maximum.at(furthest, unit[self._small], reach[self._small])
            reach = np.where(self._small, furthest[unit], reach)
        sign = np.sign(scale)
        alone = np.column_stack([unit, 0 * sign, sign])
        less = np.column_stack([unit, np.ones(len(unit)), -sign * reach])
        more = less * np.where(self._small[:, None], [1, 1, -1], 1)
        wanted = np.vstack([[-1, 1, 0], alone, less, more])
        distinct, which = np.unique(wanted + 0.0, axis=0, return_inverse=True)
        self.unit = np.maximum(distinct[:, 0], 0).astype(np.intp)
        self.whole, self.own = distinct[:, 1], distinct[:, 2]
        self._alone, self._less, self._more = which.ravel()[1:].reshape(3, -1)
        self._weight = np.where(self._small, scale / np.where(reach > 0, reach, 1), 1) ** 2

    def losses(self, whole: Floats, matrix: Floats, start: int) -> Iterator[Floats]:
        """A few at a time (sub-portfolios x paths), given the losses of the units from `start`."""
        chosen = np.flatnonzero((self.unit >= start) & (self.unit < start + len(matrix)))
        for rows in (chosen[at : at + _AT_ONCE] for at in range(0, len(chosen), _AT_ONCE)):
            losses = matrix[self.unit[rows] - start]
            losses *= self.own[rows, None]
            for row in np.flatnonzero(self.whole[rows]):
                losses[row] += whole
            yield losses

    def completed(self, euler: Contributions, found: Quantiles) -> Contributions:
        """With the standalone and the incremental VaRs."""
        errors = np.hypot(np.linalg.norm(found.influence, axis=1), found.gaps)
        each = Figure(found.values, errors if found.influence.size else None)
        alone = Multiples(self._alone, np.abs(self._scale)).of(each)
        return replace(euler, standalone_var=alone, incremental_var=self._saved(found, euler.var))

    def _saved(self, found: Quantiles, euler: Figure) -> Figure:
        """The whole less the whole without the group.

        For a small group that is Euler's figure, and a curvature that its two sub-portfolios show.
        """

        def saved(values: Floats) -> Floats:
            difference: Floats = values[0] - (values[self._less] + values[self._more]) / 2
            return difference

        values = self._weight * saved(found.values) + self._small * euler.values
        if not found.influence.size or euler.errors is None:
            return Figure(values)
        gaps = np.hypot(found.gaps[0], found.gaps[self._less]) * (self._scale != 0)
        errors = self._weight * np.hypot(np.linalg.norm(saved(found.influence), axis=1), gaps)
        return Figure(values, np.hypot(errors, self._small * euler.errors))
