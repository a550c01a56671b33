import itertools
import math
import pickle
from typing import Literal

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, special, stats

import riskrun
from loss_cases import LogLogistic, assert_close, cell, monte_carlo, refusal, run
from riskrun.losses.net_loss import Truncated
from riskrun_builtin.severities.empirical import Empirical
from riskrun_builtin.severities.expert import Expert
from riskrun_builtin.severities.gamma import Gamma
from riskrun_builtin.severities.gpd import Gpd
from riskrun_builtin.severities.lognormal import Lognormal
from riskrun_builtin.severities.lognormal_pareto import LognormalPareto
from riskrun_builtin.severities.pert import Pert
from riskrun_builtin.severities.weibull import Weibull
from support import result

SCIPY_TWINS = [
    (Lognormal(mu=9, sigma=2), stats.lognorm(2, scale=math.exp(9))),
    (Gpd(shape=0.4, scale=3, location=5), stats.genpareto(0.4, 5, 3)),
    (Gpd(shape=0, scale=3), stats.expon(scale=3)),
    (Gpd(shape=-0.3, scale=3), stats.genpareto(-0.3, 0, 3)),
    (Gpd(shape=1, scale=1), stats.genpareto(1)),
    (Gpd(shape=1.5, scale=2), stats.genpareto(1.5, 0, 2)),
    (Gamma(shape=0.6, scale=1e6), stats.gamma(0.6, scale=1e6)),
    (Weibull(shape=0.4, scale=7), stats.weibull_min(0.4, scale=7)),
    (Pert(min=10, mode=20, max=50), stats.beta(2, 4, 10, 40)),
    (Pert(min=0, mode=0, max=8), stats.beta(1, 5, 0, 8)),
    (LogLogistic(shape=1.7, scale=40), stats.fisk(1.7, scale=40)),
    (Truncated(whole=Gpd(shape=0.5, scale=1), threshold=10), stats.genpareto(0.5, 10, 6)),
]
CONTINUOUS = [
    *(ours for ours, _ in SCIPY_TWINS),
    LognormalPareto(mu=9, sigma=0.8, x0=20_000, beta=3.5),
    LognormalPareto(mu=9, sigma=2, x0=1_000, beta=1.8),
    LognormalPareto(mu=20, sigma=0.3, x0=3e9, beta=400),
    Truncated(whole=Lognormal(mu=-25, sigma=3), threshold=1),
    Truncated(whole=Gamma(shape=2, scale=3), threshold=2),
]
TAILS = np.array([0.999, 0.9, 0.5, 0.2, 0.01, 1e-4, 1e-7])


def quadrature(function, severity, low, high):
    knots = np.geomspace(max(low, high * 1e-30), high, 60)
    knots = np.unique(np.clip([*knots, getattr(severity, "x0", high)], None, high))
    pieces = itertools.pairwise(knots)
    return sum(integrate.fixed_quad(function, a, b, n=60)[0] for a, b in pieces)


@pytest.mark.parametrize(("ours", "theirs"), SCIPY_TWINS)
def test_matches_scipy(ours, theirs):
    losses = theirs.isf(TAILS)
    assert ours.isf(TAILS) == pytest.approx(losses, rel=1e-8)
    assert 1 - ours.sf(losses) == pytest.approx(1 - TAILS, rel=1e-8)
    assert ours.logpdf(losses) == pytest.approx(theirs.logpdf(losses), rel=1e-8)
    assert ours.expected_size() == pytest.approx(theirs.mean(), rel=1e-6)


@pytest.mark.parametrize("severity", CONTINUOUS, ids=repr)
def test_tail_and_limited_mean_by_quadrature(severity):
    losses = severity.isf(TAILS)
    assert severity.sf(losses) == pytest.approx(TAILS, rel=1e-7)
    least = float(severity.isf(np.array([1 - 1e-13]))[0])
    for loss, tail, mean in zip(losses, TAILS, severity.limited_mean(losses), strict=True):
        mass = quadrature(lambda x: np.exp(severity.logpdf(x)), severity, least, loss)
        assert mass == pytest.approx(1 - tail, rel=1e-5)
        assert mean == pytest.approx(least + quadrature(severity.sf, severity, least, loss), 1e-6)


@pytest.mark.parametrize("severity", CONTINUOUS, ids=repr)
def test_draws_follow_the_distribution(severity):
    copy = pickle.loads(pickle.dumps(severity))
    draws = copy.sample(np.random.default_rng(1), 20_000)
    assert stats.kstest(severity.sf(draws), "uniform").pvalue > 1e-3
    assert not severity.has_atoms()


