"""Covariances from changes (periods x factors), their repair, and their roots and components."""

from contextlib import suppress

import numpy as np

from riskrun import Floats

_MOST_ITERATIONS = 2000
_CLEARLY_DEFINITE = 1e-7
_NOTHING_LEFT = 1e-11
_WIDEST_VOLATILITY_RATIO = 1e3


def sample_covariance(changes: Floats) -> Floats:
    centred = changes - changes.mean(axis=0)
    covariance: Floats = centred.T @ centred / (len(changes) - 1)
    return covariance


def sample_root(changes: Floats) -> Floats:
    root: Floats = (changes - changes.mean(axis=0)).T / np.sqrt(len(changes) - 1)
    return root


def ewma_covariance(changes: Floats, decay: float) -> Floats:
    root = ewma_root(changes, decay)
    covariance: Floats = root @ root.T
    return covariance


def ewma_root(changes: Floats, decay: float) -> Floats:
    weights = decay ** np.arange(len(changes) - 1, -1, -1.0)
    root: Floats = changes.T * np.sqrt(weights / weights.sum())
    return root


def shrunk_covariance(changes: Floats) -> Floats:
    """Ledoit and Wolf's intensity is the correlations' noise over their distance from none."""
    centred, sample = changes - changes.mean(axis=0), sample_covariance(changes)
    deviations = centred.std(axis=0)
    standardised = centred[:, deviations > 0] / deviations[deviations > 0]
    correlation = standardised.T @ standardised / len(changes)
    distance = np.square(correlation - np.eye(len(correlation))).sum()
    fourth_moment = np.square(np.square(standardised).sum(axis=1)).mean()
    noise = (fourth_moment - np.square(correlation).sum()) / len(changes)
    intensity = float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0
    return (1 - intensity) * sample + intensity * np.diag(sample.diagonal())


def correlations(covariance: Floats) -> Floats:
    """NaN for a factor that never moves."""
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    return np.clip(covariance / np.where(scale > 0, scale, np.nan), -1, 1)


def nearest_correlation(matrix: Floats) -> Floats:
    """Alternating projections, with Dykstra's correction, after Higham (2002)."""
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
