import numpy as np
import pytest
from scipy import stats

from loss_cases import (
    HEAVY_LAW,
    LIGHT,
    assert_close,
    cell,
    gamma_sum,
    monte_carlo,
    panjer,
    panjer_cdf,
    refusal,
    run,
)
from support import codes, one_asset, result
from support import refusal as refusal_of

HEAVY_EXACT = panjer(2, HEAVY_LAW.cdf, top=300, confidence=0.99, mean=HEAVY_LAW.mean())
FIGURES = ("var", "var_se", "es", "es_se", "paths")


def figures(record, scope="total"):
    return [result(record, scope=scope)[name] for name in FIGURES]


@pytest.mark.parametrize("sampler", ["plain", "antithetic", "sobol", "conditional"])
def test_errors_are_true(sampler):
    """Forty seeds of both tails: the misses, in standard errors, must have a spread near 1."""
    cells = cell(2, LIGHT, "light"), cell(2, name="heavy")
    exact = {"light": gamma_sum(stats.poisson(2), 2, 3, 0.99), "heavy": HEAVY_EXACT}
    method = monte_carlo(sampler, 20_000)
    seeds = range(20 if sampler == "sobol" else 40)
    records = [run(*cells, methods=method, confidence=0.99, seed=seed) for seed in seeds]
    for scope, (var, es) in exact.items():
        rows = [result(record, scope=scope) for record in records]
        for measure, value in (("var", var), ("es", es)):
            misses = np.array([(row[measure] - value) / row[f"{measure}_se"] for row in rows])
            assert 0.6 < np.sqrt(np.mean(misses**2)) < 1.5, (scope, measure)


def test_conditional_cuts_the_variance_thousands_of_times():
    plain, cut = (result(run(cell(10), methods=monte_carlo(s))) for s in ("plain", "conditional"))
    assert (plain["var_se"] / cut["var_se"]) ** 2 > 5000


def test_conditional_serves_a_total_of_unlike_cells_beyond_the_kept_paths():
    cells = (
        cell(3, name="a", discount_rate=0.1),
        cell(2, name="b", type="compound_negative_binomial", dispersion=3, max_loss=4000),
        cell(1, {"type": "gpd", "shape": 0.6, "scale": 9}, "c", insurance={"limit": 50}),
        cell(4, {"type": "gamma", "shape": 1, "scale": 12}, "d"),
    )
    record = run(*cells, methods=[monte_carlo("conditional", 500_000), "fft"])
    for scope in ("a", "b", "c", "d", "total"):
        exact = result(record, scope=scope, method="fft")
        simulated = result(record, scope=scope, method="monte_carlo")
        assert_close(simulated, exact["var"], exact["es"], slack=1e-4)
    assert simulated["var_se"] < 3e-4 * simulated["var"]
    assert simulated["paths"] == 500_000


@pytest.mark.parametrize(
    "keys",
    [
        {"max_loss": 20},
        {"max_loss": 110},
        {"insurance": {"deductible": 40, "limit": 1000}},
        {"severity": {"type": "empirical", "amounts": [1, 1, 2, 3, 5, 90, 90]}},
    ],
)
@pytest.mark.parametrize("rate", [0.1, 4])
def test_conditional_is_right_where_net_losses_tie(rate, keys):
    record = run(cell(rate, **keys), methods=[monte_carlo("conditional"), "fft"])
    exact = result(record, method="fft")
    assert_close(result(record, method="monte_carlo"), exact["var"], exact["es"])


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"severity": {"type": "empirical", "amounts": [1, 2]}}, "can tie"),
        ({"insurance": {"annual_limit": 50}}, "`annual_limit`"),
        ({"severity": LIGHT, "rate": 30}, "gains nothing"),
    ],
)
def test_conditional_falls_back_to_plain_and_says_why(keys, reason):
    one = cell(**{"rate": 3, **keys})
    record = run(one, methods=monte_carlo("conditional"))
    assert figures(record) == figures(run(one, methods=monte_carlo("plain")))
    assert any(w["code"] == "sampler_fallback" and reason in w["message"] for w in record.warnings)


