"""The loss of a book that is linear, or quadratic, in normal changes of mean zero."""

import math
from statistics import NormalDist

import numpy as np

from riskrun import Book, Estimate, Floats, LossDistribution, Spot
from riskrun_builtin.analytics.market_risk.quadratic import QuadraticForm

_TABLE = np.linspace(-4.5, 4.5, 121)


def standard_normal_risk(confidence: float) -> tuple[float, float]:
    """The VaR and the ES."""
    z = NormalDist().inv_cdf(confidence)
    return z, NormalDist().pdf(z) / (1 - confidence)


class NormalLosses(LossDistribution):
    """L = -δᵀx, where x has `horizon` times the `covariance`."""

    def __init__(self, deltas: Floats, covariance: Floats, horizon: float) -> None:
        self._covariance, self._horizon = covariance, horizon
        self._deviation = math.sqrt(max(horizon * float(deltas @ covariance @ deltas), 0))

    def estimate(self, confidence: float) -> Estimate:
        var, es = standard_normal_risk(confidence)
        return Estimate(var * self._deviation, es * self._deviation)

    def cdf(self, losses: Floats) -> Floats:
        if self._deviation == 0:
            return (losses >= 0).astype(float)
        return np.array([NormalDist(0, self._deviation).cdf(loss) for loss in losses])

    def normal_covariance(self) -> Floats:
        return self._horizon * self._covariance


class QuadraticLosses(LossDistribution):
    """L = -(δᵀx + xᵀΓx / 2), where x is `root` times independent standard normals."""

    def __init__(self, book: Book, spot: Spot, root: Floats) -> None:
        self._gammas, self._deltas = book.position_gammas(spot), book.position_deltas(spot)
        gammas, deltas, factors = self._gammas, self._deltas, len(root)
        gradient = np.bincount(deltas.factors, deltas.values, factors).astype(float)
        hessian = np.bincount(gammas.first * factors + gammas.second, gammas.values, factors**2)
        square, axes = np.linalg.eigh(-root.T @ hessian.reshape(factors, factors) @ root / 2)
        self._positions, self._loadings = len(book.positions), root @ axes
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

    def position_contributions(self, confidence: float) -> tuple[Floats, Floats]:
        """Each position's mean loss at the VaR, and beyond it."""
        deltas, gammas, loadings = self._deltas, self._gammas, self._loadings
        found = np.zeros((2, self._positions))
        if self._form is None:
            return found[0], found[1]
        threshold = self._form.quantile(confidence)
        owners = np.append(deltas.positions, gammas.positions)
        for row, beyond in zip(found, (False, True), strict=True):
            means, products = self._form.moments(threshold, beyond=beyond)
            first = deltas.values * (loadings @ means)[deltas.factors]
            second = gammas.values * (loadings @ products @ loadings.T)[gammas.first, gammas.second]
            row[:] = -np.bincount(owners, np.append(first, second / 2), self._positions)
        return found[0], found[1]
