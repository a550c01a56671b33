"""Correlating, reflecting, linear profits and the GARCH step, in C and in NumPy."""

import numpy as np
import pytest

from riskrun import Moves, Spot
from riskrun_builtin.kernels import compiler, native
from riskrun_builtin.kernels.correlate import correlate, reflect
from riskrun_builtin.kernels.garch_step import garch_step
from riskrun_builtin.kernels.linear import FusedLosses, LinearProfits
from twins import NOT_FINITE, assert_twins, awkward, both_ways, needs_c, stream

PATHS = [0, 1, 7, 8, 13, 301]


def normals(*shape):
    return stream(len(shape)).standard_normal(shape)


def spoilt(array):
    """With NaN, infinity and minus infinity, each on a path of its own."""
    array = array.copy()
    array[[1, 4, 9], [0, 3, -1]] = NOT_FINITE
    return array


@pytest.mark.parametrize("paths", PATHS)
@pytest.mark.parametrize(
    "shape", [(3, 3), (16, 16), (17, 17), (44, 44), (33, 19), (19, 33), (191, 191), (200, 200)]
)
def test_correlate(paths, shape):
    # Whole numbers add up exactly, in any order.
    z, full = np.round(100 * normals(paths, shape[1])), np.round(100 * normals(*shape))
    pegged = np.tril(full) * (np.arange(shape[0]) % 20 > 16)[:, None]
    for root in (full, np.tril(full), np.triu(full), pegged, 0 * full):
        found = assert_twins(lambda root=root: correlate(z, root), rtol=0)
        np.testing.assert_array_equal(found, z.astype(int) @ root.astype(int).T)


def test_correlate_on_awkward_arrays():
    z, root = normals(21, 23), np.tril(normals(23, 23))
    for given, loadings in zip(awkward(spoilt(z)), awkward(root + 1), strict=True):
        assert_twins(lambda z=given, root=loadings: correlate(z, root), atol=1e-13)
    # A zero that is skipped passes no NaN on, but every path that has one still shows it.
    shown = assert_twins(lambda: np.flatnonzero(~np.isfinite(correlate(spoilt(z), root).sum(1))))
    assert shown.tolist() == [1, 4, 9]


@pytest.mark.parametrize("paths", PATHS)
@pytest.mark.parametrize("dimension", [1, 5, 44])
def test_reflect(paths, dimension):
    z, mirror = normals(paths, dimension), normals(dimension)

    def work():
        reflect(reflected := z.copy(), mirror)
        return reflected

    matrix = np.eye(dimension) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    np.testing.assert_allclose(assert_twins(work, rtol=0), z @ matrix, atol=1e-13)


@pytest.mark.parametrize("which", range(4))
def test_reflect_writes_to_awkward_arrays(which):
    def work():
        reflect(z := awkward(spoilt(normals(11, 9)))[which], awkward(normals(9))[which])
        return z

    assert not np.allclose(assert_twins(work, rtol=0)[0], normals(11, 9)[0])


def profits(changes, is_log, exposures, currencies=(), crossed=None):
    currencies = np.array(currencies, np.intp)
    crossed = np.zeros((len(exposures), 0)) if crossed is None else crossed
    spot = Spot(np.ones(len(exposures)), is_log)
    return lambda: LinearProfits(exposures, currencies, crossed)(Moves(spot, changes, 0))


@pytest.mark.parametrize("paths", PATHS)
@pytest.mark.parametrize("factors", [3, 8, 13, 44, 2051])
@pytest.mark.parametrize("volatility", [0.01, 0.5])
def test_linear_profits(paths, factors, volatility):
    changes, exposures = volatility * normals(paths, factors), normals(factors)
    crossed = np.maximum(normals(factors, 2), 0)
    for is_log in (np.ones(factors, bool), np.arange(factors) % 3 > 0):
        found = assert_twins(profits(changes, is_log, exposures, [2, 0], crossed), atol=1e-11)
        relative = np.where(is_log, np.expm1(changes), changes)
        exact = relative @ exposures + (relative @ crossed * relative[:, [2, 0]]).sum(axis=1)
        np.testing.assert_allclose(found, exact, rtol=1e-13, atol=1e-11)


