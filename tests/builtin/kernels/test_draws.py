"""Normals and losses drawn in C: the same stream as NumPy's."""

import math
import pickle
from unittest import mock

import numpy as np
import pytest
from scipy import integrate, stats

from riskrun_builtin.kernels import draws
from riskrun_builtin.kernels.inverse_table import TabulatedInverse
from riskrun_builtin.severities.lognormal import Lognormal
from riskrun_builtin.severities.lognormal_pareto import LognormalPareto
from twins import NOT_FINITE, assert_twins, awkward, both_ways, needs_c, stream


def test_the_layers_have_equal_areas_and_cover_the_curve():
    edges, heights, _ = draws.ziggurat()
    tail = integrate.quad(lambda x: math.exp(-x * x / 2), edges[-1], 40, epsabs=0)[0]
    base = edges[-1] * heights[-1] + tail
    assert edges[0] * heights[-1] == pytest.approx(base, rel=1e-12)
    assert edges[1:] * -np.diff(heights) == pytest.approx(base, rel=1e-11)


@needs_c
def test_the_c_draws_for_this_numpy():
    assert type(draws.quickened(stream())) is not np.random.Generator


@pytest.mark.parametrize("size", [0, (0, 5), 1, 4095, 4097, (1001, 7), [3, 5, 331], 2_000_001])
def test_normals_are_numpys_and_leave_the_stream_where_it_would(size):
    def work():
        rng = draws.quickened(stream(5))
        # The first leaves half a word in the generator, which must still be there afterwards.
        before = rng.integers(2**31, dtype=np.uint32)
        normals = rng.standard_normal(size)
        assert normals.shape == np.empty(size).shape
        return np.hstack([before, normals.ravel(), rng.integers(2**31, dtype=np.uint32)])

    assert_twins(work)


def test_other_requests_and_other_generators_are_left_to_numpy():
    def work():
        rng, out = draws.quickened(stream()), np.empty(5000)
        rng.standard_normal(out=out)
        copy = pickle.loads(pickle.dumps(rng))
        other = draws.quickened(np.random.default_rng(0))
        singles = rng.standard_normal(5000, np.float32)
        return np.hstack([out, singles, copy.standard_normal(), other.standard_normal(5000)])

    assert_twins(work, rtol=0)


@needs_c
def test_the_c_stands_aside_if_numpy_draws_in_another_way():
    edges, heights, inner = draws.ziggurat()
    with mock.patch.object(draws, "ziggurat", lambda: (edges * 1.001, heights, inner)):
        assert not draws._agrees_with_numpy.__wrapped__()


@pytest.mark.parametrize("size", [0, 1, 7, 100_003])
def test_lognormal_losses_are_the_inverse_of_the_streams_uniforms(size):
    def work():
        rng = stream()
        return np.append(Lognormal(mu=1, sigma=2).sample(rng, size), rng.random())

    found, uniforms = assert_twins(work, rtol=0), stream().random(size + 1)
    exact = stats.lognorm(2, scale=math.e).isf(uniforms[:-1])
    np.testing.assert_allclose(found, [*exact, uniforms[-1]], rtol=1.1e-7)


@pytest.mark.parametrize(
    ("mu", "sigma", "x0", "beta"),
    [(9, 0.8, 2e4, 3.5), (0, 2, 0.1, 1.3), (14, 3, 1e12, 50), (2, 0.01, 7.4, 1.05), (0, 1, 1, 2)],
)
def test_the_splices_table_moves_no_loss_beyond_rounding(mu, sigma, x0, beta):
    severity, size = LognormalPareto(mu=mu, sigma=sigma, x0=x0, beta=beta), 200_001
    found = assert_twins(lambda: severity.sample(stream(), size), rtol=0)
    np.testing.assert_allclose(found, severity.isf(1 - stream().random(size)), rtol=1e-12)
    assert np.isnan(severity._tabulated.table[:, 0]).mean() < 0.1


def test_a_kink_or_a_jump_is_left_to_the_exact_inverse():
    def inverse(u):
        return 1 + u + np.abs(u - 0.3001) + (u > 0.7001)

    table = TabulatedInverse.quintics(inverse)
    found = assert_twins(lambda: table.sample(inverse, stream(), 100_000), rtol=0)
    np.testing.assert_allclose(found, inverse(stream().random(100_000)), rtol=1e-12)


@pytest.mark.parametrize("shape", [(1, 1), (8, 3), (16, 4), (64, 6)])
def test_tables_of_any_shape_strides_and_values(shape):
    table = stream(1).random(shape)
    table.flat[1:4] = NOT_FINITE[: table.size - 1]
    for given in awkward(table):
        in_c, in_numpy = both_ways(
            lambda given=given: TabulatedInverse(given).sample(np.negative, stream(), 999)
        )
        np.testing.assert_array_equal(in_c, in_numpy)


@needs_c
def test_an_empty_table_is_refused():
    with pytest.raises(ValueError, match="empty"):
        TabulatedInverse(np.empty((0, 3))).sample(np.negative, stream(), 5)
