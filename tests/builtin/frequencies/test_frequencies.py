import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import riskrun
from loss_cases import (
    DECADE,
    LIGHT,
    assert_close,
    cell,
    compound,
    fitted,
    gamma_sum,
    monte_carlo,
    parameters,
    refusal,
    register,
    run,
    scenario,
)
from support import codes, result, write_yaml
from support import refusal as refusal_of

EVERY_WAY = [*(monte_carlo(s, 40_000) for s in ("plain", "sobol", "conditional")), "fft"]
AMOUNTS = stats.lognorm(1, scale=50).rvs(120, random_state=1)
UNEVEN = {
    "date": [f"{2010 + i * i // 1500}-06-01" for i in range(120)],
    "amount": AMOUNTS.tolist(),
    "line": ["a", "b"] * 60,
}


def binomial(trials, probability, severity=LIGHT, **keys):
    frequency = {"type": "binomial", "trials": trials, "probability": probability}
    return compound(frequency, severity, **keys)


def totals(record):
    return [row for row in record.results if row["scope"] == "total"]


@pytest.mark.parametrize(
    ("trials", "probability", "years"),
    [(12, 0.4, 1), (12, 0.4, 0.25), (12, 0.4, 3), (1, 0.05, 1), (3, 1, 1), (10**9, 1e-8, 1)],
)
def test_each_trial_loses_at_most_once(trials, probability, years):
    counts = stats.binom(trials, 1 - (1 - probability) ** years)
    keys = {"methods": EVERY_WAY, "horizons": f"{years}y", "confidence": 0.99}
    for row in totals(run(binomial(trials, probability), **keys)):
        assert_close(row, *gamma_sum(counts, 2, 3, 0.99), slack=1e-4)


