import math
from typing import Literal

import numpy as np
import pytest
from pydantic import PositiveFloat
from scipy import optimize, stats

import riskrun
from loss_cases import LogLogistic
from riskrun_builtin.analytics.fitting import likelihood
from riskrun_builtin.analytics.fitting.sample import Sample
from riskrun_builtin.severities.fitted import Fitted
from riskrun_builtin.severities.gamma import Gamma
from riskrun_builtin.severities.gpd import Gpd
from riskrun_builtin.severities.lognormal import Lognormal
from riskrun_builtin.severities.lognormal_pareto import LognormalPareto
from riskrun_builtin.severities.weibull import Weibull

KNOWN = [
    Lognormal(mu=9, sigma=1.5),
    LognormalPareto(mu=9, sigma=0.8, x0=12_000, beta=2.8),
    Gpd(shape=0.6, scale=5e6),
    Gamma(shape=2.5, scale=1e-3),
    Weibull(shape=0.7, scale=300),
]


def ideal_sample(severity, count=1000, share=1.0):
    """Evenly spaced quantiles: a sample without sampling error."""
    return severity.isf(share * (np.arange(count) + 0.5) / count)


def fit(family, amounts, threshold, criterion):
    return likelihood.fit(family, Sample(amounts, threshold), criterion)


def numbers(severity):
    return severity.model_dump(exclude={"type"})


@pytest.mark.parametrize("criterion", ["mle", "cdf"])
@pytest.mark.parametrize("known", KNOWN, ids=repr)
def test_recovers_known_parameters(known, criterion):
    found = fit(type(known), ideal_sample(known), 0, criterion)
    assert numbers(found.severity) == pytest.approx(numbers(known), rel=0.02)
    assert found.converged
    assert not found.on_bound


@pytest.mark.parametrize("known", [k for k in KNOWN if k.type != "gpd"], ids=repr)
def test_recovers_them_from_losses_above_a_threshold(known):
    threshold = float(known.isf(np.array([0.7]))[0])
    found = fit(type(known), ideal_sample(known, 2000, share=0.7), threshold, "mle")
    assert numbers(found.severity) == pytest.approx(numbers(known), rel=0.02)


def test_a_gpd_starts_at_the_threshold_and_agrees_with_scipy():
    amounts = stats.genpareto(0.5, 10, 7).rvs(300, random_state=1)
    shape, _, scale = stats.genpareto.fit(amounts, floc=10)
    found = fit(Gpd, amounts, 10, "mle")
    wanted = {"shape": shape, "scale": scale, "location": 10}
    assert numbers(found.severity) == pytest.approx(wanted, rel=1e-3)
    assert found.nll == pytest.approx(stats.genpareto.nnlf((shape, 10, scale), amounts))
    assert found.aic == pytest.approx(4 + 2 * found.nll)


def test_the_cdf_method_is_least_squares():
    amounts = np.sort(stats.lognorm(1).rvs(80, random_state=2))
    wanted, _ = optimize.curve_fit(
        lambda x, mu, sigma: stats.norm.cdf(np.log(x), mu, sigma),
        amounts,
        (np.arange(80) + 0.5) / 80,
    )
    found = fit(Lognormal, amounts, 0, "cdf").severity
    assert [found.mu, found.sigma] == pytest.approx(wanted, abs=1e-4)


def test_the_splice_finds_the_optimum_that_a_global_search_finds():
    amounts = KNOWN[1].sample(np.random.default_rng(5), 150)

    def nll(p):
        if p[2] <= p[0] - p[1] ** 2:
            return 1e9
        splice = LognormalPareto(mu=p[0], sigma=p[1], x0=math.exp(p[2]), beta=p[3])
        return -splice.logpdf(amounts).sum()

    box = [(7, 11), (0.1, 2), np.log(np.sort(amounts)[[0, -10]]), (1.2, 50)]
    best = optimize.differential_evolution(nll, box, seed=1, tol=1e-6, polish=False)
    assert fit(LognormalPareto, amounts, 0, "mle").nll <= best.fun + 1e-4


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(unit):
    amounts = KNOWN[1].sample(np.random.default_rng(3), 200)
    plain, scaled = (fit(LognormalPareto, amounts * u, 0, "mle") for u in (1, unit))
    assert scaled.nll == pytest.approx(plain.nll + 200 * math.log(unit), abs=1e-5)
    assert scaled.severity.x0 == pytest.approx(plain.severity.x0 * unit, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-4, 1e8])
def test_a_plugin_is_fitted_from_its_fields_alone(unit):
    known = LogLogistic(shape=1.6, scale=3 * unit)
    found = fit(LogLogistic, ideal_sample(known, 500), 0, "mle")
    assert numbers(found.severity) == pytest.approx(numbers(known), rel=0.01)


def test_a_plugins_parameter_without_bounds_may_be_an_amount():
    class Shifted(riskrun.Severity):
        type: Literal["shifted"] = "shifted"
        centre: float
        spread: PositiveFloat

        def distribution(self):
            return stats.logistic(self.centre, self.spread)

    known = Shifted(centre=5e8, spread=1e7)
    found = fit(Shifted, ideal_sample(known, 300), 0, "mle")
    assert numbers(found.severity) == pytest.approx(numbers(known), rel=0.01)


def ranked(families, amounts):
    warnings = {}
    evidence = riskrun.Evidence("cell", 1, amounts, 0, warnings.__setitem__)
    return Fitted(family=families).fit_ranking(evidence), warnings


@pytest.mark.parametrize("known", [k for k in KNOWN if k.type != "lognormal_pareto"], ids=repr)
def test_the_true_family_has_the_best_aic(known):
    fits, warnings = ranked(["lognormal", "gpd", "gamma", "weibull"], ideal_sample(known, 400))
    assert fits[0].severity.type == known.type
    assert not warnings


def test_a_fit_that_ends_on_a_bound_says_so():
    _, warnings = ranked("lognormal_pareto", ideal_sample(Weibull(shape=3, scale=1), 200))
    assert "beta = 50" in warnings["fit_on_bound"]


def test_a_family_that_cannot_be_fitted_is_left_out_with_a_warning():
    fits, warnings = ranked(["lognormal_pareto", "gamma"], np.arange(1.0, 8))
    assert [each.severity.type for each in fits] == ["gamma"]
    assert set(warnings) == {"fit_failed", "few_events"}
