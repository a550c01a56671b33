import numpy as np
import pytest
from scipy import integrate, optimize, stats

import riskrun
from support import figures, one_asset, refusal, scenario, write_history

Z = stats.norm.ppf(0.99)


def agrees(row, measure, exact):
    return abs(row[measure] - exact) < 4 * row[f"{measure}_se"] < 0.02 * abs(exact)


@pytest.mark.parametrize(
    ("drift", "log_mean"), [("zero_log", 0), ("zero", -0.00125), ({"A": 0.004}, 0.00275)]
)
def test_the_exact_scheme_is_lognormal(drift, log_mean):
    process = {"type": "gbm", "drift": drift, "steps": 3}
    row = figures(one_asset(0.05, process=process, horizons=10))
    mean, deviation = 10 * log_mean, 0.05 * np.sqrt(10)
    assert agrees(row, "var", -1e6 * np.expm1(mean - Z * deviation))
    tail_mean = np.exp(mean + deviation**2 / 2) * stats.norm.cdf(-Z - deviation) / 0.01
    assert agrees(row, "es", 1e6 * (1 - tail_mean))


def test_historical_drift_is_the_windows_mean_change(tmp_path):
    changes = np.random.default_rng(10).normal(0.004, 0.01, 40)
    history = write_history(tmp_path / "h.csv", {"A": changes})
    mapping = scenario(
        factors={"type": "price", "history": history, "values": "log_returns"},
        positions={"factor": "A", "value": 1},
        process={"type": "gbm", "drift": "historical"},
        window=30,
    )
    used = changes[-30:]
    assert agrees(figures(mapping), "var", -np.expm1(used.mean() - Z * used.std(ddof=1)))


@pytest.mark.parametrize(("drift", "mu"), [("zero", 0), ("zero_log", 0.0002), ({"A": 0.01}, 0.01)])
def test_one_euler_step_has_a_normal_simple_return(drift, mu):
    row = figures(one_asset(process={"type": "gbm", "scheme": "euler", "drift": drift}))
    assert agrees(row, "var", 1e6 * (0.02 * Z - mu))


@pytest.mark.parametrize(("steps", "horizon"), [(2, 1), (1, 2)])
def test_two_euler_steps_by_quadrature(steps, horizon):
    step = stats.norm(1 + 0.02 / steps, 0.15 / np.sqrt(steps))

    def below(growth):
        return integrate.quad(lambda first: step.pdf(first) * step.cdf(growth / first), 0.1, 2)[0]

    process = {"type": "gbm", "scheme": "euler", "steps": steps, "drift": {"A": 0.02}}
    row = figures(one_asset(0.15, process=process, horizons=horizon))
    assert agrees(row, "var", 1e6 * (1 - optimize.brentq(lambda g: below(g) - 0.01, 0.2, 1)))


def test_an_euler_price_stops_at_zero():
    row = figures(one_asset(0.6, process={"type": "gbm", "scheme": "euler"}))
    assert (row["var"], row["es"]) == (1e6, 1e6)


def test_bridged_steps_are_independent_standard_normals():
    rng = np.random.default_rng(11)
    normals = rng.standard_normal((40_000, 1))
    steps = np.hstack(list(riskrun.bridge(normals, 4, rng)))
    assert steps.sum(axis=1) == pytest.approx(2 * normals[:, 0])
    assert np.cov(steps.T) == pytest.approx(np.eye(4), abs=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"drift": {"AA": 0.1}}, "there is no factor 'AA'; did you mean 'A'?"),
        ({"steps": 100_001}, "over the limit of 100,000"),
        ({"drift": {"A": 1000}}, "decimals per period"),
    ],
)
def test_faulty_settings(keys, message):
    assert message in refusal(one_asset(process={"type": "gbm", **keys}))
