"""Past losses as they were collected: only between two sizes, and perhaps rounded."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskrun import Floats, Indices, Severity

_SAFE_SHARE = 1e-8
"""A tail that is worked out as 1 − cdf still has enough digits here."""
_KEPT_DIGITS = 1e-5
"""A difference of two tails that is less than this share of them has lost too many digits."""
_NODES, _WEIGHTS = np.array([-1, 0, 1]) * math.sqrt(0.15) + 0.5, np.array([5, 8, 5]) / 18
"""Gauss and Legendre's three points, on the unit interval."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Amounts of which only those from `low` to `high` could be seen.

    With a `width`, each stands for the interval (a, b] of that width around it, and its likelihood
    is P(a < X ≤ b) in place of the density. Either is divided by P(low ≤ X ≤ high).
    """

    amounts: Floats
    low: float = 0.0
    high: float = math.inf
    width: float = 0.0
    join: float = math.inf
    """Where the tail of a splice begins, which rounding can put below `low`."""
    rarest: float = 1e-100
    """The least share of its losses that a model may put in sight."""

    @cached_property
    def ascending(self) -> Floats:
        return np.sort(self.amounts)

    @cached_property
    def _intervals(self) -> tuple[Floats, Floats, Indices]:
        """The two ends for each different amount, and how often it occurs."""
        values, counts = np.unique(self.amounts, return_counts=True)
        return np.maximum(values - self.width / 2, self.low), values + self.width / 2, counts

    def thinned(self, most: int) -> Self:
        """Evenly spaced quantiles, which stand for a long register while the optima are sought."""
        if len(self.amounts) <= most:
            return self
        return replace(self, amounts=np.quantile(self.ascending, (np.arange(most) + 0.5) / most))

    def unrounded(self) -> Floats:
        """The amounts in ascending order, with equal ones spread evenly over their interval."""
        return np.sort(self._spread(*self._intervals[:2])) if self.width else self.ascending

    def log_likelihoods(self, severity: Severity) -> Floats:
        """Of each amount, in ascending order, before the truncation."""
        # The density comes first: parameters that a distribution rejects make it NaN.
        if not self.width:
            return severity.logpdf(self.ascending)
        starts, ends, counts = self._intervals
        if np.isnan(severity.logpdf(ends[:1])).any():
            return np.full(len(self.amounts), np.nan)
        reaching = severity.sf(starts)
        masses = np.maximum(reaching - severity.sf(ends), 0)
        if len(faint := np.flatnonzero(masses < _KEPT_DIGITS * reaching)):
            widths = (ends - starts)[faint]
            points = starts[faint, None] + widths[:, None] * _NODES
            densities = np.exp(severity.logpdf(points.ravel())).reshape(points.shape)
            is_inside = (densities > 0).all(axis=1)
            masses[faint[is_inside]] = (widths * (densities @ _WEIGHTS))[is_inside]
        return np.repeat(np.log(masses), counts)

    def share(self, severity: Severity) -> float:
        """P(low ≤ X ≤ high), or 0 where that is too small to compute with."""
        reaching = severity.share_reaching(self.low)
        share = reaching - self._beyond(severity)
        return share if share >= max(self.rarest, _KEPT_DIGITS * reaching) else 0.0

    def guarded_from(self, severity: Severity) -> Self | None:
        """The sample for another search, if this fit's tail above `low` is lost in rounding.

        The likelihood is divided by that tail, so a search is drawn to where it is rounded down.
        """
        if (share := severity.share_reaching(self.low)) >= _SAFE_SHARE:
            return None
        tails = share * np.array([1e-2, 1e-4])
        is_exact = np.allclose(severity.sf(severity.isf(tails)), tails, rtol=1e-3, atol=0)
        return None if is_exact else replace(self, rarest=_SAFE_SHARE)

    def tails(self, severity: Severity) -> Floats:
        """The model's share of larger losses, for each amount in ascending order.

        Rounded amounts that are equal divide their interval's probability evenly, so that the
        rounding itself is no misfit.
        """
        if self.width:
            tails = np.sort(self._spread(*map(severity.sf, self._intervals[:2])))[::-1]
        else:
            tails = severity.sf(self.ascending)
        beyond = self._beyond(severity)
        return (tails - beyond) / (severity.share_reaching(self.low) - beyond)

    def _beyond(self, severity: Severity) -> float:
        return 0.0 if math.isinf(self.high) else float(severity.sf(np.array([self.high]))[0])

    def _spread(self, starts: Floats, ends: Floats) -> Floats:
        counts = self._intervals[2]
        which = np.repeat(np.arange(len(counts)), counts)
        rank = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
        return np.asarray(starts[which] + (ends - starts)[which] * (rank + 0.5) / counts[which])
