"""The profit of exposures to the factors' relative changes, and to products of two of them."""

import numpy as np

from riskrun import Floats, Indices, Moves
from riskrun_builtin.kernels import native

_CACHED_CELLS = 2048
_FEWEST_FACTORS = 8
"""Fewer do not fill a vector, and NumPy is as quick."""


class LinearProfits:
    """Σ exposures[f] r[f] + Σ crossed[f, c] r[f] r[currencies[c]], for relative changes r."""

    def __init__(self, exposures: Floats, currencies: Indices, crossed: Floats) -> None:
        self._exposures, self._currencies, self._crossed = exposures, currencies, crossed
        prices, columns = np.nonzero(crossed)
        self._pairs = np.column_stack([prices, currencies[columns]]), crossed[prices, columns]

    def __call__(self, moves: Moves) -> Floats:
        factors = len(self._exposures)
        if factors >= _FEWEST_FACTORS and native.is_compiled():
            scratch = np.empty((max(1, _CACHED_CELLS // factors), factors))
            terms, profits = (self._exposures, *self._pairs), np.empty(moves.paths)
            changes, is_log = moves.changes, moves.spot.is_log
            if native.call("linear_profits", changes, is_log, *terms, scratch, profits):
                return profits
        return self._in_numpy(moves.relative)

    def _in_numpy(self, relative: Floats) -> Floats:
        profits: Floats = np.dot(relative, self._exposures)
        if len(self._currencies):
            by_currency = relative @ self._crossed
            profits += np.einsum("pc,pc->p", by_currency, relative[:, self._currencies])
        return profits