@pytest.mark.parametrize("size", [{"paths": 300_000}, {"precision": 0.01}])
@pytest.mark.parametrize(("one", "choice"), [(cell(2), "conditional"), (cell(9, LIGHT), "plain")])
def test_naming_autos_choice_gives_the_same_digits_on_any_threads(one, choice, size):
    auto = run(one, methods=monte_carlo(**size))
    assert result(auto)["sampler"] == choice
    assert figures(run(one, methods=monte_carlo(choice, **size), workers=2)) == figures(auto)


@pytest.mark.parametrize("dependence", ["independent", {"type": "gaussian", "correlation": 0.5}])
def test_beyond_a_var_of_zero_lies_the_whole_expected_loss(dependence):
    record = run(cell(1e-6, LIGHT), cell(1e-6, LIGHT, "other"), dependence=dependence)
    assert figures(record)[:3] == [0, 0, pytest.approx(12e-6 / 0.001)]


@pytest.mark.parametrize("sampler", ["auto", "antithetic", "sobol", "conditional"])
def test_two_paths_give_a_warning_and_no_fault(sampler):
    copula = {"type": "gaussian", "correlation": 0.5}
    record = run(cell(3), cell(1, name="b"), dependence=copula, methods=monte_carlo(sampler, 2))
    assert "few_tail_outcomes" in codes(record)


def test_too_few_paths_for_conditional():
    assert result(run(cell(2), methods=monte_carlo(paths=15_000)))["sampler"] == "plain"
    assert "few_tail_outcomes" in codes(run(cell(2), methods=monte_carlo("conditional", 5000)))


def test_precision_is_reached_or_warned_of():
    row = result(run(cell(100), methods=monte_carlo(precision=0.0005)))
    assert row["var_se"] <= 0.0005 * row["var"]
    assert row["paths"] < 100_000
    assert_close(row, 5853.1, slack=1e-5)
    short = run(cell(2), methods=monte_carlo("plain", precision=0.001, max_paths=50_000))
    assert "precision_not_reached" in codes(short)


def test_a_heavy_tailed_es_warns_unless_it_is_conditional():
    assert codes(run(cell(2), methods=monte_carlo("plain"))) == {"es_error_understated"}
    assert not codes(run(cell(2)))
    assert not codes(run(cell(2, LIGHT), methods=monte_carlo("plain")))
    assert not codes(run(cell(2, max_loss=100), methods=monte_carlo("plain")))


@pytest.mark.parametrize("sampler", ["plain", "sobol", "conditional"])
def test_adding_a_cell_or_a_horizon_moves_no_other(sampler):
    method = monte_carlo(sampler, 40_000)
    alone = run(cell(2), methods=method)
    among = run(cell(7, LIGHT, "new"), cell(2), methods=method, horizons=[10, "1y"])
    assert result(among, scope="cell", horizon=250) == result(alone, scope="cell")


@pytest.mark.parametrize("method", [monte_carlo("conditional"), monte_carlo("sobol"), "fft"])
def test_the_histogram_is_right_under_each_sampler(method):
    record = run(
        cell(2, {"type": "lognormal", "mu": 0, "sigma": 1}), methods=method, reports="histogram"
    )
    losses, below = panjer_cdf(2, stats.lognorm(1).cdf, top=100)
    for row in record.tables["histogram"][1:6]:
        wanted = np.diff(np.interp([row["from"], row["to"]], losses, below))[0]
        assert row["probability"] == pytest.approx(wanted, abs=0.005)


def test_a_sampler_with_nothing_to_serve_is_refused():
    assert "serves a market book" in refusal(cell(1), methods=monte_carlo("stratified"))
    assert "serves event losses" in refusal_of(one_asset(methods=monte_carlo("conditional")))
