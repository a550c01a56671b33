"""Roots of a covariance matrix, which may be singular, and its principal components."""

from contextlib import suppress

import numpy as np

from riskrun import Floats

_CLEARLY_DEFINITE = 1e-7
_NOTHING_LEFT = 1e-11
_WIDEST_VOLATILITY_RATIO = 1e3


def cholesky_root(covariance: Floats) -> Floats:
    # On correlations, one tolerance suits factors of every size.
    volatilities = np.sqrt(covariance.diagonal())
    moving = np.flatnonzero(volatilities)
    scale = volatilities[moving]
    unit_root = _lower(covariance[np.ix_(moving, moving)] / np.outer(scale, scale))
    root = np.zeros((len(covariance), max(unit_root.shape[1], 1)))
    root[moving, : unit_root.shape[1]] = scale[:, None] * unit_root
    return root


def _lower(correlation: Floats) -> Floats:
    with suppress(np.linalg.LinAlgError):
        lower = np.asarray(np.linalg.cholesky(correlation), float)
        if (lower.diagonal() ** 2 > _CLEARLY_DEFINITE).all():
            return lower
    columns = np.zeros_like(correlation)
    left = correlation.diagonal().copy()
    rank = 0
    while rank < len(left) and left.max() > _NOTHING_LEFT:
        # The first good pivot, not the best: rounding must not decide between equal ones.
        pivot = int(np.argmax(left > 0.4 * left.max()))
        column = correlation[pivot] - columns[:rank, pivot] @ columns[:rank]
        columns[rank] = column / np.sqrt(left[pivot])
        left -= columns[rank] ** 2
        left[pivot] = 0
        rank += 1
    return columns[:rank].T


def symmetric_root(covariance: Floats) -> Floats:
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


def principal_components(covariance: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues Λ from the largest down, and the loadings Q √Λ."""
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1]
    values[values < 1e-14 * values.max(initial=0)] = 0
    # An eigenvector's sign is free, so its first large entry is made positive.
    for vector in vectors.T:
        vector *= np.sign(vector[np.argmax(np.abs(vector) > 0.9 * np.abs(vector).max())])
    return values, vectors * np.sqrt(values)
