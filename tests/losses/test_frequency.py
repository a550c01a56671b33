"""A frequency that gives only its distribution, against sums of gammas and plain simulations."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from scipy import optimize, stats

import riskrun
from loss_cases import HEAVY, LIGHT, assert_close, compound, monte_carlo, registry, run, scenario
from support import codes, refusal, result


@dataclass
class Mixture:
    weight: float
    first: object
    second: object

    def pmf(self, n):
        return self.weight * self.first.pmf(n) + (1 - self.weight) * self.second.pmf(n)

    def mean(self):
        return self.weight * self.first.mean() + (1 - self.weight) * self.second.mean()


class Inflated(stats.rv_discrete):
    """SciPy sums this one's mean from its median, zero, and stops before it meets the rest."""

    def _pmf(self, n):
        return 0.6 * (n == 0) + 0.4 * stats.poisson.pmf(n, 400)


LAWS = {
    "always five": lambda years: stats.binom(5, 1),
    "five to ten": lambda years: stats.randint(5, 11),
    "at least one": lambda years: stats.geom(0.3),
    "none or seven": lambda years: Mixture(0.5, stats.poisson(0), stats.binom(7, 1)),
    "zero-inflated": lambda years: Mixture(0.7, stats.poisson(0), stats.poisson(30 * years)),
    "summed by SciPy": lambda years: Inflated()(),
    "power tail": lambda years: stats.zipf(4),
    "rare flood": lambda years: Mixture(1e-5, stats.poisson(3000), stats.poisson(2)),
    "poisson": lambda years: stats.poisson(4 * years),
    "clustered": lambda years: stats.nbinom(2 * years, 0.25),
    "growing": lambda years: stats.poisson(4 * years**2),
    "mostly busy": lambda years: Mixture(0.002, stats.poisson(0), stats.poisson(20_000)),
    "never": lambda years: stats.poisson(0),
    "no variance": lambda years: stats.zipf(2.5),
    "no mean": lambda years: stats.zipf(1.5),
    "halves": lambda years: stats.poisson(3, loc=0.5),
    "continuous": lambda years: stats.gamma(3),
}


class Named(riskrun.Frequency):
    """One of the laws above."""

    type: Literal["named"] = "named"
    law: str

    def distribution(self, years):
        return LAWS[self.law](years)


def counted(law, severity=LIGHT, **keys):
    return compound({"type": "named", "law": law}, severity, **keys)


def totals(*cells, **keys):
    record = run(*cells, plugins=[Named], **keys)
    return [row for row in record.results if row["scope"] == "total"]


def exact(law, confidence=0.999, mean=None):
    """The VaR and ES of `LIGHT` losses. The ES is the mean less what lies below the VaR."""
    n, tail = np.arange(1, 30_000), 1 - confidence
    chances = law.pmf(n)
    n, chances = n[chances > 1e-17], chances[chances > 1e-17]
    var = optimize.brentq(
        lambda x: law.pmf(0) + chances @ stats.gamma.cdf(x, 2 * n, scale=3) - confidence, 1, 1e6
    )
    below = chances @ (6 * n * stats.gamma.cdf(var, 2 * n + 1, scale=3))
    return var, (6 * (mean or law.mean()) - below) / tail


ODD = ["always five", "five to ten", "at least one", "none or seven", "zero-inflated", "power tail"]


@pytest.mark.parametrize("law", [*ODD, "rare flood", "mostly busy", "no variance"])
def test_fft_matches_the_sum_of_gammas(law):
    [row] = totals(counted(law), methods="fft")
    assert [row["var"], row["es"]] == pytest.approx(exact(LAWS[law](1)), rel=5e-5)
    assert row["expected_loss"] == pytest.approx(6 * LAWS[law](1).mean(), rel=1e-7)


def test_a_mean_that_scipy_gets_wrong_is_not_trusted():
    [row] = totals(counted("summed by SciPy"), methods="fft")
    assert [row["var"], row["es"]] == pytest.approx(exact(Inflated()(), mean=160), rel=5e-5)


@pytest.mark.parametrize("law", ODD)
def test_every_sampler_matches_the_sum_of_gammas(law):
    methods = [monte_carlo(s, 20_000) for s in ("plain", "antithetic", "sobol", "conditional")]
    var, es = exact(LAWS[law](1), 0.99)
    for row in totals(counted(law), methods=methods, confidence=0.99):
        assert_close(row, var, None if law == "power tail" else es)


@pytest.mark.parametrize("law", [*ODD[1:], "rare flood"])
def test_conditioning_has_true_errors_far_below_plain_ones(law):
    """The misses of twenty seeds, in standard errors, must have a spread near 1."""
    one, method = counted(law, HEAVY), monte_carlo("conditional", 20_000)
    [grid] = totals(one, methods="fft")
    rows = [totals(one, methods=method, seed=seed)[0] for seed in range(20)]
    for measure in ("var", "es"):
        misses = np.array([(row[measure] - grid[measure]) / row[f"{measure}_se"] for row in rows])
        assert 0.55 < np.sqrt(np.mean(misses**2)) < 1.55
    assert rows[0]["var_se"] < 0.003 * grid["var"]