def test_relative_changes_are_exact_to_the_last_bits_everywhere():
    sizes = np.concatenate([np.geomspace(1e-300, 1, 3000), np.linspace(0, 709.78, 30_000)])
    changes = np.zeros((2 * len(sizes) + 7, 8))
    changes[:, 0] = [*sizes, *-sizes, 709.79, 711, 1e300, -1e300, *NOT_FINITE]
    found = assert_twins(profits(changes, np.arange(8) < 7, np.eye(8)[0]), rtol=5e-16)
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(found, np.expm1(changes[:, 0]), rtol=5e-16)


@needs_c
def test_a_paths_profit_does_not_depend_on_its_neighbours():
    changes, terms = 0.05 * normals(20, 9), (np.ones(9, bool), normals(9))
    beside_a_crash = np.vstack([changes, np.full(9, -3.0)])
    alone, beside = (both_ways(profits(c, *terms))[0] for c in (changes, beside_a_crash))
    np.testing.assert_array_equal(alone, beside[:-1])


def test_linear_profits_on_awkward_arrays():
    arrays = spoilt(0.1 * normals(11, 9)), np.arange(9) != 3, normals(9)
    for changes, is_log, exposures in zip(*map(awkward, arrays), strict=True):
        assert_twins(profits(changes, is_log, exposures), atol=1e-14)


def test_a_currency_that_is_no_factor_is_never_read():
    work = profits(normals(5, 8), np.ones(8, bool), normals(8), [8], np.ones((8, 1)))
    with pytest.raises(IndexError):
        work()


def fused(factors, dimension, volatility=0.01, mean=0.0):
    """A book with absolute factors and foreign prices, and its losses by the usual way."""
    root, mean = volatility * np.tril(normals(factors, dimension)), np.full(factors, mean)
    book = LinearProfits(normals(factors), np.array([1]), np.maximum(normals(factors, 1), 0))
    spot = Spot(np.ones(factors), np.arange(factors) % 5 > 0)

    def usual(z):
        return -book(Moves(spot, correlate(z, root) + mean, 0))

    return FusedLosses(book, spot.is_log, root.T, mean, 100), usual


def or_else(found, usual, z):
    """The fused losses, which C on x86 must give; elsewhere, the usual ones."""
    if native.is_compiled() and "avx2" in compiler.library_names() and len(z):
        assert found is not None
    return usual(z) if found is None else found


@pytest.mark.parametrize("paths", PATHS)
@pytest.mark.parametrize(
    "model", [(16, 16), (44, 44, 0.2, -0.1), (33, 19, 0.01, 0.002), (191, 191)]
)
def test_fused_losses_are_those_of_the_usual_way(paths, model):
    (losses, usual), z = fused(*model), stream().standard_normal((paths, model[1]))
    given = assert_twins(lambda: or_else(losses.of(z), usual, z), atol=1e-12)
    drawn = assert_twins(lambda: or_else(losses.drawn(stream(), paths), usual, z), atol=1e-12)
    np.testing.assert_allclose(given, drawn, atol=1e-12)


def test_fused_losses_on_awkward_arrays():
    losses, usual = fused(17, 17)
    for z in awkward(normals(11, 17)):
        assert_twins(lambda z=z: or_else(losses.of(z), usual, z), atol=1e-14)


def test_what_runs_away_or_is_not_finite_is_left_to_the_usual_way():
    z = normals(11, 17)
    for bad in NOT_FINITE:
        assert fused(17, 17)[0].of(np.vstack([z, np.full(17, bad)])) is None
    assert fused(17, 17, mean=101.0)[0].of(z) is None
    assert fused(17, 17, mean=101.0)[0].drawn(stream(), 11) is None


def stepped(shocks, omega, alpha, beta):
    def work():
        variances, changes = np.full(shocks.shape, 4.0), np.ones(shocks.shape)
        garch_step(shocks, omega, alpha, beta, variances, changes)
        return np.array([variances, changes])

    return work


@pytest.mark.parametrize("paths", PATHS)
@pytest.mark.parametrize("factors", [0, 1, 4, 35])
def test_garch_step(paths, factors):
    shocks, (omega, alpha, beta) = normals(paths, factors), stream().random((3, factors))
    variances, changes = assert_twins(stepped(shocks, omega, alpha, beta), rtol=0)
    np.testing.assert_allclose(changes, 1 + 2 * shocks)
    np.testing.assert_allclose(variances, omega + 4 * alpha * shocks**2 + 4 * beta)


def test_garch_step_on_awkward_arrays():
    arrays = spoilt(normals(11, 9)), *stream().random((3, 9))
    for given in zip(*map(awkward, arrays), strict=True):
        assert_twins(stepped(*given), rtol=0)