def loan_by_loan(years, discount_rate, annual_limit=0):
    """Ten loans that default at exponential times, and a cover that pays in order of time."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.exponential(-1 / math.log(0.3), (200_000, 10)))
    kept = rng.gamma(2, 3, times.shape) * (times < years)
    for year in range(math.ceil(years)):
        claims = np.cumsum(kept * (np.floor(times) == year), axis=1)
        kept = kept - np.diff(np.minimum(claims, annual_limit), prepend=0)
    return (kept * np.exp(-discount_rate * times)).sum(axis=1)


@pytest.mark.parametrize("discount_rate", [0.6, -0.3])
def test_a_binomials_losses_come_early_and_are_discounted_so(discount_rate):
    wanted, hazard = loan_by_loan(3, discount_rate), -math.log(0.3)
    mean = 60 * hazard * -math.expm1(-3 * (hazard + discount_rate)) / (hazard + discount_rate)
    one = binomial(10, 0.7, discount_rate=discount_rate)
    for row in totals(run(one, methods=EVERY_WAY, horizons="3y", confidence=0.95)):
        assert (wanted > row["var"]).mean() == pytest.approx(0.05, abs=0.004)
        assert row["expected_loss"] == pytest.approx(mean, rel=2e-4)


@pytest.mark.parametrize(("probability", "discount_rate"), [(0.3, 0.5), (0.99, 0.05), (0.6, -0.2)])
def test_fft_discounts_a_single_trial_from_its_exponential_time(probability, discount_rate):
    hazard, sizes = -math.log1p(-probability), stats.gamma(2, scale=3)

    def tail(x):
        def at(t):
            return hazard * math.exp(-hazard * t) * sizes.sf(x * math.exp(discount_rate * t))

        return integrate.quad(at, 0, 8)[0]

    one = binomial(1, probability, discount_rate=discount_rate)
    row = result(run(one, methods="fft", horizons="8y"))
    assert row["var"] == pytest.approx(optimize.brentq(lambda x: tail(x) - 0.001, 1, 999), rel=3e-5)


def test_a_binomials_cover_renews_on_the_trials_that_are_left():
    wanted = loan_by_loan(2.5, 0.2, annual_limit=10)
    one = binomial(10, 0.7, discount_rate=0.2, insurance={"annual_limit": 10})
    row = result(run(one, horizons="2.5y", confidence=0.95))
    assert (wanted > row["var"]).mean() == pytest.approx(0.05, abs=0.004)
    assert row["expected_loss"] == pytest.approx(wanted.mean(), rel=0.006)


@pytest.mark.parametrize("name", ["poisson", "negative_binomial"])
@pytest.mark.parametrize("by", [[], "line"])
def test_compound_gives_the_digits_of_the_process_named_for_its_frequency(name, by):
    keys = {"events": UNEVEN, "observed": DECADE, "by": by, "threshold": 10, "discount_rate": 0.1}
    keys |= {"severity": fitted("lognormal"), "insurance": {"limit": 50}, "max_loss": 5000}
    options = {"methods": [monte_carlo(paths=20_000), "fft"], "reports": "fit"}
    general = run(compound(name, **keys), **options)
    named = run(cell(type=f"compound_{name}", **keys), **options)
    assert (general.results, general.tables) == (named.results, named.tables)
    assert codes(general) == codes(named)


def test_uneven_years_name_the_frequency_to_try():
    record = run(compound("poisson", LIGHT, events=UNEVEN), methods="fft")
    assert "try `type: negative_binomial`" in record.warnings[0]["message"]


def test_a_declared_frequency_takes_only_its_severity_from_events():
    one = binomial(30, 0.1, fitted("lognormal"), events=register(AMOUNTS), observed=DECADE)
    record = run(one, methods="fft", reports={"type": "fit", "bootstrap": 20})
    found, [span] = parameters(record), record.tables["fit_range"]
    assert [found["rate"], found["dispersion"]] == pytest.approx([3, 0.9])
    assert found["mu"] == pytest.approx(np.log(AMOUNTS).mean())
    assert span["low"] < span["var"] < span["high"]


@pytest.mark.parametrize(
    ("one", "words"),
    [
        (compound("poisson"), "give a `rate` or `events`"),
        (compound("poisson", rate=3), "`frequency: {type: poisson, rate: …}`"),
        (compound({"type": "negative_binomial", "rate": 3}), "needs a `dispersion`"),
        (compound({"type": "poisson", "rate": 3, "dispersion": 2}), "dispersion"),
        (compound({"type": "poisson", "rate": 2e7}), "10,000,000 events a year"),
        (compound("binomal"), "did you mean 'binomial'"),
        (binomial(2.5, 0.1), "trials"),
        (binomial(10, 40), "probability"),
        (binomial(10**9, 0.5), "10,000,000 a year"),
        (binomial(9, 0.5, events=UNEVEN, observed=DECADE, by="line"), "an entry for each cell"),
    ],
)
def test_what_makes_no_sense_is_refused(one, words):
    assert words in refusal(one)


@pytest.mark.parametrize(
    ("one", "line"),
    [(cell(3, type="compound_negative_binomial"), 5), (compound({"type": "poisson"}), 7)],
)
def test_a_missing_key_is_reported_where_it_belongs(tmp_path, one, line):
    assert f"a.yaml:{line}:" in refusal_of(write_yaml(tmp_path / "a.yaml", scenario(one)))


@dataclass(frozen=True, eq=False)
class Fixed(riskrun.Cell):
    def draw(self, rng, paths, years):
        return np.full(paths, 7.0)


class TheirCompound(riskrun.LossProcess):
    """A process that had this name before riskrun did."""

    type: Literal["compound"] = "compound"

    def cells(self, run):
        return [Fixed(self.name)]


class TheirPoisson(riskrun.Frequency):
    """Always two events."""

    type: Literal["poisson"] = "poisson"

    def distribution(self, years):
        return stats.binom(2, 1)


def test_a_plugin_keeps_a_name_that_a_later_built_in_has():
    assert result(run({"name": "a", "type": "compound"}, plugins=[TheirCompound]))["var"] == 7
    keys = {"plugins": [TheirPoisson], "methods": "fft"}
    theirs, ours = (
        result(run(one, **keys)) for one in (compound("poisson", LIGHT), cell(2, LIGHT))
    )
    assert_close(theirs, stats.gamma.ppf(0.999, 4, scale=3))
    assert_close(ours, *gamma_sum(stats.poisson(2), 2, 3, 0.999))
