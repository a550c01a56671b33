"""These need the plugin installed, since a scenario finds it through its entry point."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from riskrun_example import Exceedance, GAndH, Laplace, Polya, TwoRegimes
from scipy import optimize, stats

import riskrun
from riskrun.testing import check_component

ABOUT = {"format": 1, "name": "test", "currency": "EUR"}
SHARE = {
    **ABOUT,
    "factors": {"type": "price", "levels": {"A": 100}},
    "positions": {"type": "asset", "factor": "A", "value": 1e6},
    "covariance": {"type": "declared", "volatilities": {"A": 0.02}},
}


def assert_var(scenario, expected):
    total = riskrun.run(scenario).results[-1]
    assert total["var_se"] < 0.02 * expected
    assert total["var"] == pytest.approx(expected, abs=4 * total["var_se"] + 1e-5 * expected)


@pytest.mark.parametrize(
    "component",
    [
        GAndH(median=20_000, g=1.6, h=0.2),
        GAndH(median=5, g=0.5, h=0),
        Polya(rate=20, uncertainty=0.3),
        Laplace(),
        TwoRegimes(probability=0.05, multiplier=3),
        Exceedance(losses=[10_000, 20_000]),
    ],
)
def test_conforms(component):
    check_component(component)


def test_without_h_it_is_the_lognormal():
    severity, lognormal = GAndH(median=1000, g=1.2, h=0), stats.lognorm(1.2, scale=1000)
    losses = np.array([10.0, 900, 5000, 1e6])
    assert severity.sf(losses) == pytest.approx(lognormal.sf(losses))
    assert severity.logpdf(losses) == pytest.approx(lognormal.logpdf(losses))


def test_the_upper_quantiles_are_tukeys():
    # Z = 2: 100 (1 + (e^2 - 1) e^0.5).
    quantile = GAndH(median=100, g=1, h=0.25).isf(np.array([stats.norm.sf(2)]))
    assert quantile == pytest.approx(100 * (1 + math.expm1(2) * math.exp(0.5)))


def test_simulation_agrees_with_fft():
    severity = {"type": "g_and_h", "median": 20_000, "g": 1.6, "h": 0.1}
    cell = {"name": "fraud", "type": "compound_poisson", "rate": 25, "severity": severity}
    exact = riskrun.run({**ABOUT, "losses": cell, "methods": "fft"}).results[-1]["var"]
    assert_var({**ABOUT, "losses": cell}, exact)


def test_an_exponential_rate_of_exponential_losses_has_an_exponential_tail():
    # Over two years the count is geometric with the mean 6, so P(S > x) = 6/7 exp(−x / 700).
    frequency = {"type": "polya", "rate": 3, "uncertainty": 1}
    severity = {"type": "gamma", "shape": 1, "scale": 100}
    cell = {"name": "fraud", "type": "compound", "frequency": frequency, "severity": severity}
    assert_var({**ABOUT, "losses": cell, "horizons": "2y"}, 700 * math.log(6000 / 7))


def test_a_fit_finds_the_parameters_again():
    amounts = GAndH(median=1000, g=1, h=0.2).sample(np.random.default_rng(1), 3000)
    events = {
        "date": np.arange(3000).astype("timedelta64[D]") + np.datetime64("2015-01-01"),
        "amount": amounts,
    }
    severity = {"type": "fitted", "family": "g_and_h"}
    cell = {"name": "fraud", "type": "compound_poisson", "events": events, "severity": severity}
    record = riskrun.run({**ABOUT, "losses": cell, "methods": "fft", "reports": "fit"})
    found = {row["parameter"]: row["value"] for row in record.tables["fit"]}
    assert found["median"] == pytest.approx(1000, rel=0.08)
    assert (found["g"], found["h"]) == pytest.approx((1, 0.2), abs=0.08)


def test_laplace_shocks_give_the_closed_form():
    shock = math.log(2 * 0.01) / math.sqrt(2)
    scenario = {**SHARE, "process": {"type": "gbm", "innovations": "laplace"}}
    assert_var(scenario, -1e6 * math.expm1(0.02 * shock))


def test_two_regimes_give_the_quantile_of_a_mixture():
    calm = 0.02 / math.sqrt(0.9 + 0.1 * 9)
    change = optimize.brentq(
        lambda x: 0.9 * stats.norm.cdf(x / calm) + 0.1 * stats.norm.cdf(x / 3 / calm) - 0.01, -1, 0
    )
    process = {"type": "two_regimes", "probability": 0.1, "multiplier": 3}
    assert_var({**SHARE, "process": process}, -1e6 * math.expm1(change))


def test_exceedance_is_the_normal_tail():
    report = {"type": "exceedance", "losses": [20_000, 40_000]}
    rows = riskrun.run({**SHARE, "methods": "delta_normal", "reports": report}).tables["exceedance"]
    assert [row["probability"] for row in rows] == pytest.approx(stats.norm.sf([1, 2]))


def test_the_scenario_runs_and_verifies(tmp_path):
    record = riskrun.run(Path(__file__).parents[1] / "example.yaml", out=tmp_path / "pack")
    assert record.environment["plugins"]["riskrun-example"] == "0.2.0"
    command = [sys.executable, "-m", "riskrun", "verify", str(tmp_path / "pack")]
    assert "Verdict: identical" in subprocess.check_output(command, text=True)
