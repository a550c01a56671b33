"""The correlated normals behind the Gaussian and Student t copulas."""

import numpy as np

from riskrun import Floats


def correlated_normals(correlation: Floats, rng: np.random.Generator, paths: int) -> Floats:
    # The symmetric root takes singular matrices, and is the same under any BLAS.
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
    return np.asarray(root @ rng.standard_normal((len(correlation), paths)))
