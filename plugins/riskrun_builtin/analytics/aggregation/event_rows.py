"""The loss of one event from a table: a row by its rate, then a beta variable or a constant.

A row with the mean m, the deviation s and the exposure E loses E × Beta(a, b), where
a + b = m (E − m) / s² − 1 and a = (a + b) m / E. Draws are exact. The tail P(X > x) is a sum over
all rows, so it is tabulated once, and only for a method that asks for it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import InstanceOf

from riskrun import Flags, Floats, Indices, Severity

_FEW_BETAS = 1000
"""With more rows of a beta, the table costs more than a simulation does."""
_ROUGH_POINTS = 2**16
_TOLERANCE, _SMALLEST_TAIL = 1e-4, 1e-8
"""The table's relative error, before its last refinement, down to this tail."""
_MOST_REFINEMENTS = 24


@dataclass(frozen=True, eq=False)
class Rows:
    """In falling order of how large their losses can be."""

    chances: Floats
    means: Floats
    exposures: Floats
    a: Floats
    """NaN for a constant."""
    b: Floats

    @classmethod
    def of(cls, rates: Floats, means: Floats, deviations: Floats, exposures: Floats) -> Self:
        """A deviation of zero makes a constant."""
        spread = np.where(deviations > 1e-9 * means, deviations, np.nan)
        shapes = means * (exposures - means) / spread**2 - 1
        a = shapes * means / exposures
        order = np.argsort(-np.fmin(means + 3 * deviations, exposures), kind="stable")
        return cls(*(own[order] for own in (rates / rates.sum(), means, exposures, a, shapes - a)))

    @cached_property
    def is_beta(self) -> Flags:
        return ~np.isnan(self.a)

    @cached_property
    def _reached(self) -> Floats:
        return np.append(np.cumsum(self.chances[:-1]), math.inf)

    @cached_property
    def _guide(self) -> Indices:
        """The row at each of many evenly spaced ranks (Chen and Asau's guide table)."""
        size = 4 * len(self.chances)
        return np.searchsorted(self._reached, np.arange(size + 1) / size)

    def at(self, ranks: Floats) -> Indices:
        rows: Indices = self._guide[(ranks * (len(self._guide) - 1)).astype(np.intp)]
        short = np.flatnonzero(self._reached[rows] < ranks)
        rows[short] = np.searchsorted(self._reached, ranks[short])
        return rows

    def draw(self, rng: np.random.Generator, rows: Indices) -> Floats:
        if self.is_beta.all():
            return self.exposures[rows] * rng.beta(self.a[rows], self.b[rows])
        losses, at = self.means[rows], np.flatnonzero(self.is_beta[rows])
        losses[at] = self.exposures[rows[at]] * rng.beta(self.a[rows[at]], self.b[rows[at]])
        return losses


class EventLoss(Severity):
    type: str = "event_table"
    rows: InstanceOf[Rows]

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.rows.draw(rng, self.rows.at(rng.random(size)))

    def sample_by_rank(self, rng: np.random.Generator, q: Floats) -> Floats:
        return self.rows.draw(rng, self.rows.at(q)) if self._is_long else self.isf(q)

    def rough_copy(self) -> Severity:
        return self._rough if self._is_long else self

    def expected_size(self) -> float:
        return float(self.rows.chances @ self.rows.means)

    def has_atoms(self) -> bool:
        return True  # Even a beta's draws, which with a small shape round to 0 or to the exposure.

    def sf(self, x: Floats) -> Floats:
        tail = self._constants.sf(x)
        return tail + self._betas.sf(x) if self._betas else tail

    def limited_mean(self, x: Floats) -> Floats:
        mean = self._constants.limited_mean(x)
        return mean + self._betas.limited_mean(x) if self._betas else mean

    def isf(self, q: Floats) -> Floats:
        if not self._betas:
            return self._constants.isf(q)
        tails, losses = self._inverse
        return np.interp(q, tails, losses)

    @cached_property
    def _is_long(self) -> bool:
        return int(self.rows.is_beta.sum()) > _FEW_BETAS

    @cached_property
    def _rough(self) -> "EventLoss":
        """A few draws of each row, as constants."""
        count = len(self.rows.chances)
        rows = np.repeat(np.arange(count), math.ceil(_ROUGH_POINTS / count))
        losses = self.rows.draw(np.random.Generator(np.random.SFC64(0)), rows)
        unused = np.full(len(rows), np.nan)
        chances = self.rows.chances[rows] * count / len(rows)
        return EventLoss(rows=Rows(chances, losses, unused, unused, unused))

    @cached_property
    def _constants(self) -> "_Constants":
        return _Constants(self.rows)

    @cached_property
    def _betas(self) -> "_Betas | None":
        return _Betas(self.rows) if self.rows.is_beta.any() else None

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        """Rising tails, and the losses that have them, so close that straight lines will do."""
        assert self._betas is not None
        nodes, atoms = self._betas.nodes, self._constants.losses
        fine = np.interp(np.arange(0, len(nodes), 1 / 16), np.arange(len(nodes)), nodes)
        losses = np.unique(np.concatenate([fine, atoms, np.nextafter(atoms, 0)]))[::-1]
        return np.maximum.accumulate(self.sf(losses)), losses


