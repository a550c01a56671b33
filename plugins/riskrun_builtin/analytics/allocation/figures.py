"""What is found for each group."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from riskrun import Estimate, Floats, Indices


@dataclass(frozen=True)
class Figure:
    """A value for each group, and its standard error if that is known."""

    values: Floats
    errors: Floats | None = None

    @classmethod
    def of(cls, values: list[float], errors: list[float | None]) -> Self:
        return cls(np.array(values), None if None in errors else np.array(errors, float))

    def taken(self, at: Indices, scale: Floats) -> Self:
        """The figures of groups that are `scale` times the entries `at`."""
        errors = None if self.errors is None else self.errors[at] * np.abs(scale)
        return type(self)(self.values[at] * scale, errors)

    def adding_up_to(self, total: float) -> Self:
        return replace(self, values=self.values + sizes(self.values) * (total - self.values.sum()))


def sizes(shares: Floats) -> Floats:
    """The part of a remainder that each share takes."""
    size = np.abs(shares)
    parts: Floats = size / size.sum() if size.any() else size
    return parts


@dataclass(frozen=True)
class Shares:
    """One confidence's figures. Those that do not exist, or were not asked for, are None."""

    var: Figure
    es: Figure | None
    standalone_var: Figure | None = None
    incremental_var: Figure | None = None

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(*[Figure(np.zeros(count))] * 4)

    def adding_up_to(self, total: Estimate) -> Self:
        """With what an estimate leaves over spread by size, so that the shares add up exactly."""
        es = None if total.es is None or self.es is None else self.es.adding_up_to(total.es)
        return replace(self, var=self.var.adding_up_to(total.var), es=es)

    def columns(self) -> dict[str, list[float] | list[None]]:
        blank = [None] * len(self.var.values)
        found: dict[str, list[float] | list[None]] = {}
        for field in fields(self):
            figure = getattr(self, field.name)
            found[field.name] = figure.values.tolist() if figure else blank
            has_errors = figure and figure.errors is not None
            found[f"{field.name}_se"] = figure.errors.tolist() if has_errors else blank
        return found
