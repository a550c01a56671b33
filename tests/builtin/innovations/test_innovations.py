from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

import riskrun
from revaluation_cases import is_near, normal_grid
from riskrun_builtin.innovations.nig import Nig
from riskrun_builtin.innovations.student_t import StudentT
from support import figures, one_asset, refusal, registry_with

SCORES = np.array([-7.5, -4.2, -2.326, -0.4, 0.9, 3.1, 7.5])


def plugin(frozen):
    class Shape(riskrun.Innovation):
        """A third party's innovation."""

        type: str = "shape"

        def distribution(self):
            return frozen

    return Shape


def with_plugin(frozen):
    mapping = one_asset(process={"type": "gbm", "innovations": "shape"})
    return figures(mapping, registry=registry_with(plugin(frozen)))


def standardised(frozen, scores):
    tails = stats.norm.sf(np.abs(scores))
    return (
        np.where(scores < 0, frozen.ppf(tails), frozen.isf(tails)) - frozen.mean()
    ) / frozen.std()


@pytest.mark.parametrize(
    "frozen",
    [stats.t(2.5, 3, 7), stats.laplace(), stats.gamma(0.5), stats.uniform(), stats.johnsonsu(1, 2)],
)
def test_any_distribution_is_standardised_far_into_its_tails(frozen):
    assert plugin(frozen)().shocks(SCORES) == pytest.approx(standardised(frozen, SCORES), rel=1e-5)


def test_student_t():
    assert StudentT(dof=4).shocks(SCORES) == pytest.approx(
        standardised(stats.t(4), SCORES), rel=1e-5
    )


def test_nig_tails_match_the_integral_of_its_density():
    frozen = stats.norminvgauss(0.8, -0.3)
    for score, shock in zip(SCORES, Nig(a=0.8, b=-0.3).shocks(SCORES), strict=True):
        x = frozen.mean() + frozen.std() * shock
        tail, _ = integrate.quad(frozen.pdf, x, x + np.sign(score) * 90, epsabs=0)
        assert abs(tail) == pytest.approx(stats.norm.sf(abs(score)), rel=1e-4)


class OnlyAnInverse(stats.rv_continuous):
    def _ppf(self, q):
        return 5 + 2 * stats.logistic.ppf(q)


@pytest.mark.parametrize("frozen", [SimpleNamespace(ppf=stats.logistic.ppf), OnlyAnInverse()()])
def test_an_inverse_alone_is_enough(frozen):
    scores, weights = normal_grid(2001)
    shocks = plugin(frozen)().shocks(scores)
    assert [weights @ shocks, weights @ shocks**2] == pytest.approx([0, 1], abs=1e-6)
    exact = -1e6 * np.expm1(0.02 * stats.logistic.ppf(0.01) / stats.logistic.std())
    assert is_near(with_plugin(frozen), exact)


def test_steps_add_up_and_euler_compounds():
    innovations = {"type": "nig", "a": 1.0, "b": -0.4}
    one, four = stats.norminvgauss(1.0, -0.4), stats.norminvgauss(4.0, -1.6)
    row = figures(
        one_asset(process={"type": "gbm", "innovations": innovations, "steps": 2}, horizons=2)
    )
    assert is_near(
        row, -1e6 * np.expm1(0.02 * 2**0.5 * (four.ppf(0.01) - four.mean()) / four.std())
    )
    euler = {"type": "gbm", "innovations": innovations, "scheme": "euler", "drift": "zero"}
    assert is_near(
        figures(one_asset(process=euler)), 2e4 * (one.mean() - one.ppf(0.01)) / one.std()
    )


@pytest.mark.parametrize(
    "frozen", [stats.t(2), stats.cauchy(), SimpleNamespace(ppf=stats.t(1.8).ppf)]
)
def test_an_infinite_variance_is_refused(frozen):
    with pytest.raises(riskrun.InputError, match="no finite variance"):
        with_plugin(frozen)


@pytest.mark.parametrize(
    "ppf", [lambda q: q * np.nan, lambda q: q[:-1], lambda q: np.sin(9 * q), stats.t(-1).ppf]
)
def test_a_fault_is_blamed_on_the_plugin(ppf):
    with pytest.raises(riskrun.PluginError, match="the innovation 'shape'"):
        with_plugin(SimpleNamespace(ppf=ppf))


@pytest.mark.parametrize(
    ("innovations", "says"),
    [({"type": "student_t", "dof": 2}, "infinite"), ({"type": "nig", "a": 1, "b": 1}, "between")],
)
def test_impossible_parameters_are_refused(innovations, says):
    assert says in refusal(one_asset(process={"type": "gbm", "innovations": innovations}))
