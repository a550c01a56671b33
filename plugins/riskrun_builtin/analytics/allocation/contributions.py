"""The risk contributions of groups, and how they follow from those of unit positions."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskrun import Estimate, Floats, Indices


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

    def adding_up_to(self, total: Estimate) -> Self:
        """With what an estimate leaves over spread by size, so that they add up exactly."""
        es = None if total.es is None or self.es is None else self.es.adding_up_to(total.es)
        return replace(self, var=self.var.adding_up_to(total.var), es=es)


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
