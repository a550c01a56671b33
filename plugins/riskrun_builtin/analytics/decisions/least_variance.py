"""The best hedges of a book that is linear in normal changes."""

from collections.abc import Iterator

import numpy as np

from riskrun import Book, Floats, Indices
from riskrun_builtin.analytics.decisions.baseline import Baseline
from riskrun_builtin.analytics.decisions.books import deltas_of_sets
from riskrun_builtin.analytics.decisions.chooser import NO_VARIANCE, Bounds, Choice, Chooser


class LeastVariance(Chooser):
    """A normal loss of mean zero has its least ES at its least variance: m = -(CΣCᵀ)⁻¹ CΣb."""

    def __init__(
        self, book: Baseline, candidates: Book, bounds: Bounds, covariance: Floats
    ) -> None:
        super().__init__(book, candidates, bounds)
        self._covariance, self._with_book = covariance, covariance @ book.book.deltas(self._spot)

    def alone(self, rows: Indices) -> Iterator[Choice | None]:
        deltas = self._deltas(rows)
        variances = np.einsum("cf,cf->c", deltas @ self._covariance, deltas)
        for joint, own in zip(deltas @ self._with_book, variances, strict=True):
            yield Choice(float(np.clip(-joint / own, *self._bounds))) if own > NO_VARIANCE else None

    def products(self, rows: Indices) -> Floats:
        deltas = self._deltas(rows)
        return deltas @ self._covariance @ deltas.T

    def together(self, rows: Indices) -> list[Choice]:
        from scipy.optimize import lsq_linear

        products = self.products(rows)
        sizes = np.sqrt(products.diagonal())
        scales = (abs(self._book.total.var) or 1.0) / sizes
        values, axes = np.linalg.eigh(products / np.outer(sizes, sizes))
        is_real = values > 1e-14 * values.max()
        roots, axes = np.sqrt(values[is_real]), axes[:, is_real].T
        joint = axes @ (self._deltas(rows) @ self._with_book / sizes**2 / scales)
        ends = [end / scales for end in self._bounds]
        found = lsq_linear(roots[:, None] * axes, -joint / roots, ends, "bvls", tol=1e-14).x
        found[np.abs(found) < 1e-12] = 0
        return [Choice(m) for m in np.clip(found * scales, *self._bounds).tolist()]

    def _deltas(self, rows: Indices) -> Floats:
        return deltas_of_sets(self._candidates, list(rows[:, None]), self._spot)
