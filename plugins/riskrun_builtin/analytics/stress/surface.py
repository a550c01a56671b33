"""A book's loss as a function of independent standard normals z, whose move is A z."""

import math

import numpy as np
from scipy.optimize import brentq

from riskrun import Book, Floats, InputError, Market, Moves, PluginError
from riskrun_builtin.analytics.stress.shocks import RUIN, principal_axes

_LARGEST_RISE = math.log(1e6)
"""Beyond it, the rounding of a hedged book would pass for a loss."""
_LARGEST_RATE_MOVE = 1.0
_CELLS_AT_ONCE, _PATHS_AT_ONCE = 1_000_000, 4096
_STEP = 1e-5
_ALONG_A_RAY = np.concatenate([np.linspace(0, 1, 17), 1 + np.geomspace(1e-9, 0.5, 8)])


class LossSurface:
    """|z| is the move's Mahalanobis distance, and z has only the covariance's own dimensions."""

    def __init__(self, book: Book, market: Market, covariance: Floats) -> None:
        self.root, self.inverse_root = principal_axes(covariance)
        self.deltas = book.deltas(market.spot)
        self._spot, self._revaluation = market.spot, book.revaluation(market.spot, 0.0)
        self._is_a_rate = np.array([factor.is_a_rate for factor in market.factors], bool)

    @property
    def dimensions(self) -> int:
        return int(self.root.shape[1])

    def losses(self, points: Floats) -> Floats:
        """In full, for each row. NaN where there is no such market, as where no curve fits."""
        step = min(_PATHS_AT_ONCE, _CELLS_AT_ONCE // len(self.root))
        blocks = np.split(points, range(step, len(points), step))
        return np.concatenate([self._block_losses(block @ self.root.T) for block in blocks])

    def loss(self, point: Floats) -> float:
        return float(self.losses(point[None])[0])

    def slopes(self, point: Floats, directions: Floats | None = None) -> Floats:
        """The loss's derivative along each of these unit rows, or else along each axis."""
        step = _STEP * max(float(np.linalg.norm(point)), 0.1)
        bumps = step * (np.eye(self.dimensions) if directions is None else directions)
        up, down = self.losses(np.vstack([point + bumps, point - bumps])).reshape(2, -1)
        slopes: Floats = np.nan_to_num((up - down) / (2 * step))
        return slopes

    def crossing(self, point: Floats, loss: float) -> Floats | None:
        """Where the way to `point`, or a little beyond it, first loses so much."""
        first = int(np.argmax(self.losses(np.outer(_ALONG_A_RAY, point)) >= loss))
        if not first:
            return None

        def excess(share: float) -> float:
            return float(np.nan_to_num(self.loss(share * point) - loss, nan=-loss))

        low, high = _ALONG_A_RAY[first - 1 : first + 1]
        # One path alone may round otherwise than it did among the others.
        if excess(low) >= 0 or excess(high) <= 0:
            return float(low if excess(low) >= 0 else high) * point
        return float(brentq(excess, low, high)) * point

    def _block_losses(self, changes: Floats) -> Floats:
        is_log, losses = self._spot.is_log, np.full(len(changes), np.nan)
        changes[:, is_log] = np.maximum(changes[:, is_log], RUIN)
        is_sane = (changes[:, is_log] <= _LARGEST_RISE).all(axis=1)
        is_sane &= (np.abs(changes[:, self._is_a_rate & ~is_log]) < _LARGEST_RATE_MOVE).all(axis=1)
        if is_sane.any():
            losses[is_sane] = self._priced(changes[is_sane])
        return losses

    def _priced(self, changes: Floats) -> Floats:
        """A pricer refuses a whole block for one path, so halving finds the paths at fault."""
        try:
            with np.errstate(all="ignore"):
                return self._revaluation(Moves(self._spot, changes, 0.0))
        except (InputError, PluginError):
            if not changes.any():
                raise
            if len(changes) == 1:
                return np.array([np.nan])
            return np.concatenate([self._priced(half) for half in np.array_split(changes, 2)])
