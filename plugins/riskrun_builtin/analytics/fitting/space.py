"""The coordinates in which a family's parameters are sought, read from its fields."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic.fields import FieldInfo

from riskrun import Floats, Severity

_WIDEST = 200.0
"""The largest logarithm of a parameter, far beyond any amount of money."""


@dataclass(frozen=True)
class Parameter:
    """A number between the bounds of its field, mapped onto the whole line."""

    name: str
    low: float
    high: float

    def coordinate(self, value: float) -> float:
        if math.isinf(self.low) and math.isinf(self.high):
            return value
        above, below = (
            math.log(max(distance, math.exp(-_WIDEST))) if math.isfinite(end) else 0.0
            for end, distance in ((self.low, value - self.low), (self.high, self.high - value))
        )
        return min(max(above - below, -_WIDEST), _WIDEST)

    def value(self, coordinate: float) -> float:
        if math.isinf(self.high):
            return coordinate if math.isinf(self.low) else self.low + math.exp(coordinate)
        if math.isinf(self.low):
            return self.high - math.exp(-coordinate)
        return self.low + (self.high - self.low) / (1 + math.exp(-coordinate))

    def trials(self, amounts: Floats) -> list[float]:
        """Values for a parameter that may be a shape, an amount, its logarithm or its inverse."""
        typical = float(np.median(amounts))
        if math.isfinite(self.low) and math.isfinite(self.high):
            return [self.value(coordinate) for coordinate in (-2, 0, 2)]
        if math.isfinite(self.low) or math.isfinite(self.high):
            end, side = (self.low, 1) if math.isfinite(self.low) else (self.high, -1)
            return [end + side * step for step in (0.5, 3, typical, 1 / typical)]
        return [0.1, math.log(typical), float(amounts.min()) / 2]


def parameters(family: type[Severity]) -> list[Parameter]:
    """The family's fields that hold a real number."""
    return [
        Parameter(name, _end(field, ("gt", "ge"), -math.inf), _end(field, ("lt", "le"), math.inf))
        for name, field in family.model_fields.items()
        if field.annotation is float
    ]


def _end(field: FieldInfo, rules: tuple[str, str], otherwise: float) -> float:
    ends = [getattr(item, rule, None) for item in field.metadata for rule in rules]
    return next((float(end) for end in ends if end is not None), otherwise)


class SearchSpace:
    """The free parameters of one fit, with the box in which they are sought."""

    def __init__(self, family: type[Severity], amounts: Floats, threshold: float) -> None:
        self._family, self._amounts, self._threshold = family, amounts, threshold
        bounds = family.fit_bounds(amounts, threshold)
        self._fixed = {name: float(low) for name, (low, high) in bounds.items() if low == high}
        self.free = [each for each in parameters(family) if each.name not in self._fixed]
        ends = [map(p.coordinate, bounds.get(p.name, (p.low, p.high))) for p in self.free]
        self.box: Floats = np.array([list(pair) for pair in ends], dtype=np.float64)

    def values(self, point: Floats) -> dict[str, float]:
        free = {p.name: p.value(at) for p, at in zip(self.free, point.tolist(), strict=True)}
        return free | self._fixed

    def point(self, values: Mapping[str, float]) -> Floats:
        coordinates = np.array([p.coordinate(values[p.name]) for p in self.free])
        return np.asarray(np.clip(coordinates, self.box[:, 0], self.box[:, 1]))

    def own_starts(self) -> list[Floats]:
        return [self.point(s) for s in self._family.fit_starts(self._amounts, self._threshold)]

    def grid(self, also: Sequence[float] = ()) -> list[Floats]:
        """Every combination of the parameters' trials, and of these further values."""
        names = [parameter.name for parameter in self.free]
        trials = itertools.product(*([*p.trials(self._amounts), *also] for p in self.free))
        return [self.point(dict(zip(names, values, strict=True))) for values in trials]

    def strides(self, point: Floats) -> Floats:
        """A large step in each coordinate. One without bounds may be an amount of money."""
        return np.where(np.isinf(self.box[:, 0]), np.maximum(np.abs(point) / 30, 1), 1)

    def holds(self, point: Floats) -> bool:
        return bool(np.all((self.box[:, 0] <= point) & (point <= self.box[:, 1])))
