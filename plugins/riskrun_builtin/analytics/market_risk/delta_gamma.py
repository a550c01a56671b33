"""The loss of a book that is quadratic in normal changes."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, Self

import numpy as np

from riskrun import Book, Deltas, Estimate, Floats, Gammas, LossDistribution, Spot, checked
from riskrun_builtin.analytics.market_risk.quadratic import QuadraticForm

_TABLE = np.linspace(-4.5, 4.5, 121)


@dataclass(frozen=True)
class Expansion:
    """The first and second derivatives of each position's value by the factors' changes."""

    positions: int
    deltas: Deltas
    gammas: Gammas

    @classmethod
    def of(cls, book: Book, spot: Spot) -> Self:
        parts = []
        for batch in book.batches:
            found = batch.holdings.gammas(spot)
            values = checked(found.values, found.first.shape, batch.type, "gammas")
            parts.append((batch.rows[found.positions], found.first, found.second, values))
        return cls(len(book.positions), book.position_deltas(spot), Gammas.joined(parts))

    def totals(self, factors: int) -> tuple[Floats, Floats]:
        """The whole book's gradient and Hessian."""
        deltas, gammas = self.deltas, self.gammas
        gradient = np.bincount(deltas.factors, deltas.values, factors).astype(float)
        hessian = np.bincount(gammas.first * factors + gammas.second, gammas.values, factors**2)
        return gradient, hessian.astype(float).reshape(factors, factors)


class QuadraticLosses(LossDistribution):
    """L = -(δᵀx + xᵀΓx / 2), where x is `root` times independent standard normals."""

    def __init__(self, expansion: Expansion, root: Floats) -> None:
        gradient, hessian = expansion.totals(len(root))
        square, axes = np.linalg.eigh(-root.T @ hessian @ root / 2)
        self._expansion, self._loadings = expansion, root @ axes
        linear = -gradient @ self._loadings
        self._scale = math.sqrt(float(linear @ linear + 2 * square @ square))
        self._form = (
            QuadraticForm(linear / self._scale, square / self._scale) if self._scale else None
        )

    def var(self, confidence: float) -> float:
        return self._scale * self._form.quantile(confidence) if self._form else 0.0

    def estimate(self, confidence: float) -> Estimate:
        var = self.var(confidence)
        excess = self._scale * self._form.excess(var / self._scale) if self._form else 0.0
        return Estimate(var, var + excess / (1 - confidence))

    def cdf(self, losses: Floats) -> Floats:
        if self._form is None:
            return (losses >= 0).astype(float)
        # Beyond a million deviations, infinity included, nothing is left.
        scaled = np.clip(losses / self._scale, -1e6, 1e6)
        return np.array([self._form.cdf(float(x)) for x in scaled])

    def outcomes(self, most: int) -> tuple[Floats, Floats]:
        if most <= len(_TABLE):
            return super().outcomes(most)
        normal = NormalDist()
        quantiles = [self.var(normal.cdf(score)) for score in _TABLE]
        scores = [normal.inv_cdf((rank + 0.5) / most) for rank in range(most)]
        return np.interp(scores, _TABLE, quantiles), np.full(most, 1 / most)

    def shares(self, confidence: float, by: Literal["position", "factor"]) -> tuple[Floats, Floats]:
        """Each position's or factor's mean loss at the VaR, and beyond it: its Euler shares."""
        deltas, gammas, loadings = self._expansion.deltas, self._expansion.gammas, self._loadings
        count = self._expansion.positions if by == "position" else len(loadings)
        if self._form is None:
            return np.zeros(count), np.zeros(count)
        owners = (deltas.positions, gammas.positions)
        if by == "factor":
            owners = (deltas.factors, gammas.first)
        threshold, shares = self._form.quantile(confidence), []
        for beyond in (False, True):
            means, products = self._form.moments(threshold, beyond=beyond)
            first = deltas.values * (loadings @ means)[deltas.factors]
            second = gammas.values * (loadings @ products @ loadings.T)[gammas.first, gammas.second]
            shares.append(-np.bincount(np.concatenate(owners), np.append(first, second / 2), count))
        return shares[0].astype(float), shares[1].astype(float)
