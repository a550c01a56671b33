"""The spectral decomposition."""

from typing import Literal

import numpy as np

from riskrun import Decomposition, Floats

_WIDEST_VOLATILITY_RATIO = 1e3


class Eigen(Decomposition):
    """The symmetric root Q √Λ Qᵀ, from the eigenvalues Λ and eigenvectors Q.

    It gives the same distribution as Q √Λ, which the `covariance` report shows, but the same seed
    gives the same paths whichever eigenvectors a library picks.
    """

    type: Literal["eigen"] = "eigen"

    def root(self, covariance: Floats) -> Floats:
        volatilities = np.sqrt(covariance.diagonal())
        moving = np.flatnonzero(volatilities)
        scale = volatilities[moving]
        # Rounding in the largest eigenvalue would swamp a far smaller factor, so such a matrix is
        # decomposed as correlations.
        if len(scale) and scale.max() < _WIDEST_VOLATILITY_RATIO * scale.min():
            scale = np.ones(len(scale))
        block = np.ix_(moving, moving)
        values, vectors = np.linalg.eigh(covariance[block] / np.outer(scale, scale))
        values[values < 1e-13 * values.max(initial=0)] = 0
        root = np.zeros_like(covariance)
        root[block] = scale[:, None] * ((vectors * np.sqrt(values)) @ vectors.T)
        return root