def test_a_total_of_unlike_frequencies_with_every_term():
    cells = (
        counted("at least one", HEAVY, name="a", discount_rate=0.2, max_loss=3000),
        counted("growing", HEAVY, name="b", discount_rate=-0.4, insurance={"limit": 80}),
        counted("none or seven", HEAVY, name="c", threshold=0.5),
        compound({"type": "poisson", "rate": 2}, HEAVY, name="d"),
    )
    simulated, grid = totals(*cells, methods=[monte_carlo("auto", 300_000), "fft"])
    assert simulated["sampler"] == "conditional"
    assert simulated["var_se"] < 1e-3 * grid["var"]
    assert_close(simulated, grid["var"], grid["es"], slack=1e-4)


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        ("poisson", {"type": "poisson", "rate": 4}),
        ("clustered", {"type": "negative_binomial", "rate": 6, "dispersion": 4}),
    ],
)
def test_a_plugins_count_gives_what_its_closed_form_does(law, twin):
    terms = {"discount_rate": 0.3, "max_loss": 900, "insurance": {"deductible": 30, "limit": 200}}
    own, known = (
        totals(one, methods="fft", horizons="2.5y")[0]
        for one in (counted(law, HEAVY, **terms), compound(twin, HEAVY, **terms))
    )
    for column in ("var", "es", "expected_loss"):
        assert own[column] == pytest.approx(known[column], rel=1e-7)


@pytest.mark.parametrize(
    ("law", "events", "discount"),
    [
        # The times have the density 2t; a count that ignores time is spread evenly.
        ("growing", 4, 2 * (1 - 1.5 * math.exp(-0.5)) / 0.5**2),
        ("five to ten", 7.5, -math.expm1(-0.5) / 0.5),
    ],
)
def test_events_are_discounted_from_when_the_mean_count_grows(law, events, discount):
    [row] = totals(counted(law, discount_rate=0.5), methods="fft")
    assert row["expected_loss"] == pytest.approx(6 * events * discount, rel=1e-4)


def test_a_count_that_is_always_zero_has_no_risk():
    for row in totals(counted("never", discount_rate=0.1), methods=[monte_carlo(), "fft"]):
        assert [row["var"], row["es"], row["expected_loss"]] == [0, 0, 0]


@pytest.mark.parametrize(
    ("law", "is_heavy"),
    [
        *[(law, True) for law in ("power tail", "rare flood")],
        *[(law, False) for law in ("zero-inflated", "clustered", "poisson", "at least one")],
    ],
)
def test_a_heavy_count_of_light_losses_is_warned_of(law, is_heavy):
    record = run(counted(law), plugins=[Named], methods=monte_carlo("plain"))
    assert ("es_error_understated" in codes(record)) == is_heavy


def test_a_total_does_not_hide_a_rare_flood_of_small_losses():
    cells = (
        counted("rare flood", {**LIGHT, "scale": 0.2}),
        compound({"type": "poisson", "rate": 5}, name="b"),
    )
    [grid] = totals(*cells, methods="fft")
    for seed in range(4):
        record = run(*cells, plugins=[Named], methods=monte_carlo("conditional", 20_000), seed=seed)
        assert_close(result(record), grid["var"], slack=0)
        assert any("'total' is so heavy" in warning["message"] for warning in record.warnings)


def test_a_cover_renews_only_where_the_count_splits_into_years():
    insured = {"severity": {"type": "empirical", "amounts": [1]}, "insurance": {"annual_limit": 5}}
    record = run(counted("growing", **insured), plugins=[Named], horizons="2y", confidence=0.99)
    n = np.arange(100)
    wanted = sum(stats.poisson(mean).pmf(n) @ np.maximum(n - 5, 0) for mean in (4, 12))
    row = result(record)
    assert row["expected_loss"] == pytest.approx(wanted, abs=4 * row["expected_loss_se"])
    mapping = scenario(counted("clustered", **insured), horizons="2y")
    assert "within 1y" in refusal(mapping, registry=registry(Named))


@pytest.mark.parametrize(("law", "words"), [("no mean", "inf events"), ("halves", "whole number")])
def test_a_count_that_cannot_be_computed_with_is_refused(law, words):
    assert words in refusal(scenario(counted(law)), registry=registry(Named))


def test_a_distribution_of_no_count_is_blamed_on_its_plugin():
    with pytest.raises(riskrun.PluginError, match="frequency 'named' returned a distribution"):
        totals(counted("continuous"))
