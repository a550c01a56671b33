import numpy as np
import pytest
from pytest import approx
from scipy import stats

from daily_cases import Z99, stock, table
from support import one_asset, refusal

NORMAL = 0.01 * np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(250) + 0.5) / 250))


def estimation(folder, changes=NORMAL, bootstrap=1000, **keys):
    book = stock(folder, changes, reports={"type": "estimation", "bootstrap": bootstrap}, **keys)
    return table(book, "estimation")


def test_250_normal_days_leave_an_error_of_four_and_a_half_percent(tmp_path):
    (row,) = estimation(tmp_path, methods="delta_normal")
    assert row["history_error"] == approx(1 / np.sqrt(2 * 250), rel=0.08)
    exact = Z99 * 1e6 * NORMAL.std() * np.sqrt(stats.chi2.ppf([0.05, 0.95], 249) / 249)
    assert [row["low"], row["high"]] == approx(exact, rel=0.01)
    assert (row["simulation_error"], row["centred"]) == (None, False)


def test_a_historical_range_follows_the_binomial_law_of_an_order_statistic(tmp_path):
    (row,) = estimation(tmp_path, methods="historical", confidence=0.9)
    losses = np.sort(-1e6 * NORMAL)
    # The 226th of 250 draws is at most the k-th loss if 226 or more draws are.
    chances = stats.binom.sf(225, 250, np.arange(1, 251) / 250)
    for key, level in (("low", 0.05), ("high", 0.95)):
        at = np.searchsorted(chances, level)
        assert losses[at - 1] - 1e-6 <= row[key] <= losses[at + 1] + 1e-6


def test_the_simulations_error_stands_apart_and_does_not_widen_the_range(tmp_path):
    method = {"type": "monte_carlo", "paths": 2000, "sampler": "plain"}
    (simulated,) = estimation(tmp_path, bootstrap=100, methods=method)
    (exact,) = estimation(tmp_path, bootstrap=100, methods="delta_normal")
    assert simulated["simulation_error"] == approx(0.036, rel=0.4)
    assert simulated["history_error"] == approx(exact["history_error"], rel=1e-6)
    assert simulated["high"] / simulated["var"] == approx(exact["high"] / exact["var"])


@pytest.mark.parametrize(
    "model", [{"methods": "delta_normal", "covariance": "ewma"}, {"methods": "filtered_historical"}]
)
def test_a_model_that_weighs_recent_days_has_its_range_around_todays_var(tmp_path, model):
    calm_of_late = NORMAL * np.where(np.arange(250) < 150, 1, 0.2)
    rows = estimation(tmp_path, calm_of_late, 100, horizons=[1, 10], **model)
    assert [row["horizon"] for row in rows] == [1, 10]
    assert all(row["centred"] and row["low"] < row["var"] < row["high"] for row in rows)


def test_a_declared_covariance_has_no_history_to_resample():
    assert "none to resample" in refusal(one_asset(reports="estimation"))
