import numpy as np
import pytest
from arch import arch_model
from scipy import stats

import riskrun
from revaluation_cases import is_near, run_of
from riskrun_builtin.analytics.dynamics import garch as fitting
from riskrun_builtin.kernels.garch_likelihood import mean_nll, slope_and_curvature
from support import codes, figures, fx_book, refusal, result, scenario, write_history

NAMES = ("mu", "omega", "alpha", "beta")


def dollars(**keys):
    held = {"currency": "USD", "value": 1e6}
    return fx_book(**{"positions": held, "process": "garch", "window": 1500, **keys})


def parameters(mapping, factor):
    rows = riskrun.run(mapping | {"reports": "process"}).tables["process"]
    return {row["parameter"]: row["value"] for row in rows if row["factor"] == factor}


def arch_fit(changes):
    """In percent, from the same first variance."""
    model = arch_model(100 * changes, rescale=False)
    return model.fit(disp="off", backcast=np.var(100 * changes), tol=1e-12)


def on_returns(tmp_path, returns, **keys):
    history = write_history(tmp_path / "returns.csv", {"A": returns})
    factors = {"type": "price", "history": history, "values": "log_returns"}
    held = {"factor": "A", "value": 1e6}
    return scenario(factors=factors, positions=held, process="garch", window="all", **keys)


@pytest.fixture(scope="module")
def dollar_fit():
    return arch_fit(run_of(dollars()).market.changes().values[:, 0])


@pytest.mark.parametrize("currency", ["USD", "GBP", "JPY", "CHF"])
def test_the_fit_matches_arch(currency):
    mapping = fx_book(process="garch", window=1500, methods="delta_normal")
    market = run_of(mapping).market
    reference = arch_fit(market.changes().values[:, market.index(currency)])
    found = parameters(mapping, currency)
    in_percent = np.array([found[name] for name in NAMES]) * [100, 1e4, 1, 1]
    assert in_percent == pytest.approx(reference.params.to_numpy(), rel=3e-3, abs=3e-5)
    forecast = reference.forecast().variance.iloc[-1, 0]
    assert 100 * found["volatility"] == pytest.approx(np.sqrt(forecast), rel=1e-3)


@pytest.mark.parametrize(
    ("innovations", "shock"),
    [
        ("normal", stats.norm.ppf(0.01)),
        ({"type": "student_t", "dof": 5}, stats.t.ppf(0.01, 5) / stats.t.std(5)),
    ],
)
def test_one_day_starts_from_todays_variance(dollar_fit, innovations, shock):
    row = figures(dollars(process={"type": "garch", "innovations": innovations}))
    low = dollar_fit.params["mu"] + shock * np.sqrt(dollar_fit.forecast().variance.iloc[-1, 0])
    assert row["var"] == pytest.approx(-1e6 * np.expm1(low / 100), rel=1e-3)


def test_ten_days_match_archs_simulation(dollar_fit):
    rng = np.random.default_rng(0).standard_normal
    paths = dollar_fit.forecast(horizon=10, method="simulation", simulations=500_000, rng=rng)
    losses = -1e6 * np.expm1(paths.simulations.values[-1].sum(axis=1) / 100)
    assert is_near(figures(dollars(horizons=10)), np.quantile(losses, 0.99), relative=0.007)


def test_correlations_are_those_of_the_standardised_residuals():
    run = run_of(fx_book(process="garch", window=1500))
    residuals = [arch_fit(changes).std_resid for changes in run.market.changes().values.T]
    loadings = run.dynamics.loadings(1)
    units = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    assert units @ units.T == pytest.approx(np.corrcoef(residuals), abs=1e-4)


def test_the_likelihoods_derivatives_equal_its_differences():
    series, point = (
        np.random.default_rng(0).standard_t(5, (80, 1)),
        np.array([[0.1, 0.2, 0.8, 0.3]]),
    )
    gradient, hessian = slope_and_curvature(series, point)
    for at, bump in enumerate(1e-6 * np.eye(4)):
        up, down = point + bump, point - bump
        assert gradient[:, at] == pytest.approx(
            (mean_nll(series, up) - mean_nll(series, down)) / 2e-6
        )
        rise = slope_and_curvature(series, up)[0] - slope_and_curvature(series, down)[0]
        assert hessian[:, at] == pytest.approx(rise / 2e-6, rel=1e-6)


def test_pegged_currencies_do_not_break_the_book():
    held = [{"currency": code, "value": 1e6} for code in ("USD", "EEK", "LTL", "BGN")]
    keys = {"as_of": "2006-12-29", "window": 250, "horizons": 10, "decomposition": "eigen"}
    record = riskrun.run(dollars(positions=held, **keys))
    assert result(record)["var"] == pytest.approx(figures(dollars(**keys))["var"], rel=0.01)
    assert "unused_setting" not in codes(record)
    assert any(w["code"] == "garch_fallback" and "BGN" in w["message"] for w in record.warnings)


def test_a_fit_that_is_not_stationary_names_the_factor(tmp_path):
    returns = 1e-3 * np.random.default_rng(0).normal(size=400) * np.geomspace(1, 50, 400)
    mapping = on_returns(tmp_path, returns, fail_on="garch_not_stationary")
    assert "fit of A is not stationary" in refusal(mapping)


def test_a_fit_that_fails_names_the_factor_and_keeps_the_variance(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "_ITERATIONS", 1)
    returns = np.random.default_rng(0).normal(0, 0.01, 300)
    record = riskrun.run(on_returns(tmp_path, returns))
    assert any("fit of A failed" in warning["message"] for warning in record.warnings)
    low = stats.norm.ppf(0.01, returns.mean(), returns.std())
    assert is_near(result(record), -1e6 * np.expm1(low))


def test_too_short_a_window_is_refused():
    assert "20 changes of USD" in refusal(dollars(window=20))
