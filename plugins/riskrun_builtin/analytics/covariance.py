"""Covariances from changes (periods x factors), and the repair of correlations."""

import numpy as np

from riskrun import Floats

_MOST_ITERATIONS = 2000


def sample_covariance(changes: Floats) -> Floats:
    centred = changes - changes.mean(axis=0)
    covariance: Floats = centred.T @ centred / (len(changes) - 1)
    return covariance


def ewma_covariance(changes: Floats, decay: float) -> Floats:
    weights = decay ** np.arange(len(changes) - 1, -1, -1.0)
    weighted = changes * np.sqrt(weights / weights.sum())[:, None]
    covariance: Floats = weighted.T @ weighted
    return covariance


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
