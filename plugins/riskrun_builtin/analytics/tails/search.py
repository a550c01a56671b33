"""Searches a book for tails that would spoil a design's error bar.

A scan of lines through the normals costs about a thousand paths, and clears most books. Where it
does not, a trial draws paths around each suspect, moves its centre to where the harm comes from
(Cappé and others, "Adaptive importance sampling in general mixture classes"), and measures that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from riskrun import Block, Design, Floats, Pilot
from riskrun_builtin.analytics.strata import EVEN_STRATA
from riskrun_builtin.analytics.tails.impacts import GRID, Impacts, Layer, Points
from riskrun_builtin.analytics.tails.mixture import Explored
from riskrun_builtin.analytics.tails.power import far_points, fitted_dof
from riskrun_builtin.analytics.tails.surface import (
    FARTHEST,
    FARTHEST_FAT,
    NEAREST,
    Surface,
    largest,
)

_NEGLIGIBLE = 0.01
_MOST_TAILS = 256
_FEWEST_BEYOND = 10
_ERROR_CUT = 20
"""About how much smaller an error becomes once its tail is served."""
_SCAN_PATHS, _FEWEST_RADII, _MOST_RADII = 384, 5, 16
_OFFSETS = np.array([-1.5, 0.0, 1.5, 2.75, 4.0])
_OFFSET_CHANCES = np.diff(ndtr([-np.inf, -0.75, 0.75, 2.0, 3.25, np.inf]))
_TRIAL_PATHS, _TRIAL_PATHS_A_TAIL, _TRIAL_ROUNDS = 2048, 64, 3
_SPREAD = 5.5
"""No path strays farther from its centre."""
_CUT_OFF = 6.0
"""Once in a billion paths."""
_GUESSED_SKEW = 1.5
"""For a tail that can only be warned of, and is only roughly known."""
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Tails:
    centres: Floats
    shares: Floats
    can_be_sampled: bool
    """Whether normals lead to them, and they end within the range where the book has a value."""


class Search:
    """For the runs of a design with any of these numbers of `paths`."""

    def __init__(
        self,
        surface: Surface,
        pilot: Pilot,
        design: Design,
        confidences: Sequence[float],
        paths: Sequence[int],
    ) -> None:
        self._surface, self._direction = surface, surface.direction
        # A process may have noise of its own, which the median of three keeps out of the curve.
        line = surface.losses(np.outer(np.tile(GRID, 3), self._direction))
        self._curve = np.sort(line.reshape(3, -1), axis=0)[1]
        residuals = np.sort(pilot.losses - self._at(pilot.along))
        low, self._offset, high = residuals[np.arange(1, 4) * len(residuals) // 4]
        self._noise, size = high - low, len(residuals)
        self._pilot = Points(pilot.along, pilot.losses, np.full(size, 1 / size))
        self._shortfalls, self._thin_layers, ranked = [], [], np.sort(pilot.losses)
        for level in sorted({min(confidences), max(confidences)}):
            levels = np.array([2 * level - 1, level])
            below, var = ranked[(levels * size).astype(int)]
            if (1 - level) * size < _FEWEST_BEYOND:
                below, var = np.fmax([below, var], self._at(ndtri(levels)))
            for count in paths:
                es = Layer.under(design, count, level, var, self._curve + self._offset)
                self._shortfalls.append(es)
                # A thin layer stands for the VaR, to which a small loss matters as a vast one does.
                self._thin_layers.append(replace(es, top=2 * var - below))

    def tails(self, allowed: float) -> Tails | None:
        """None if the skew of every ES is within what is `allowed`."""
        centres = self._scan(allowed)
        found = self._trial(centres, self._shortfalls, allowed) if len(centres) else None
        if found and not found.can_be_sampled and not self._matters_nearby(centres):
            found = None
        if found is None and self._has_power_tail():
            return Tails(centres[:0], np.zeros(0), can_be_sampled=False)
        return found

    def _scan(self, allowed: float) -> Floats:
        """The point on each line that does most harm, unless all of them together do little."""
        origins, units = self._surface.lines(self._noise)
        count = np.clip(_SCAN_PATHS // max(len(units), 1), _FEWEST_RADII, _MOST_RADII)
        bounds = np.linspace(NEAREST, FARTHEST, count + 1)
        radii, slopes = bounds[1:], units @ self._direction
        normals = origins[:, None, :] + radii[:, None] * units[:, None, :]
        losses = self._surface.losses(normals.reshape(-1, len(self._direction)))
        extra = losses.reshape(-1, count) - self._at(normals @ self._direction)
        line, radius = np.nonzero(extra > _ROUNDING * np.abs(losses.reshape(-1, count)))
        # Off a line the linear loss still varies, and may carry a small extra loss past the VaR.
        free = np.sqrt(np.maximum(1 - slopes**2, 1e-4))
        along = (slopes[line] * radii[radius])[:, None] + np.outer(free[line], _OFFSETS)
        usual = self._at(along) + self._offset
        losses = usual + extra[line, radius, None]
        chances = np.outer(-np.diff(ndtr(-bounds))[radius], _OFFSET_CHANCES)
        off = Points(along.ravel(), losses.ravel(), chances.ravel(), usual.ravel())
        on = Points(GRID, self._curve + self._offset, np.gradient(ndtr(GRID)))

        def skews(figure: Layer, cut: float = 1.0) -> Floats:
            on_line = figure.impacts(on)
            error = math.hypot(self._ordinary_error(figure), on_line.error())
            return np.concatenate([on_line.skews(error), figure.impacts(off).skews(error / cut)])

        if not any(skews(es).sum() > allowed for es in self._shortfalls):
            return units[:0]
        figures = self._shortfalls + self._thin_layers
        worst = np.max([skews(figure, _ERROR_CUT) for figure in figures], axis=0)
        harm = np.zeros((len(units), count, len(_OFFSETS)))
        harm[line, radius] = worst[len(GRID) :].reshape(along.shape)
        harm = harm.reshape(len(units), count * len(_OFFSETS))
        line = largest(harm.sum(axis=1), _MOST_TAILS)
        line = line[harm[line].sum(axis=1) > _NEGLIGIBLE]
        radius, offset = np.divmod(harm[line].argmax(axis=1), len(_OFFSETS))
        aside = (self._direction - slopes[line, None] * units[line]) / free[line, None]
        centres = radii[radius, None] * units[line] + _OFFSETS[offset, None] * aside
        ends = [sign * _far_peak(worst[: len(GRID)][::sign]) for sign in (1, -1)]
        return _distinct(np.vstack([np.outer(ends, self._direction), centres]))

    def _ordinary_error(self, figure: Layer) -> float:
        met = figure.impacts(self._pilot)
        # The pilot may have met a tail by chance, which would make it seem ordinary.
        met.sizes[np.argpartition(met.sizes, -3)[-3:]] = 0
        return met.error()

    def _has_power_tail(self) -> bool:
        surface = self._surface
        if not surface.has_own_draws():
            return False
        units = surface.by_factor(self._noise, FARTHEST_FAT)

        def is_skewed(dof: float) -> bool:
            points = far_points(surface, units, dof)
            skews = (es.impacts(points).skews(self._ordinary_error(es)) for es in self._shortfalls)
            return any(each.sum() > _GUESSED_SKEW for each in skews)

        # Most books pass under the fattest tail, which spares them the fit.
        return is_skewed(3) and is_skewed(fitted_dof(surface))

    def _at(self, along: Floats) -> Floats:
        """The loss on the line of the linear loss."""
        return np.asarray(np.interp(along, GRID, self._curve))

    def _trial(self, centres: Floats, shortfalls: Sequence[Layer], allowed: float) -> Tails | None:
        shares = np.full(len(centres), 1 / len(centres))
        design = Explored(EVEN_STRATA, self._direction, centres, shares, far_share=0.6)
        paths = max(_TRIAL_PATHS, _TRIAL_PATHS_A_TAIL * len(centres))
        figures = [*shortfalls, *self._thin_layers]
        for _ in range(_TRIAL_ROUNDS):
            normals, layout = design.draw(Block(0, paths, paths), len(centres.T), self._surface.rng)
            assert layout.weights is not None
            losses = self._surface.losses(normals)
            points = Points(normals @ self._direction, losses, layout.weights / paths)
            impacts = [es.impacts(points) for es in shortfalls]
            skew = max(each.skews(each.error()).sum() for each in impacts)
            if skew < 0.7 * allowed:
                return None
            harm = np.max([_harm(figure.impacts(points)) for figure in figures], axis=0)
            # A tail answers for the paths nearest to it, as far as the strata did not draw them.
            harms = design.densities(normals)
            harms *= (harms == harms.max(axis=1)[:, None]) * (harm * layout.weights)[:, None]
            design = replace(design, centres=_recentred(design.centres, normals, harms))
        harms = harms.sum(axis=0)
        if skew <= allowed or not harms.any():
            return None
        kept = harms >= min(_NEGLIGIBLE, harms.max())
        shares = np.sqrt(harms[kept]) / np.sqrt(harms[kept]).sum() + 1 / kept.sum()
        centres = design.centres[kept]
        is_bounded = bool(np.isfinite(losses).all()) and self._dies_away(centres)
        return Tails(centres, shares / 2, is_bounded)

    def _matters_nearby(self, centres: Floats) -> bool:
        """For a tail without an end, such as a short share's under Student's t: whether it still
        skews an ES if it is cut off far out."""
        lengths = np.linalg.norm(centres, axis=1, keepdims=True)
        ends = self._surface.losses(centres * _CUT_OFF / lengths)
        top = np.nan_to_num(ends, nan=-np.inf).max()
        cut = [replace(es, top=max(top, es.var)) for es in self._shortfalls]
        nearby = centres * np.minimum((_CUT_OFF - 1) / lengths, 1)
        return self._trial(nearby, cut, _GUESSED_SKEW) is not None

    def _dies_away(self, centres: Floats) -> bool:
        """Whether the loss times its density has fallen, where paths around the centres end."""
        lengths = np.linalg.norm(centres, axis=1, keepdims=True)
        near, far = (
            np.abs(self._surface.losses(centres * radii / lengths))
            * np.exp(-(radii[:, 0] ** 2) / 2)
            for radii in (lengths + 1, lengths + _SPREAD)
        )
        return bool(far.sum() <= near.sum())


def _harm(impacts: Impacts) -> Floats:
    """The skews beside the smaller error that is left once the worst tails are served."""
    return impacts.skews(max(impacts.error() / _ERROR_CUT, impacts.error(unseen=100)))


def _far_peak(harm: Floats) -> float:
    """Where the harm on the far part of the grid is greatest."""
    is_far = GRID >= NEAREST
    return float(GRID[is_far][harm[is_far].argmax()])


def _distinct(centres: Floats) -> Floats:
    """Without those that lie within a standard deviation of an earlier one."""
    squares = np.square(centres).sum(axis=1)
    is_near = squares + squares[:, None] - 2 * centres @ centres.T < 0.9
    return centres.compress(~np.tril(is_near, -1).any(axis=1), axis=0)


def _recentred(centres: Floats, normals: Floats, harms: Floats) -> Floats:
    """Each centre, moved to the mean of its harm in those normals where that is more than noise."""
    totals = harms.sum(axis=0)
    parts = np.divide(harms, totals, out=np.zeros_like(harms), where=totals > 0)
    steps = parts.T @ normals - centres * (totals > 0)[:, None]
    noise = np.sqrt(2 * math.log(len(centres.T)) * np.square(parts).sum(axis=0))
    return np.where(np.abs(steps) > noise[:, None], centres + steps, centres)
