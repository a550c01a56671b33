import numpy as np
import pytest
from scipy import linalg

from riskrun_builtin.decompositions.cholesky import Cholesky
from riskrun_builtin.decompositions.eigen import Eigen
from riskrun_builtin.kernels.correlate import correlate

RNG = np.random.default_rng(9)
FULL = np.cov(RNG.normal(size=(6, 40)))
MATRICES = {
    "full rank": FULL,
    "a peg": FULL * np.outer(*[[1, 1, 0, 1, 1, 1]] * 2),
    "duplicates": FULL[np.ix_(*[[0, 1, 1, 2, 0]] * 2)],
    "more factors than observations": np.cov(RNG.normal(size=(60, 12))),
    "sizes far apart": FULL * np.outer(*[[1e4, 1e-6, 1, 1e-4, 1e3, 1]] * 2),
    "nearly singular": 1 - 1e-9 * (1 - np.eye(5)),
}


@pytest.mark.parametrize("decomposition", [Cholesky(), Eigen()])
@pytest.mark.parametrize("name", MATRICES)
def test_the_root_gives_every_entry_back_at_its_own_scale(decomposition, name):
    covariance = MATRICES[name]
    root, scale = decomposition.root(covariance), np.sqrt(covariance.diagonal())
    assert (np.abs(root @ root.T - covariance) <= 1e-10 * np.outer(scale, scale)).all()


def test_the_roots_are_the_textbook_ones():
    assert Cholesky().root(FULL) == pytest.approx(linalg.cholesky(FULL, lower=True))
    assert Eigen().root(FULL) == pytest.approx(linalg.sqrtm(FULL))


@pytest.mark.parametrize("decomposition", [Cholesky(), Eigen()])
@pytest.mark.parametrize("covariance", [0.3 + 0.7 * np.eye(8), MATRICES["duplicates"]])
def test_rounding_noise_does_not_turn_the_root(decomposition, covariance):
    noise = np.random.default_rng(1).normal(0, 1e-16, covariance.shape)
    nudged = decomposition.root(covariance + noise + noise.T)
    assert nudged == pytest.approx(decomposition.root(covariance), abs=1e-10)


@pytest.mark.parametrize("shape", [np.tril, np.asarray])
def test_a_large_root_is_applied_whole(shape):
    root, normals = shape(RNG.normal(size=(300, 300))), RNG.normal(size=(7, 300))
    assert correlate(normals, root) == pytest.approx(normals @ root.T)
