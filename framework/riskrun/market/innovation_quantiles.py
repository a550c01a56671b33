"""Works out an innovation's quantiles, far into both tails, from its distribution alone.

Where SciPy has no closed form, its `ppf` searches for each root over a quadrature: that is slow,
and fails in the tails. Summing the density inwards from each end is quick and keeps its digits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from riskrun.core.arrays import Floats
from riskrun.core.checks import checked
from riskrun.core.component import Component
from riskrun.core.errors import PluginError

_SPREAD = np.sinh(25 * np.sinh(np.linspace(-3, 3, 16001)) / np.sinh(3))
"""Deviations from the mean: close together in the body, and out to 10^10 for a power tail."""
_TOWARDS_AN_END = np.geomspace(1e-15, 1, 4000)
_LOST_MASS = 1e-6
_LAST_BELOW_ONE = 1 - 2.0**-53


def standardised_quantiles(frozen: Any, normals: Floats, innovation: Component) -> Floats:
    with np.errstate(all="ignore"):
        moments = _stated_moments(frozen, innovation)
        values = _from_density(frozen, normals, *moments) if moments else None
        if values is None:
            values = _from_inverse(frozen, normals, innovation)
    if _has_infinite_variance(normals, values):
        raise _no_variance(innovation)
    mean, deviation = moments or _tabulated_moments(normals, values)
    if not deviation > 0:
        raise innovation.error(f"these `{innovation.type}` innovations never vary; widen them")
    return (values - mean) / deviation


def _method(frozen: Any, *names: str) -> Callable[..., Any] | None:
    """The first of these methods that the distribution has; SciPy has two spellings."""
    return next((getattr(frozen, name) for name in names if hasattr(frozen, name)), None)


def _no_variance(innovation: Component) -> Exception:
    return innovation.error(
        f"these `{innovation.type}` innovations have no finite variance, so they cannot be scaled "
        "to a covariance; choose parameters with thinner tails"
    )


def _stated_moments(frozen: Any, innovation: Component) -> tuple[float, float] | None:
    mean, variance = _method(frozen, "mean"), _method(frozen, "var", "variance")
    if mean is None or variance is None or not _has_density(frozen):
        return None
    centre, spread = float(mean()), float(variance())
    if np.isfinite(centre) and 0 < spread < np.inf:
        return centre, float(np.sqrt(spread))
    # SciPy gives NaN for a moment that does not exist, and also for parameters out of range.
    _from_inverse(frozen, np.zeros(1), innovation)
    raise _no_variance(innovation)


def _has_density(frozen: Any) -> bool:
    """False for a SciPy family that gives only its inverse, whose `pdf` would never return."""
    if not hasattr(frozen, "dist"):
        return hasattr(frozen, "pdf")
    own = [k for k in type(frozen.dist).__mro__ if k.__name__ not in ("rv_continuous", "object")]
    return hasattr(frozen, "pdf") and any(vars(k).keys() & {"_pdf", "_logpdf"} for k in own)


def _from_density(frozen: Any, normals: Floats, mean: float, deviation: float) -> Floats | None:
    """None if the density does not add up to 1 on the grid, as when it has a pole."""
    edges = _edges(frozen, mean, deviation)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    half = np.diff(edges) / 2
    points = (edges[:-1] + half)[:, None] + half[:, None] * nodes
    density = np.asarray(frozen.pdf(points.ravel()), float)
    if density.shape != (points.size,):
        return None
    masses = np.nan_to_num(density, nan=0, posinf=0).reshape(points.shape) @ weights * half
    if masses.min() < 0 or abs(masses.sum() - 1) > _LOST_MASS:
        return None
    masses /= masses.sum()
    below, above = masses.cumsum()[:-1], masses[::-1].cumsum()[::-1][1:]
    scores = np.where(below < 0.5, ndtri(below), -ndtri(above))
    known = np.isfinite(scores)
    straightened = np.arcsinh((edges[1:-1][known] - mean) / deviation)
    values: Floats = mean + deviation * np.sinh(np.interp(normals, scores[known], straightened))
    return values


def _edges(frozen: Any, mean: float, deviation: float) -> Floats:
    low, high = frozen.support() if hasattr(frozen, "support") else (-np.inf, np.inf)
    parts = [mean + deviation * _SPREAD]
    parts += [end + (mean - end) * _TOWARDS_AN_END for end in (low, high) if np.isfinite(end)]
    return np.unique(np.concatenate(parts).clip(low, high))


def _from_inverse(frozen: Any, normals: Floats, innovation: Component) -> Floats:
    ppf, isf = _method(frozen, "ppf", "icdf"), _method(frozen, "isf", "iccdf")
    if ppf is None:
        raise PluginError("returned a distribution without `ppf`", innovation)
    levels = np.minimum(ndtr(normals), _LAST_BELOW_ONE)
    values = checked(ppf(levels), normals.shape, innovation, "quantiles").copy()
    # Near 1 a probability has few digits left, which `isf` does not need.
    upper = normals > 4
    if isf is not None and upper.any():
        exact = np.asarray(isf(ndtr(-normals[upper])), float)
        if np.isfinite(exact).all():
            values[upper] = exact
    return values


def _has_infinite_variance(normals: Floats, values: Floats) -> bool:
    """Whether x² P(X > x) still grows far out, which a quadrature for the variance can miss."""
    near, far = 6.0, 7.0
    middle = np.interp(0, normals, values)
    for side in (-1, 1):
        inner, outer = np.abs(np.interp([side * near, side * far], normals, values) - middle)
        if inner > 0 and 2 * np.log(outer / inner) >= log_ndtr(-near) - log_ndtr(-far) - 1e-3:
            return True
    return False


def _tabulated_moments(normals: Floats, values: Floats) -> tuple[float, float]:
    weights = np.exp(-(normals**2) / 2)
    mean = float(np.average(values, weights=weights))
    return mean, float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
