"""Higham, "Computing the nearest correlation matrix" (2002)."""

import numpy as np

from riskrun import Floats

_MOST_ITERATIONS = 2000


def nearest_correlation(matrix: Floats) -> Floats:
    """Alternating projections, with Dykstra's correction."""
    current, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(_MOST_ITERATIONS):
        shifted = current - correction
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = definite - shifted
        current = definite.copy()
        np.fill_diagonal(current, 1)
        if np.abs(definite.diagonal() - 1).max() < 1e-11:
            break
    # Scaling the definite side keeps both properties exactly, however far the iteration got.
    scale = np.sqrt(definite.diagonal())
    nearest: Floats = (definite + definite.T) / 2 / np.outer(scale, scale)
    return nearest