class _Constants:
    """The part of the distribution that the rows without a deviation make."""

    def __init__(self, rows: Rows) -> None:
        own = np.flatnonzero(~rows.is_beta)
        own = own[np.argsort(rows.means[own])]
        self.losses, chances = rows.means[own], rows.chances[own]
        self._tails = np.append(np.cumsum(chances[::-1])[::-1], 0)
        self._sums = np.append(0, np.cumsum(chances * self.losses))

    def sf(self, x: Floats) -> Floats:
        return self._tails[np.searchsorted(self.losses, x, side="right")]

    def isf(self, q: Floats) -> Floats:
        return self.losses[np.searchsorted(-self._tails[1:], -q)]

    def limited_mean(self, x: Floats) -> Floats:
        at = np.searchsorted(self.losses, x, side="right")
        return np.asarray(self._sums[at] + x * self._tails[at])


class _Betas:
    """The other rows' part: a monotone cubic, refined until it foretells the tail at new nodes."""

    def __init__(self, rows: Rows) -> None:
        from scipy.interpolate import PchipInterpolator

        own = np.flatnonzero(rows.is_beta)
        own = own[np.argsort(-rows.exposures[own])]
        self._rows = Rows(
            *(column[own] for column in (rows.chances, rows.means, rows.exposures, rows.a, rows.b))
        )
        self._top = float(self._rows.exposures[0])
        nodes = np.append(0, np.geomspace(1e-6 * self._rows.means.min(), self._top, 64))
        tails, doubtful = self._exact(nodes), np.arange(1, len(nodes) - 1)
        for _ in range(_MOST_REFINEMENTS):
            doubtful = doubtful[nodes[doubtful + 1] > nodes[doubtful] * (1 + 1e-9)]
            if not len(doubtful):
                break
            starts = nodes[doubtful]
            thirds = starts * (nodes[doubtful + 1] / starts) ** (np.array([[1], [2]]) / 3)
            exact = self._exact(thirds.ravel()).reshape(thirds.shape)
            errors = np.abs(PchipInterpolator(nodes, tails)(thirds) - exact)
            is_off = (errors > _TOLERANCE * np.maximum(exact, _SMALLEST_TAIL)).any(axis=0)
            order = np.argsort(nodes := np.append(nodes, thirds))
            nodes, tails = nodes[order], np.append(tails, exact)[order]
            doubtful = np.searchsorted(nodes, np.append(starts[is_off], thirds[:, is_off]))
        self.nodes, self._tail = nodes, PchipInterpolator(nodes, np.minimum.accumulate(tails))
        self._area = self._tail.antiderivative()
        # An ES takes the exact mean less a limited one, so the two must agree far better than this.
        self._scale = float(self._rows.chances @ self._rows.means / self._area(self._top))

    def sf(self, x: Floats) -> Floats:
        return np.where(x < self._top, np.maximum(self._tail(np.clip(x, 0, self._top)), 0), 0)

    def limited_mean(self, x: Floats) -> Floats:
        return np.asarray(self._scale * self._area(np.minimum(x, self._top)))

    def _exact(self, losses: Floats) -> Floats:
        from scipy.special import betainc

        rows, tails = self._rows, np.zeros(len(losses))
        for at, loss in enumerate(losses.tolist()):
            own = slice(int(np.searchsorted(-rows.exposures, -loss)))
            left = 1 - loss / rows.exposures[own]
            tails[at] = rows.chances[own] @ betainc(rows.b[own], rows.a[own], left)
        return tails
