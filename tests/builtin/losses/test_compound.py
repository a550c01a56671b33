import math
import tracemalloc
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from scipy import stats

import riskrun
from loss_cases import (
    HEAVY,
    HEAVY_LAW,
    LIGHT,
    LogLogistic,
    assert_close,
    cell,
    gamma_sum,
    monte_carlo,
    panjer,
    refusal,
    run,
)
from riskrun_builtin.severities.gamma import Gamma
from support import codes, result

SAMPLERS = ["plain", "antithetic", "sobol", "conditional", "auto"]
EVERY_WAY = [*(monte_carlo(sampler, 60_000) for sampler in SAMPLERS), "fft"]
NEGATIVE_BINOMIAL = {"type": "compound_negative_binomial", "dispersion": 5}
MEAN = math.e**2


def totals(record):
    return [row for row in record.results if row["scope"] == "total"]


@pytest.mark.parametrize(("horizon", "years"), [("1y", 1), (25, 0.1), ("2.5y", 2.5)])
@pytest.mark.parametrize("keys", [{}, NEGATIVE_BINOMIAL], ids=["poisson", "negative binomial"])
def test_gamma_losses_match_their_series(keys, horizon, years):
    counts = stats.nbinom(8 * years / 4, 1 / 5) if keys else stats.poisson(8 * years)
    record = run(cell(8, LIGHT, **keys), methods=EVERY_WAY, horizons=horizon, confidence=0.99)
    for row in totals(record):
        assert_close(row, *gamma_sum(counts, 2, 3, 0.99), slack=2e-4)
        assert row["expected_loss"] == pytest.approx(48 * years)
        assert row["unexpected_loss"] == pytest.approx(row["var"] - 48 * years)


def discounted_cdf(cdf, rate):
    times, weights = np.polynomial.legendre.leggauss(8)
    growth = np.exp(rate * (times + 1) / 2)
    return lambda x: sum(w / 2 * cdf(x * g) for w, g in zip(weights, growth, strict=True))


def layer(low, high):
    return HEAVY_LAW.expect(lambda x: np.clip(x - low, 0, high - low), lb=low, limit=200)


TERMS = {
    "none": ({}, HEAVY_LAW.cdf, MEAN),
    "max_loss": (
        {"max_loss": 300},
        lambda x: np.where(x < 300, HEAVY_LAW.cdf(x), 1),
        layer(0, 300),
    ),
    "insurance": (
        {"insurance": {"deductible": 30, "limit": 200}},
        lambda x: HEAVY_LAW.cdf(np.where(x < 30, x, x + 200)),
        MEAN - layer(30, 230),
    ),
    "no limit": (
        {"insurance": {"deductible": 150}},
        lambda x: np.where(x < 150, HEAVY_LAW.cdf(x), 1),
        layer(0, 150),
    ),
    "cap inside the cover's reach": (
        {"insurance": {"limit": 60}, "max_loss": 1260},
        lambda x: np.where(x < 1200, HEAVY_LAW.cdf(x + 60), 1),
        layer(60, 1260),
    ),
    "discount": (
        {"discount_rate": 0.3},
        discounted_cdf(HEAVY_LAW.cdf, 0.3),
        MEAN * -math.expm1(-0.3) / 0.3,
    ),
    "negative discount": (
        {"discount_rate": -0.1},
        discounted_cdf(HEAVY_LAW.cdf, -0.1),
        MEAN * math.expm1(0.1) / 0.1,
    ),
    "threshold": (
        {"threshold": 0.5},
        lambda x: np.maximum(1 - HEAVY_LAW.sf(x) / HEAVY_LAW.sf(0.5), 0),
        0.5 + (MEAN - layer(0, 0.5)) / HEAVY_LAW.sf(0.5),
    ),
}


@pytest.mark.parametrize("terms", TERMS)
def test_terms_match_panjers_recursion(terms):
    keys, cdf, mean = TERMS[terms]
    var, es = panjer(5, cdf, top=900, confidence=0.995, mean=mean)
    record = run(cell(5, **keys), methods=EVERY_WAY, confidence=0.995)
    for row in totals(record):
        has_true_error = row.get("sampler", "conditional") == "conditional" or "max_loss" in keys
        assert_close(row, var, es if has_true_error else None)
        assert row["expected_loss"] == pytest.approx(5 * mean, rel=1e-5)


def year_by_year(rng, rate, years, discount_rate, deductible, limit, annual_limit):
    """One path, event by event, as Di Pierro and Nandy describe it."""
    time, total, used = rng.exponential(1 / rate), 0.0, {}
    while time < years:
        loss = rng.gamma(2, 3)
        paid = min(max(loss - deductible, 0), limit, annual_limit - used.get(int(time), 0))
        used[int(time)] = used.get(int(time), 0) + paid
        total += (loss - paid) * math.exp(-discount_rate * time)
        time += rng.exponential(1 / rate)
    return total


