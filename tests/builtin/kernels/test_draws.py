"""Normals and losses drawn in C: the same stream as NumPy's."""

import itertools
import math
import pickle
from unittest import mock

import numpy as np
import pytest
from scipy import integrate, stats

import riskrun
from riskrun_builtin.kernels import draws
from riskrun_builtin.kernels.inverse_table import TabulatedInverse
from riskrun_builtin.severities.lognormal import Lognormal
from riskrun_builtin.severities.lognormal_pareto import LognormalPareto
from twins import NOT_FINITE, assert_twins, awkward, both_ways, builds, needs_c, running, stream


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
    with mock.patch.object(draws, "ziggurat", return_value=draws.ziggurat() * 1.000001):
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


@pytest.mark.parametrize("shape", [(2, 3), (8, 3), (64, 6)])
def test_tables_of_any_shape_strides_and_values(shape):
    table = stream(1).random(shape)
    table.flat[1:4] = NOT_FINITE
    for given in awkward(table):
        in_c, in_numpy = both_ways(
            lambda given=given: TabulatedInverse(given).sample(np.negative, stream(), 999)
        )
        np.testing.assert_array_equal(in_c, in_numpy)


@needs_c
@pytest.mark.parametrize("counts", [[], [0], [1], [0, 3, 0, 0, 9001, 7]])
@pytest.mark.parametrize(
    "severity", [Lognormal(mu=1, sigma=2), LognormalPareto(mu=9, sigma=1, x0=2e4, beta=2)]
)
def test_sums_are_those_of_the_losses_drawn_one_by_one(counts, severity):
    counts, rng = np.array(counts, np.intp), stream()
    with running(None):
        runs = [severity.sample(rng, count) for count in counts]
    expected = [*(run.sum() for run in runs), *(run.max(initial=0) for run in runs), rng.random()]
    for library, given in itertools.product(builds(), awkward(counts)):
        with running(library):
            found = np.append(severity.sample_sums(rng := stream(), given), rng.random())
        np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    "severity", [Lognormal(mu=1, sigma=2), LognormalPareto(mu=9, sigma=1, x0=2e4, beta=2)]
)
def test_a_subclass_with_its_own_draws_is_summed_from_them(severity):
    class Sevens(type(severity)):
        def sample(self, rng, size):
            return np.full(size, 7.0)

    poisson = riskrun.Registry.installed().find("frequency", "poisson")(rate=1)
    cell = riskrun.CompoundCell(name="a", frequency=poisson, severity=Sevens(**dict(severity)))
    assert cell.over(1).add_up(stream(), np.array([0, 3, 9000]))[0].tolist() == [0, 21, 63_000]


@needs_c
@pytest.mark.parametrize("loss", NOT_FINITE)
def test_a_loss_that_is_not_finite_shows_in_its_sum(loss):
    for table in (np.full((2, 3), np.nan), np.array([[0, 0, loss]] * 2)):
        with np.errstate(invalid="ignore"):
            sums, _ = TabulatedInverse(table).sample_sums(
                lambda u: u * loss, stream(), np.array([3, 0])
            )
        np.testing.assert_array_equal(sums, [loss, 0])


@needs_c
@pytest.mark.parametrize("shape", [(0, 3), (1, 3), (6, 3), (8, 0), (8, 4)])
def test_an_unfit_table_is_refused(shape):
    table = TabulatedInverse(np.ones(shape))
    with pytest.raises(ValueError, match="unfit"):
        table.sample(np.negative, stream(), 5)
    with pytest.raises(ValueError, match="unfit"):
        table.sample_sums(np.negative, stream(), np.array([5]))


@needs_c
def test_a_negative_count_wins_no_room_for_the_others():
    table = TabulatedInverse(np.full((2, 3), np.nan))
    for counts in ([900, -899], [-899, 900]):
        with pytest.raises(ValueError, match="unfit"):
            table.sample_sums(np.negative, stream(), np.array(counts))
