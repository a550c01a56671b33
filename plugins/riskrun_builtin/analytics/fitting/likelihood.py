"""Fits one family to past losses, from several starts, in coordinates read from its fields."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from riskrun import Floats, Severity, SeverityFit

_WIDEST = 200.0
"""The largest logarithm of a parameter, far beyond any amount of money."""
Criterion: TypeAlias = Literal["mle", "cdf"]

_METHODS = {"mle": "maximum likelihood", "cdf": "least squares on the CDF"}
_ROUGH_AMOUNTS = 3000
_GRID_STARTS = 4
_FINALISTS = 3
_IMPOSSIBLE = 1e100
_RAREST_SHARE = 1e-100
_RIVAL_AIC = 30
"""A family further than this behind the best is not fitted again: it would hardly ever win."""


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

    def grid(self) -> Iterator[Floats]:
        names = [parameter.name for parameter in self.free]
        for values in itertools.product(*(p.trials(self._amounts) for p in self.free)):
            yield self.point(dict(zip(names, values, strict=True)))


class FitFailed(Exception):
    """Says why a family cannot be fitted to these losses."""


@dataclass(frozen=True, eq=False)
class Fit(SeverityFit):
    converged: bool = True
    optima: tuple[dict[str, float], ...] = ()
    """The best few optima that were found, from which a refit sets out."""


@dataclass(frozen=True, eq=False)
class _Objective:
    """What a fit makes small. It is a mean over the amounts, so that tolerances suit any count."""

    family: type[Severity]
    space: SearchSpace
    amounts: Floats
    threshold: float
    criterion: Criterion

    @classmethod
    def on(
        cls, family: type[Severity], amounts: Floats, threshold: float, criterion: Criterion
    ) -> "_Objective":
        space = SearchSpace(family, amounts, threshold)
        if len(amounts) < (needed := 2 * len(space.free) + 1):
            raise FitFailed(f"they are too few: its parameters need at least {needed}")
        return cls(family, space, np.sort(amounts), threshold, criterion)

    def __call__(self, point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = self.of(self.family.model_validate(self.space.values(point)))
        except (ValidationError, ArithmeticError):
            return _IMPOSSIBLE
        return value if abs(value) < _IMPOSSIBLE else _IMPOSSIBLE

    def of(self, severity: Severity) -> float:
        # The density comes first: parameters that a distribution rejects make it NaN.
        mean_log_density = float(severity.logpdf(self.amounts).mean())
        if not math.isfinite(mean_log_density):
            return math.inf
        share = severity.share_reaching(self.threshold)
        if share < _RAREST_SHARE:
            return math.inf
        if self.criterion == "mle":
            return math.log(share) - mean_log_density
        count = len(self.amounts)
        observed = (np.arange(count, 0, -1) - 0.5) / count
        # The root keeps a close fit's differences above the tolerance.
        return math.sqrt(np.mean((severity.sf(self.amounts) / share - observed) ** 2))


def fit(family: type[Severity], amounts: Floats, threshold: float, criterion: Criterion) -> Fit:
    """The best fit to amounts that are positive, at or above the threshold and not all equal."""
    whole = _Objective.on(family, amounts, threshold, criterion)
    rough = replace(whole, amounts=_thinned(whole.amounts))
    starts = whole.space.own_starts() or sorted(whole.space.grid(), key=rough)[:_GRID_STARTS]
    ends = [_descend(rough, start, 0.3, 1e-6) for start in starts if rough(start) < _IMPOSSIBLE]
    return _best_of([_polish(whole, end) for end in _distinct(ends)], whole)


def refit(
    earlier: Sequence[Fit], amounts: Floats, threshold: float, criterion: Criterion
) -> list[Fit]:
    """Quicker fits to a resample, which set out from the optima that were found before."""
    if amounts.min() == amounts.max():
        raise FitFailed("they are all equal")
    tolerance, fits = 2e-3 / len(amounts) if criterion == "mle" else 1e-6, []
    for rival in earlier:
        if rival.aic < earlier[0].aic + _RIVAL_AIC:
            objective = _Objective.on(type(rival.severity), amounts, threshold, criterion)
            starts = map(objective.space.point, rival.optima)
            fits.append(
                _best_of([_descend(objective, s, 0.1, tolerance) for s in starts], objective)
            )
    return sorted(fits, key=lambda each: each.aic)


def _best_of(ends: list["_Optimum"], objective: _Objective) -> Fit:
    ends = [end for end in _distinct(ends) if end.value < _IMPOSSIBLE]
    if not ends:
        raise FitFailed("no parameters were found under which every amount is possible")
    best, space = ends[0], objective.space
    severity = objective.family.model_validate(space.values(best.point))
    nll = len(objective.amounts) * replace(objective, criterion="mle").of(severity)
    optima = tuple(space.values(end.point) for end in ends)
    aic, method = 2 * len(space.free) + 2 * nll, _METHODS[objective.criterion]
    return Fit(severity, nll, aic, method, _on_bound(objective, best), best.converged, optima)


@dataclass(frozen=True, eq=False)
class _Optimum:
    point: Floats
    value: float
    converged: bool = True


def _descend(objective: _Objective, start: Floats, step: float, tolerance: float) -> _Optimum:
    from scipy.optimize import minimize

    box = objective.space.box
    # A parameter without bounds may be an amount of money, and then needs steps of its own size.
    steps = step * np.where(np.isinf(box[:, 0]), np.maximum(np.abs(start) / 30, 1), 1)
    inward = np.where(start + steps > box[:, 1], -steps, steps)
    options = {
        "initial_simplex": np.vstack([start, start + np.diag(inward)]),
        "fatol": tolerance,
        # Along a flat ridge the parameters never settle, so only the value is tested.
        "xatol": math.inf,
        "maxfev": (150 if tolerance > 1e-9 else 500) * len(start),
    }
    found = minimize(objective, start, method="Nelder-Mead", bounds=box, options=options)
    return _Optimum(found.x, float(found.fun))


def _polish(objective: _Objective, rough: _Optimum) -> _Optimum:
    """Descend again until that gains nothing: a simplex can collapse short of the optimum."""
    end = _descend(objective, rough.point, 0.02, 1e-13)
    for _ in range(4):
        earlier, end = end, _descend(objective, end.point, 0.02, 1e-13)
        if earlier.value - end.value < 1e-9:
            return end
    return _Optimum(end.point, end.value, converged=False)


def _distinct(ends: list[_Optimum]) -> list[_Optimum]:
    """The best few ends that are not the same optimum."""
    kept: list[_Optimum] = []
    for end in sorted(ends, key=lambda end: end.value):
        is_elsewhere = all(np.abs(end.point - other.point).max() > 0.1 for other in kept)
        if not kept or (is_elsewhere and end.value - kept[-1].value > 1e-6):
            kept.append(end)
    return kept[:_FINALISTS]


def _on_bound(objective: _Objective, best: _Optimum) -> tuple[str, ...]:
    """The parameters at an end of their box, or so far out that the fit no longer feels them."""
    names = []
    for index, parameter in enumerate(objective.space.free):
        low, high = objective.space.box[index]
        at = best.point[index]
        stuck = min(at - low, high - at) < 1e-2
        for further in (at - 1, at + 1):
            if low <= further <= high and math.isfinite(low):
                moved = best.point.copy()
                moved[index] = further
                stuck = stuck or objective(moved) - best.value < 1e-9
        if stuck:
            names.append(parameter.name)
    return tuple(names)


def _thinned(amounts: Floats) -> Floats:
    """Evenly spaced quantiles, which stand for a long register while the optima are sought."""
    if len(amounts) <= _ROUGH_AMOUNTS:
        return amounts
    return np.quantile(amounts, (np.arange(_ROUGH_AMOUNTS) + 0.5) / _ROUGH_AMOUNTS)
