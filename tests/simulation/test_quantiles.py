"""The quantile rules and the ES of equally likely outcomes."""

import numpy as np
import pytest

from riskrun import EmpiricalLosses, Layout, OutcomePool, Outcomes


def of(losses, rule="upper", layout=None):
    return EmpiricalLosses([Outcomes(np.asarray(losses, float), layout or Layout())], rule)


@pytest.mark.parametrize("percent", range(1, 100))
def test_ranks_are_exact_where_floating_point_is_not(percent):
    losses = np.random.default_rng(1).permutation(np.arange(1, 101))
    assert of(losses, "upper").var(percent / 100) == percent + 1
    assert of(losses, "lower").var(percent / 100) == percent


@pytest.mark.parametrize("confidence", [0.01, 0.5, 0.9, 0.975, 0.99, 0.9999])
@pytest.mark.parametrize("decimals", [0, 6])
def test_rules_agree_with_numpy_also_under_ties(confidence, decimals):
    losses = np.random.default_rng(2).normal(0, 3, 1237).round(decimals)
    assert of(losses, "linear").var(confidence) == pytest.approx(np.quantile(losses, confidence))
    assert of(losses, "lower").var(confidence) == np.quantile(
        losses, confidence, method="inverted_cdf"
    )


def test_es_weighs_the_boundary_outcome_in_part():
    assert of(range(1, 11)).es(0.75) == pytest.approx((10 + 9 + 0.5 * 8) / 2.5)
    assert of(range(1, 11)).es(0.99) == 10


def test_weights_count_as_probabilities():
    weighted = of([1, 2, 3, 4], layout=Layout(np.array([2.0, 1.5, 0.3, 0.2])))
    assert weighted.var(0.9) == 3
    assert weighted.es(0.9) == pytest.approx((0.05 * 4 + 0.05 * 3) / 0.1)
    assert weighted.cdf(np.array([0, 1, 2.5, 4])) == pytest.approx([0, 0.5, 0.875, 1])


def test_weights_that_outweigh_the_paths_still_give_a_low_quantile():
    weights = np.r_[1, 3, np.ones(998)]
    paths = Outcomes(np.arange(1000.0) ** 2, Layout(weights))
    found = OutcomePool([paths], [0.99], "upper").estimate(0.0005)
    assert found.var == 1 and 0 < found.var_se < 10