def test_lognormal_pareto_is_equations_4_to_7_of_di_pierro_and_nandy():
    mu, sigma, x0, beta = 9, 0.8, 20_000, 3.5
    c = x0 * beta * sigma**2 / (sigma**2 + math.log(x0) - mu) - x0
    b = (x0 + c) ** beta / x0 * math.exp(-((math.log(x0) - mu) ** 2) / (2 * sigma**2))
    body = math.sqrt(math.pi / 2) * sigma * (1 + special.erf((math.log(x0) - mu) / 2**0.5 / sigma))
    a = 1 / (body + b / (beta - 1) * (x0 + c) ** (1 - beta))

    def density(x):
        below = a / x * np.exp(-((np.log(x) - mu) ** 2) / (2 * sigma**2))
        return np.where(x < x0, below, a * b * (x + c) ** -beta)

    severity = LognormalPareto(mu=mu, sigma=sigma, x0=x0, beta=beta)
    losses = np.geomspace(100, 1e8, 50)
    assert severity.distribution().pdf(losses) == pytest.approx(density(losses), rel=1e-10)
    mean = quadrature(lambda x: x * density(x), severity, 1, 1e13)
    assert severity.expected_size() == pytest.approx(mean, rel=1e-8)


def test_lognormal_pareto_needs_its_join_above_the_mode():
    with pytest.raises(ValidationError, match=r"x0 is not above .* 4272\.69"):
        LognormalPareto(mu=9, sigma=0.8, x0=1000, beta=3.5)


@pytest.mark.parametrize(("shape", "finite"), [(0.7, False), (1, False), (1.05, True)])
def test_a_plugins_infinite_mean_is_found(shape, finite):
    mean = LogLogistic(shape=shape, scale=2).expected_size()
    assert mean == (pytest.approx(stats.fisk(shape, scale=2).mean(), 1e-4) if finite else math.inf)


def test_a_discrete_plugin_has_atoms_and_exact_integrals():
    class Geometric(riskrun.Severity):
        type: Literal["geometric"] = "geometric"

        def distribution(self):
            return stats.geom(0.2)

    assert Geometric().has_atoms()
    assert Geometric().expected_size() == pytest.approx(5)
    assert Geometric().limited_mean(np.array([2.5])) == pytest.approx(1 + 0.8 + 0.64 / 2)


def test_empirical_gives_each_amount_an_equal_chance():
    severity = Empirical(amounts=[4, 1, 4, 11])
    assert severity.sf(np.array([0, 1, 4, 11.0])).tolist() == [1, 0.75, 0.25, 0]
    assert severity.isf(np.array([0.9, 0.5, 0.3, 0.1])).tolist() == [1, 4, 4, 11]
    assert severity.limited_mean(np.array([3.0, 20])).tolist() == [2.5, 5]
    assert severity.sample(np.random.default_rng(0), 40_000).mean() == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize(
    ("point", "tail"), [({"quantiles": {0.99: 2e7}}, 0.01), ({"once_in_years": {100: 2e7}}, 0.005)]
)
def test_expert_passes_through_both_points(point, tail):
    severity = Expert(median=1e6, **point).for_cell(riskrun.Evidence("cell", 2, None, 0, print))
    assert severity.distribution().sf([1e6, 2e7]) == pytest.approx([0.5, tail])


def test_expert_passes_through_two_quantiles():
    law = Expert(quantiles={0.95: 2e6, 0.1: 1e4}).distribution()
    assert law.cdf([1e4, 2e6]) == pytest.approx([0.1, 0.95])


@pytest.mark.parametrize(
    ("severity", "says"),
    [
        ({"type": "expert", "quantiles": {0.9: 5}}, "`median` is missing"),
        ({"type": "expert", "quantiles": {0.9: 5}, "once_in_years": {9: 9}}, "`median` is missing"),
        ({"type": "expert", "median": 1, "quantiles": {0.9: 5, 0.99: 9}}, "and no `median`"),
        ({"type": "expert", "quantiles": {0.1: 9, 0.9: 5}}, "at 0.9 is not above that at 0.1"),
        ({"type": "pert", "min": 5, "mode": 5, "max": 5}, "use `constant`"),
        ({"type": "pert", "min": 5, "mode": 2, "max": 9}, "write a loss from 5 to 9"),
        ({"type": "fitted", "family": "constant"}, "it has no density"),
    ],
)
def test_an_estimate_that_fixes_no_distribution_is_refused(severity, says):
    assert says in refusal(cell(1, severity))


@pytest.mark.parametrize(
    "method", ["fft", *map(monte_carlo, ["auto", "conditional", "antithetic", "sobol"])], ids=str
)
def test_constant_losses_add_up_to_a_multiple_of_the_count(method):
    record = run(cell(3, {"type": "constant", "amount": 250}), confidence=0.99, methods=method)
    counts = stats.poisson(3)
    var = counts.ppf(0.99)
    es = var + counts.expect(lambda n: n - var, lb=var) / 0.01
    assert_close(result(record), 250 * var, 250 * es)


@pytest.mark.parametrize("sigma", [0.01, 2, 8])
def test_the_lognormals_table_agrees_with_its_exact_inverse(sigma):
    draws = Lognormal(mu=3, sigma=sigma).sample(np.random.default_rng(1), 200_000)
    tails = np.random.default_rng(1).random(200_000)
    exact = stats.lognorm(sigma, scale=math.exp(3)).isf(tails)
    assert np.abs(draws / exact - 1).max() < 1.1e-7
