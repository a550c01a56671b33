"""Black's formula and the checked tables, in C and in NumPy."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from revaluation_cases import black_scholes
from riskrun_builtin.kernels import native
from riskrun_builtin.kernels.black import black, black_profits
from riskrun_builtin.kernels.checked_tables import CheckedTables, Grid
from riskrun_builtin.kernels.piecewise import Piecewise
from twins import NOT_FINITE, assert_twins, awkward, needs_c, stream

PATHS = [0, 1, 7, 8, 301]


def contracts(count):
    rng = stream(1)
    return rng.choice([1.0, -1.0], count), np.exp(rng.uniform(-6, 1.5, count))


@pytest.mark.parametrize("paths", PATHS)
def test_black_is_the_formula(paths):
    sign, deviation = (term[:, None] for term in contracts(40))
    moneyness = (4 * deviation * stream().standard_normal((40, paths))).clip(-5, 3)
    found = assert_twins(lambda: black(sign, moneyness, deviation), atol=2e-14)
    exact = black_scholes(sign, np.exp(moneyness), 1, 1, deviation)
    np.testing.assert_allclose(found, exact, 1e-13, 2e-14)


def test_black_on_awkward_arrays_and_without_a_deviation():
    sign, logs = np.array([[1.0], [-1.0]]), np.array([[-0.2, 0, -0.0, 1e-9, 0.3, np.nan]] * 2)
    for moneyness in awkward(logs):
        found = assert_twins(
            lambda m=moneyness: black(sign, m, np.full((2, 1), 1e-100)), atol=2e-14
        )
        np.testing.assert_allclose(found, np.maximum(sign * np.expm1(logs), 0), atol=2e-14)


def profits_terms():
    rng, (sign, deviation) = stream(2), contracts(9)
    today = np.array([sign, rng.normal(0, 0.1, 9), deviation, *rng.normal(size=(2, 9))])
    weights = rng.normal(size=(3, 2, 9)) * rng.choice([0, 1], (3, 2, 9))
    return today, np.where(weights, rng.integers(4, size=(3, 2, 9)), -1), weights


@pytest.mark.parametrize("paths", PATHS)
def test_black_profits_are_the_formula(paths):
    (today, used, weights), changes = profits_terms(), stream().normal(0, 0.1, (4, paths))
    found = assert_twins(lambda: black_profits(today, used, weights, changes), atol=1e-13)
    shift, widening, growth = (weights[..., None] * changes[used]).sum(axis=1)
    sign, moneyness, deviation, cash, worth = today[..., None]
    unit = black_scholes(sign, np.exp(moneyness + shift), 1, 1, deviation * np.exp(widening))
    np.testing.assert_allclose(found, (cash * np.exp(growth) * unit - worth).sum(0), atol=1e-13)


def test_black_profits_on_awkward_arrays():
    changes = stream().normal(0, 0.1, (4, 13))
    changes[:, [1, 4, 9]] = NOT_FINITE
    for arrays in zip(*map(awkward, (*profits_terms(), changes)), strict=True):
        found = assert_twins(lambda arrays=arrays: black_profits(*arrays), atol=1e-13)
        assert np.flatnonzero(~np.isfinite(found)).tolist() == [1, 4, 9]


def smooth(tables, points):
    values = np.sin(0.3 * points[0] + tables[:, None, None]) * np.exp(0.1 * sum(points[1:]))
    return values, np.full(values.shape, 1e-7)


def kinked(tables, points):
    values, allowed = smooth(tables, points)
    return values + np.abs(points[0] + sum(points[1:]) - 2.3), allowed


def tables_of(function, axes):
    return CheckedTables(Grid((8, 5, 4, 5)[:axes], (6, 3, 2, 2)[:axes], 3, 2), 3, function)


def truly(function, tables, points):
    with np.errstate(invalid="ignore"):
        return function(tables, list(points[:, :, None]))[0][:, 0]


@pytest.mark.parametrize("axes", [1, 2, 3, 4])
@pytest.mark.parametrize("function", [smooth, kinked])
@pytest.mark.parametrize("paths", PATHS)
def test_tables_hold_at_kinks_and_outside_their_span(axes, function, paths):
    own, points = np.array([2, 0]), stream().uniform(-0.3, 2.6, (axes, 2, paths))
    found = assert_twins(lambda: tables_of(function, axes).values(own, points), atol=1e-13)
    np.testing.assert_allclose(found, truly(function, own, points), 0, 2e-7)


def test_tables_on_awkward_arrays():
    own, points = np.arange(3), stream().uniform(0, 3, (2, 3, 21))
    points[0, 1, :7] = *NOT_FINITE, 0, 6, np.nextafter(6, 0), 1e300
    for given in awkward(points):
        found = assert_twins(lambda at=given: tables_of(kinked, 2).values(own, at), atol=1e-13)
        np.testing.assert_allclose(found, truly(kinked, own, points), 0, 2e-7)


def test_a_smooth_function_is_asked_once_for_each_cell():
    asked = []
    tables = tables_of(lambda own, points: (asked.extend(own), smooth(own, points))[1], 2)
    for seed in (0, 1):
        tables.values(np.arange(3), stream(seed).uniform(0, 3, (2, 3, 2000)))
    assert len(asked) == 3 * 3 * 3


@pytest.mark.parametrize("axes", [1, 3])
def test_a_value_depends_on_its_own_point_alone(axes):
    own, points = np.arange(3), stream().uniform(-0.1, 2, (axes, 3, 90))

    def work():
        first, shared = tables_of(kinked, axes), tables_of(kinked, axes)
        together = first.values(own, points)
        with ThreadPoolExecutor(3) as threads:
            alone = threads.map(lambda at: shared.values(own, points[..., [at]]), range(90))
        np.testing.assert_array_equal(np.hstack(list(alone)), together)
        copied = pickle.loads(pickle.dumps(first)).values(own[::-1], points[:, ::-1])
        np.testing.assert_array_equal(copied[::-1], together)
        return together

    assert_twins(work, atol=1e-13)


@needs_c
def test_the_c_reads_nothing_beyond_its_arrays():
    broken = Piecewise((8,), (3,), np.array([5, -99, -2]), np.ones((1, 1, 8)))
    points = np.array([[[0.5, 1.5, 2.0]] * 3])
    assert np.isnan(broken.values(np.array([0, 7, -1]), points)).all()
    layout = [8, 5], [3, 1], broken.directory, broken.coefficients
    assert not native.call("piecewise_values", *layout, [0], np.ones((2, 1, 1)), np.ones((1, 1)))
    terms = np.ones(20), *profits_terms()
    assert not native.call("black_profits", *terms, np.ones((2, 3)), np.ones(3))