@pytest.mark.parametrize(("years", "discount_rate"), [(1, 0), (1, 0.9), (2.5, 0.5)])
def test_an_annual_limit_pays_in_order_of_time_and_renews(years, discount_rate):
    cover = {"deductible": 2, "limit": 8, "annual_limit": 12}
    rng = np.random.default_rng(0)
    wanted = np.array([year_by_year(rng, 4, years, discount_rate, **cover) for _ in range(12_000)])
    record = run(
        cell(4, LIGHT, insurance=cover, discount_rate=discount_rate),
        methods=[monte_carlo("plain"), monte_carlo("sobol")],
        horizons=f"{years}y",
        confidence=0.9,
    )
    for row in totals(record):
        assert (wanted > row["var"]).mean() == pytest.approx(0.1, abs=0.01)
        assert row["expected_loss"] == pytest.approx(wanted.mean(), abs=4 * stats.sem(wanted))


@pytest.mark.parametrize("annual_limit", [None, 1e6])
def test_a_path_of_millions_of_events_needs_little_memory(annual_limit):
    insurance = annual_limit and riskrun.Insurance(annual_limit=annual_limit)
    parts = riskrun.SteadyFrequency(rate=2e6), Gamma(shape=1, scale=2)
    busy = riskrun.CompoundCell("cell", *parts, insurance=insurance)
    busy.over(1)
    tracemalloc.start()
    losses = busy.draw(np.random.default_rng(0), 2, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6
    assert losses == pytest.approx(4e6 - (annual_limit or 0), abs=4 * math.sqrt(8 * 2e6))


def test_a_plugins_severity_works_every_way():
    law = stats.fisk(2.5, scale=10)
    var, es = panjer(3, law.cdf, top=400, confidence=0.995, mean=law.mean())
    severity = {"type": "log_logistic", "shape": 2.5, "scale": 10}
    for row in totals(run(cell(3, severity), methods=EVERY_WAY, confidence=0.995)):
        assert_close(row, var, es)


@pytest.mark.parametrize("fault", [lambda n: np.full(n, np.nan), lambda n: np.ones(n + 1)])
def test_a_plugins_bad_draws_are_blamed_on_it(fault):
    class Faulty(LogLogistic):
        type: Literal["faulty"] = "faulty"

        def sample(self, rng, size):
            return fault(size)

    with pytest.raises(riskrun.PluginError) as caught:
        run(cell(3, {"type": "faulty", "shape": 2, "scale": 1}), plugins=[Faulty])
    assert isinstance(caught.value.component, Faulty)


@dataclass(frozen=True)
class Defaults(riskrun.Cell):
    def draw(self, rng, paths, years):
        return rng.binomial(100, 0.02 * years, paths) * 1000.0


class LoanBook(riskrun.LossProcess):
    """A hundred equal loans."""

    type: Literal["loan_book"] = "loan_book"

    def cells(self, run):
        return [Defaults(self.name)]


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_plugins_process_needs_only_a_draw(sampler):
    loans = {"name": "loans", "type": "loan_book"}
    record = run(loans, plugins=[LoanBook], methods=monte_carlo(sampler), confidence=0.99)
    assert result(record)["var"] == 1000 * stats.binom(100, 0.02).ppf(0.99)
    assert result(record)["expected_loss"] == pytest.approx(2000, rel=0.01)


def test_an_infinite_mean_leaves_a_var_and_no_es():
    pareto = {"type": "gpd", "shape": 1, "scale": 1}
    record = run(cell(1, pareto), cell(1, LIGHT, "light"), methods=[monte_carlo(), "fft"])
    assert "infinite_mean" in codes(record)
    for row in record.results:
        absent = [row["es"], row["expected_loss"], row["unexpected_loss"]] == [None] * 3
        assert absent == (row["scope"] != "light")
    assert "infinite_mean" not in codes(run(cell(1, pareto, max_loss=50), methods="fft"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rate": None}, "`rate` or `events`"),
        ({"rate": 2e7}, "10,000,000 events a year"),
        ({"discount_rate": 3}, "write 0.03"),
        ({"by": "line"}, "`by` describes `events`"),
        ({"insurance": {}}, "every loss in full"),
        ({"max_loss": 1, "threshold": 2}, "below the `threshold`"),
        ({"severity": {**HEAVY, "mu": 50_000}}, "describe the logarithm"),
        ({"severity": {**HEAVY, "sigma": 0}}, "sigma"),
        ({"severity": {"type": "gpd", "shape": -1, "scale": 1}, "threshold": 2}, "never reaches"),
        ({"severity": "empirical"}, "give it `events`"),
        ({"severity": {"type": "fitted", "family": "gamma"}}, "give it `events`"),
        ({"severity": {"type": "fitted", "family": "gama"}}, "did you mean 'gamma'"),
        ({"severity": {"type": "fitted", "family": "expert"}}, "cannot be fitted"),
        ({"severity": {"type": "expert", "median": 5}}, "give one entry"),
        ({"severity": {"type": "expert", "median": 5, "quantiles": {0.99: 4}}}, "above the median"),
        ({"severity": {"type": "expert", "median": 5, "once_in_years": {0.2: 9}}}, "longer time"),
        ({"type": "compound_negative_binomial"}, "needs a `dispersion`"),
        ({"name": "total"}, "is taken"),
    ],
)
def test_impossible_keys_are_refused_by_name(keys, words):
    assert words in refusal(cell(**{"rate": 1, **keys}))
