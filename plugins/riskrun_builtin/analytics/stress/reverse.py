"""Reverse stress: the shortest z, and so the likeliest move, whose loss is a given one.

This is the design point of structural reliability. For a linear book it lies along the covariance
times the exposures. A book with options may have several local solutions, or lose only in a pocket.
So rays from today's market look for where the loss is reached, and the best in different
directions are each refined to a local solution.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.optimize import minimize

from riskrun import Floats
from riskrun_builtin.analytics.stress.surface import LossSurface

_RADII = np.concatenate([[0, 0.1, 0.25], np.geomspace(0.5, 50, 80), np.geomspace(60, 1e6, 35)])
_RANDOM_RAYS, _MOST_AXES = 128, 32
_REACH = 2.0
"""A ray is of interest up to this many times the distance of the best."""
_NEAREST_STARTS, _OTHER_STARTS, _CLIMBS = 4, 6, 4
_SAME_WAY = 0.95
"""The cosine above which two directions count as one."""
_MOST_ROUNDS, _ALIGNED = 40, 1e-6


@dataclass(frozen=True)
class LikeliestMove:
    changes: Floats
    distance: float
    """In standard deviations of one period."""
    next_distance: float | None
    """That of the nearest local solution in another direction, if one was found."""


@dataclass(frozen=True)
class OutOfReach:
    largest_loss: float
    """The most that any move tried loses."""


def likeliest_moves(
    surface: LossSurface, losses: Sequence[float]
) -> list[LikeliestMove | OutOfReach]:
    if not surface.dimensions:
        return [OutOfReach(0.0) for _ in losses]
    rays = _rays(surface)
    scanned = _scan(surface, rays, max(losses))
    return [_likeliest(surface, rays, scanned, loss) for loss in losses]


def _rays(surface: LossSurface) -> Floats:
    """Unit rows, each with its opposite. They are the same in every run, whatever its seed."""
    root, count = surface.root, surface.dimensions
    every_factor_against = np.sign(surface.deltas) * norm(root, axis=1)
    rays = np.vstack(
        [
            surface.deltas @ root,
            surface.inverse_root @ every_factor_against,
            root,  # Each factor, with the others at their conditional means.
            np.eye(count)[-_MOST_AXES:],
            np.random.default_rng(0).standard_normal((_RANDOM_RAYS * (count > 1), count)),
        ]
    )
    rays = _unit(rays[rays.any(axis=1)])
    return np.vstack([rays, -rays])


def _scan(surface: LossSurface, rays: Floats, loss: float) -> Floats:
    """The losses outward (radii x rays), to a little beyond `loss`. -inf once a ray has ended."""
    rows, is_live, furthest = [np.zeros(len(rays))], np.ones(len(rays), bool), np.inf
    for radius in _RADII[1:]:
        if radius > furthest or not is_live.any():
            break
        row = np.full(len(rays), -np.inf)
        row[is_live] = np.nan_to_num(surface.losses(radius * rays[is_live]), nan=-np.inf)
        rows.append(row)
        is_live = np.isfinite(row) & (row < loss)
        if (row >= loss).any():
            furthest = min(furthest, _REACH * radius)
    return np.array(rows)


def _likeliest(
    surface: LossSurface, rays: Floats, scanned: Floats, loss: float
) -> LikeliestMove | OutOfReach:
    is_reached = (scanned >= loss).any(axis=0)
    first = (scanned >= loss).argmax(axis=0)[is_reached]
    below, above = (scanned[at, is_reached] for at in (first - 1, first))
    # Interpolated only to rank the rays, as many of them cross between the same two radii.
    radii = np.interp(first - (above - loss) / (above - below), range(len(_RADII)), _RADII)
    starts = (_RADII[first, None] * rays[is_reached])[np.argsort(radii, kind="stable")]
    found = _solutions(surface, starts, loss)
    nearer = scanned[: first.min() + 1] if found else scanned
    tops = [_climbed(surface, start, loss) for start in _hills(rays, nearer, not found)]
    found += filter(len, (_solution(surface, top, loss) for top in tops))
    if not found:
        return OutOfReach(max(scanned.max(), *map(surface.loss, tops), 0.0))
    best, *others = sorted(found, key=lambda point: float(norm(point)))
    rivals = (float(norm(other)) for other in others if _unit(other) @ _unit(best) < _SAME_WAY)
    return LikeliestMove(surface.root @ best, float(norm(best)), next(rivals, None))


def _solutions(surface: LossSurface, starts: Floats, loss: float) -> list[Floats]:
    """From the nearest starts, and then from those that the solutions so far explain least."""
    found: list[Floats] = []
    starts = starts[norm(starts, axis=1) <= _REACH * norm(starts[:1])]
    for tried in range(_NEAREST_STARTS + _OTHER_STARTS):
        if not len(starts):
            break
        start = starts[0]
        if tried >= _NEAREST_STARTS and found:
            # It is 1 on a solution's tangent plane, where all a linear book's rays would cross.
            explained = np.max([starts @ point / (point @ point) for point in found], axis=0)
            if explained.min() >= 1:
                break
            start = starts[explained.argmin()]
        starts = starts[_unit(starts) @ _unit(start) < _SAME_WAY]
        found += filter(len, [_solution(surface, start, loss)])
    return found


def _solution(surface: LossSurface, start: Floats, loss: float) -> Floats:
    """The local solution near `start`, or an empty array if the way there never loses so much.

    At a solution the gradient points along z. Each round adds the gradient to a basis and solves
    within that, so the optimiser has few unknowns however many factors there are.
    """
    if (point := surface.crossing(start, loss)) is None:
        return np.zeros(0)
    basis = _unit(point)[None]
    for _ in range(_MOST_ROUNDS):
        gradient = surface.slopes(point)
        if not gradient.any() or norm(_unit(gradient) - _unit(point)) < _ALIGNED:
            break
        basis = np.linalg.qr(np.vstack([basis, gradient]).T)[0].T
        nearest = _nearest_within(surface, basis, point, loss, float(norm(gradient)))
        better = surface.crossing(nearest, loss)
        if better is None or norm(better) >= norm(point):
            break
        point = better
    return point


def _nearest_within(
    surface: LossSurface, basis: Floats, start: Floats, loss: float, slope: float
) -> Floats:
    """The unknowns and the constraint are scaled to be about 1, as the optimiser needs."""
    distance = float(norm(start))
    span = distance * basis

    def excess(x: Floats) -> float:
        return float(np.nan_to_num(surface.loss(x @ span)) - loss) / (slope * distance)

    def excess_slopes(x: Floats) -> Floats:
        return surface.slopes(x @ span, basis) / slope

    found = minimize(
        lambda x: (x @ x / 2, x),
        basis @ start / distance,
        jac=True,
        method="SLSQP",
        bounds=[(-1.1, 1.1)] * len(basis),
        constraints={"type": "ineq", "fun": excess, "jac": excess_slopes},
        options={"ftol": 1e-13, "maxiter": 40},
    )
    nearest: Floats = found.x @ span
    return nearest


def _hills(rays: Floats, scanned: Floats, is_last_resort: bool) -> Iterator[Floats]:
    """Points from which to climb: where a ray's loss turns back, it may have passed by a pocket."""
    peaks, heights = scanned.argmax(axis=0), scanned.max(axis=0)
    turning = np.flatnonzero((peaks < len(scanned) - 1) & (heights > 0))
    turning = turning[np.argsort(-heights[turning], kind="stable")]
    for _ in range(_CLIMBS):
        if len(turning):
            yield _RADII[peaks[turning[0]]] * rays[turning[0]]
            turning = turning[rays[turning] @ rays[turning[0]] < _SAME_WAY]
    for at in np.searchsorted(_RADII, [1, 10, 100]) if is_last_resort else ():
        if at < len(scanned):
            yield _RADII[at] * rays[scanned[at].argmax()]


def _climbed(surface: LossSurface, start: Floats, loss: float) -> Floats:
    """Uphill from `start`, until the loss is reached or rises no more."""
    distance = float(norm(start))

    def shortfall(x: Floats) -> tuple[float, Floats]:
        share = float(np.nan_to_num(surface.loss(distance * x))) / loss
        if share > 1:
            return 0.0, np.zeros(len(x))
        return 1 - share, -surface.slopes(distance * x) * distance / loss

    options = {"maxfun": 100, "gtol": 1e-9}
    found = minimize(shortfall, start / distance, jac=True, method="L-BFGS-B", options=options)
    top: Floats = distance * found.x
    return top


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / norm(vectors, axis=-1, keepdims=True)
    return units
