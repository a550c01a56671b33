"""Fits one family to past losses, from several starts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ValidationError

from riskrun import Floats, PluginError, Severity, SeverityFit
from riskrun_builtin.analytics.fitting import unfixed
from riskrun_builtin.analytics.fitting.sample import Sample
from riskrun_builtin.analytics.fitting.search import IMPOSSIBLE, Criterion, Objective, Optimum
from riskrun_builtin.analytics.fitting.space import SearchSpace

_METHODS = {"mle": "maximum likelihood", "cdf": "least squares on the CDF"}
_ROUGH_AMOUNTS = 3000
_GRID_STARTS = 4
_FINALISTS = 3


class FitFailed(Exception):
    """Says why a family cannot be fitted to these losses."""


class Unsupported(FitFailed):
    """Some `amounts` have no likelihood, whichever parameters were tried."""

    def __init__(self, amounts: Floats, is_on_edge: bool) -> None:
        super().__init__("no parameters were found under which every amount is possible")
        self.amounts, self.is_on_edge = amounts, is_on_edge


@dataclass(frozen=True, eq=False)
class Fit(SeverityFit):
    sample: Sample | None = None
    """The amounts, as the fit took them."""
    converged: bool = True
    optima: tuple[dict[str, float], ...] = ()
    """The best few optima that were found, from which a refit sets out."""
    is_on_ridge: bool = False
    is_on_edge: bool = False
    """What holds the parameters of `on_bound`, if it is no end of their box."""


def fit(family: type[Severity], sample: Sample, criterion: Criterion) -> Fit:
    """The best fit to amounts that are not all equal."""
    whole = _objective(family, sample, criterion)
    rough = replace(whole, sample=sample.thinned(_ROUGH_AMOUNTS))
    for starts in _starts(whole, rough):
        ends = [rough.descend(at, 0.3, 1e-6) for at in starts if rough(at) < IMPOSSIBLE]
        if ends := _distinct([whole.polish(end) for end in _distinct(ends)]):
            found = _fit_at(ends, whole)
            if guarded := sample.guarded_from(found.severity):
                return fit(family, guarded, criterion)
            return _examined(found, whole, ends[0])
    raise _failure(whole)


def refit(earlier: Fit, sample: Sample, criterion: Criterion) -> Fit:
    """A quicker fit to a resample, which sets out from the optima that were found before."""
    objective = _objective(type(earlier.severity), sample, criterion)
    tolerance = 2e-3 / len(sample.amounts) if criterion == "mle" else 1e-6
    starts = map(objective.space.point, earlier.optima)
    if not (ends := _distinct([objective.descend(at, 0.1, tolerance) for at in starts])):
        raise FitFailed("the earlier parameters make some amount impossible")
    found = _fit_at(ends, objective)
    guarded = sample.guarded_from(found.severity)
    return refit(earlier, guarded, criterion) if guarded else found


def _objective(family: type[Severity], sample: Sample, criterion: Criterion) -> Objective:
    # A family's starts take logarithms, so an amount of zero is the middle of its interval.
    amounts = np.where(sample.amounts == 0, sample.width / 4, sample.amounts)
    space = SearchSpace(family, amounts, min(sample.low, sample.join))
    if len(sample.amounts) < (needed := 2 * len(space.free) + 1):
        raise FitFailed(f"they are too few: its parameters need at least {needed}")
    return Objective(family, space, sample, criterion)


def _starts(whole: Objective, rough: Objective) -> Iterator[list[Floats]]:
    """The family's own or a grid's; then those of a grid on which a parameter may be an end of the
    support."""
    yield whole.space.own_starts() or sorted(whole.space.grid(), key=rough)[:_GRID_STARTS]
    yield sorted(_wide_grid(whole), key=rough)[:_GRID_STARTS]


def _wide_grid(objective: Objective) -> list[Floats]:
    least, most = objective.sample.ascending[[0, -1]].tolist()
    return objective.space.grid(also=(least / 2, 2 * most))


def _fit_at(ends: list[Optimum], objective: Objective) -> Fit:
    best, space, sample = ends[0], objective.space, objective.sample
    severity = objective.severity(best.point)
    with np.errstate(all="ignore"):
        nll = len(sample.amounts) * replace(objective, criterion="mle").of(severity)
    return Fit(
        severity,
        nll,
        aic=2 * len(space.free) + 2 * nll,
        method=_METHODS[objective.criterion],
        truncation=(sample.low, sample.high),
        rounded_to=sample.width,
        sample=sample,
        converged=best.converged,
        optima=tuple(space.values(end.point) for end in ends),
    )


def _examined(found: Fit, objective: Objective, best: Optimum) -> Fit:
    if names := unfixed.on_bound(objective, best):
        return replace(found, on_bound=names)
    if names := unfixed.on_edge(objective, best):
        return replace(found, on_bound=names, is_on_edge=True)
    names = unfixed.on_ridge(objective, best)
    return replace(found, on_bound=names, is_on_ridge=bool(names))


def _distinct(ends: list[Optimum]) -> list[Optimum]:
    """The best few ends that are possible, and not the same optimum."""
    kept: list[Optimum] = []
    for end in sorted(ends, key=lambda end: end.value):
        is_elsewhere = all(np.abs(end.point - other.point).max() > 0.1 for other in kept)
        if not kept or (is_elsewhere and end.value - kept[-1].value > 1e-6):
            kept.append(end)
    return [end for end in kept[:_FINALISTS] if end.value < IMPOSSIBLE]


def _failure(objective: Objective) -> Exception:
    """Why no start was possible: the amounts that even the best one rules out, or a fault."""
    sample = replace(objective.sample, amounts=np.unique(objective.sample.amounts))
    fault: Exception = PluginError("gave no density for any parameters", objective.family)
    best: tuple[Severity, Floats] | None = None
    for point in [*objective.space.own_starts(), *_wide_grid(objective)]:
        try:
            with suppress(ValidationError), np.errstate(all="ignore"):
                logs = sample.log_likelihoods(severity := objective.severity(point))
                ruled_out = sample.amounts[~np.isfinite(logs)]
                if not np.isnan(logs).all() and (best is None or len(ruled_out) < len(best[1])):
                    best = severity, ruled_out
        except ArithmeticError as error:
            fault = error
    if best is None:
        return fault
    severity, ruled_out = best
    if not len(ruled_out):
        return FitFailed("no parameters were found under which they reach the `threshold`")
    above, below = (np.isfinite(severity.logpdf(ruled_out * (1 + d))) for d in (1e-9, -1e-9))
    return Unsupported(ruled_out, is_on_edge=bool(np.all(above | below)) and not sample.width)
