"""The profit of exposures to the factors' relative changes, and to products of two of them."""

from dataclasses import dataclass

import numpy as np

from riskrun import Flags, Floats, Indices, Moves
from riskrun_builtin.kernels import draws, native

_FEWEST_FACTORS = 8
"""Fewer do not fill a vector, and NumPy is as quick."""


class LinearProfits:
    """Σ exposures[f] r[f] + Σ crossed[f, c] r[f] r[currencies[c]], for relative changes r."""

    def __init__(self, exposures: Floats, currencies: Indices, crossed: Floats) -> None:
        self._exposures, self._currencies, self._crossed = exposures, currencies, crossed
        prices, columns = np.nonzero(crossed)
        pairs = np.column_stack([prices, currencies[columns]])
        self.terms = exposures, pairs, crossed[prices, columns]
        """As the C takes them: the exposures, the pairs of factors, and their exposures."""

    def __call__(self, moves: Moves) -> Floats:
        if len(self._exposures) >= _FEWEST_FACTORS and native.is_compiled():
            profits, is_log = np.empty(moves.paths), moves.spot.is_log
            if native.call("linear_profits", is_log, *self.terms, moves.changes, profits):
                return profits
        return self._in_numpy(moves.relative)

    def _in_numpy(self, relative: Floats) -> Floats:
        profits: Floats = np.dot(relative, self._exposures)
        if len(self._currencies):
            by_currency = relative @ self._crossed
            profits += np.einsum("pc,pc->p", by_currency, relative[:, self._currencies])
        return profits


@dataclass(frozen=True, eq=False)
class FusedLosses:
    """A linear book's losses under the changes `normals @ loadings + mean`, in one pass.

    Its twin is the usual way, through `correlate` and `LinearProfits`. It gives None where that
    must be taken: without C, for a log change of `largest` or more, and for a loss that is not
    finite.
    """

    book: LinearProfits
    is_log: Flags
    loadings: Floats
    mean: Floats
    largest: float

    def of(self, normals: Floats) -> Floats | None:
        if not (native.is_compiled() and len(normals) and np.can_cast(normals.dtype, float)):
            return None
        return self._losses(np.zeros(4, np.uint64), normals, len(normals))

    def drawn(self, rng: np.random.Generator, paths: int) -> Floats | None:
        """The losses of `rng.standard_normal((paths, dimension))`."""
        if not draws.can_draw_in_c(rng):
            return None
        with draws.words_of(rng) as words:
            return self._losses(words, np.empty((0, len(self.loadings))), paths)

    def _losses(self, words: np.ndarray, normals: Floats, paths: int) -> Floats | None:
        model = self.is_log, *self.book.terms, self.loadings, self.mean, self.largest
        profits = np.empty(paths)
        is_done = native.call(
            "profits_of_normals", words, draws.ziggurat(), *model, normals, profits
        )
        return 0 - profits if is_done and np.isfinite(profits).all() else None
