import numpy as np
import pytest
from scipy import optimize, stats

from loss_cases import HEAVY_LAW, LIGHT, cell, gamma_sum, panjer_cdf, refusal, run
from riskrun import CompoundCell, InputError, SteadyFrequency
from riskrun_builtin.analytics.aggregation.fft import GridLosses
from riskrun_builtin.severities.lognormal import Lognormal
from support import codes, result


@pytest.mark.parametrize(
    ("rate", "var"), [(0.1, 105.36), (10, 1779.2), (100, 5853.1), (1000, 21149)]
)
def test_the_usual_benchmark(rate, var):
    # Poisson x lognormal(0, 2), on which methods for operational risk are commonly compared.
    assert result(run(cell(rate), methods="fft"))["var"] == pytest.approx(var, rel=1e-4)


@pytest.mark.parametrize("rate", [0.6, 300, 1e5, 1e7])
def test_from_rare_events_to_the_limit(rate):
    levels = [0.6, 0.999, 0.999999] if rate < 1e6 else [0.999]
    record = run(cell(rate, LIGHT), methods="fft", confidence=levels)
    for level in levels:
        var, es = gamma_sum(stats.poisson(rate), 2, 3, level)
        row = result(record, confidence=level)
        assert [row["var"], row["es"]] == pytest.approx([var, es], rel=2e-4)
        assert row["unexpected_loss"] == pytest.approx(var - 6 * rate, rel=0.01)


def test_a_year_without_losses_is_the_var_of_a_rare_cell():
    row = result(run(cell(0.0005, LIGHT), methods="fft"))
    assert [row["var"], row["es"]] == [0, pytest.approx(0.0005 * 6 / 0.001)]


def test_a_var_on_an_atom():
    severity = {"type": "empirical", "amounts": [250]}
    row = result(run(cell(3, severity), methods="fft"))
    assert row["var"] == pytest.approx(250 * stats.poisson(3).ppf(0.999), rel=1e-4)


def test_discounting_spreads_an_atom_evenly_in_its_logarithm():
    rare = cell(0.002, {"type": "empirical", "amounts": [100]}, discount_rate=0.4)
    one, more = stats.poisson(0.002).pmf(1), stats.poisson(0.002).sf(1)
    var = optimize.brentq(lambda x: one * np.log(100 / x) / 0.4 + more - 0.001, 60, 100)
    assert result(run(rare, methods="fft"))["var"] == pytest.approx(var, rel=1e-4)


def test_the_whole_distribution_serves_a_histogram():
    one = CompoundCell("a", SteadyFrequency(rate=2), Lognormal(mu=0, sigma=2))
    grid = GridLosses([one.over(1)], InputError)
    losses, below = panjer_cdf(2, HEAVY_LAW.cdf, top=30)
    assert grid.cdf(losses[50::500]) == pytest.approx(below[50::500], abs=2e-4)
    assert grid.cdf(np.array([-1.0, 0.0])) == pytest.approx([0, np.exp(-2)], abs=1e-5)
    assert grid.cdf(np.array([grid.var(0.9999)])) == pytest.approx(0.9999, abs=1e-7)


def test_totals_and_their_diversification():
    cells = cell(3, LIGHT, "a"), cell(5, LIGHT, "b")
    own = sum(gamma_sum(stats.poisson(rate), 2, 3, 0.999)[0] for rate in (3, 5))
    merged = gamma_sum(stats.poisson(8), 2, 3, 0.999)[0]
    record = run(*cells, methods="fft")
    assert result(record)["var"] == pytest.approx(merged, rel=1e-4)
    [saving] = record.tables["diversification"]
    assert saving["diversification"] == pytest.approx(own - merged, rel=1e-3)
    together = result(run(*cells, methods="fft", dependence="comonotonic"))
    assert together["var"] == pytest.approx(own, rel=1e-4)


def test_it_says_what_it_cannot_do():
    assert "`annual_limit`" in refusal(cell(1, insurance={"annual_limit": 9}), methods="fft")
    assert "fft has no answer" in refusal(cell(1), methods="fft", confidence=1 - 1e-12)
    copula = {"type": "gaussian", "correlation": 0.3}
    record = run(cell(1, name="a"), cell(1, name="b"), methods="fft", dependence=copula)
    assert [row["scope"] for row in record.results] == ["a", "b"]
    assert "no_total" in codes(record)
