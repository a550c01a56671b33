import numpy as np
import pytest
from scipy import stats

import riskrun
from loss_cases import (
    DECADE,
    LIGHT,
    cell,
    fitted,
    monte_carlo,
    panjer,
    parameters,
    refusal,
    register,
    run,
)
from riskrun.core.arrays import DAY
from support import codes, one_asset, result
from support import refusal as refusal_of

AMOUNTS = stats.lognorm(1, scale=50).rvs(200, random_state=1)


def past(severity, amounts=AMOUNTS, **keys):
    return cell(None, severity, events=register(amounts), observed=DECADE, **keys)


@pytest.fixture(scope="module")
def record():
    return run(past(fitted(["gamma", "lognormal"])), methods="fft", reports="fit")


def test_the_families_statistics_match_scipys(record):
    best, other = record.tables["fit_families"]
    logs = np.log(AMOUNTS)
    known = {"s": logs.std(), "scale": np.exp(logs.mean()), "loc": 0}
    darling = stats.goodness_of_fit(stats.lognorm, AMOUNTS, known_params=known, n_mc_samples=1)
    assert best["family"] == "lognormal"
    assert best["anderson_darling"] == pytest.approx(darling.statistic)
    assert best["ks"] == pytest.approx(stats.kstest(AMOUNTS, stats.lognorm(**known).cdf).statistic)
    gamma = stats.gamma.nnlf(stats.gamma.fit(AMOUNTS, floc=0), AMOUNTS)
    assert other["aic"] == pytest.approx(4 + 2 * gamma)


def test_observed_quantiles_stand_beside_fitted_ones(record):
    rows = {row["quantile"]: row for row in record.tables["fit_quantiles"]}
    fit = parameters(record)
    assert list(rows) == ["50%", "90%", "95%", "99%", "Largest"]
    assert rows["99%"]["observed"] == pytest.approx(np.quantile(AMOUNTS, 0.99))
    assert rows["99%"]["fitted"] == pytest.approx(np.exp(fit["mu"] + 2.326348 * fit["sigma"]))


def test_it_draws_the_tail_and_the_waiting_times():
    days = np.sort(np.random.default_rng(0).integers(3652, size=200))
    events = {
        "date": (np.datetime64("2010-01-01") + days * DAY).astype(str).tolist(),
        "amount": AMOUNTS.tolist(),
    }
    record = run(cell(None, fitted("lognormal"), events=events), methods="fft", reports="fit")
    tail, waits, *_ = (section for section in record.sections if isinstance(section, riskrun.Plot))
    assert (tail.traces[1].x[-1], tail.traces[1].y[-1]) == (AMOUNTS.max(), 0.5 / 200)
    model, observed = waits.traces
    assert observed.y[: len(model.y)] == pytest.approx(model.y, abs=0.08)


def test_a_year_that_the_model_rules_out_is_shown_and_warned_of():
    amounts = np.where(np.arange(200) // 20 == 3, 60.0, 6.0)
    record = run(past(LIGHT, amounts, max_loss=50), methods="fft", reports="fit")
    [row] = record.tables["fit_worst_year"]
    assert (row["year"], row["var"]) == ("2013", result(record)["var"])
    assert row["loss"] == pytest.approx(20 * 50, abs=50)
    assert "year_beyond_var" in codes(record)


def test_a_plugins_severity_is_fitted_and_then_used():
    amounts = stats.fisk(2.5, scale=10).rvs(60, random_state=3)
    shape, _, scale = stats.fisk.fit(amounts, floc=0)
    record = run(past(fitted("log_logistic"), amounts), methods="fft", reports="fit")
    found = parameters(record)
    assert [found["shape"], found["scale"]] == pytest.approx([shape, scale], rel=1e-3)
    var, _ = panjer(60 * 365.25 / 3652, stats.fisk(shape, scale=scale).cdf, top=1000)
    assert result(record)["var"] == pytest.approx(var, rel=1e-3)


def test_the_bootstrap_matches_one_made_from_closed_forms():
    rng, vars_ = np.random.default_rng(0), []
    for _ in range(300):
        logs = np.log(rng.choice(AMOUNTS, rng.poisson(200)))
        law = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
        vars_.append(panjer(len(logs) / 10, law.cdf, top=8000, nodes=400)[0])
    report = {"type": "fit", "bootstrap": 150}
    [row] = run(past(fitted("lognormal")), reports=report).tables["fit_range"]
    assert [row["low"], row["high"]] == pytest.approx(np.quantile(vars_, [0.05, 0.95]), rel=0.06)
    assert row["monte_carlo_error"] < (row["high"] - row["low"]) / 20


@pytest.mark.parametrize("keys", [{}, {"insurance": {"annual_limit": 100}}])
def test_the_bootstrap_gives_the_totals_range_too(keys):
    cells = past("empirical", AMOUNTS[:40], **keys), cell(1, LIGHT, "declared")
    report = {"type": "fit", "bootstrap": 20}
    record = run(*cells, confidence=0.99, methods=monte_carlo(paths=20_000), reports=report)
    assert [row["cell"] for row in record.tables["fit_range"]] == ["cell", "total"]
    assert all(row["low"] < row["var"] < row["high"] for row in record.tables["fit_range"])


def test_it_is_refused_where_there_is_nothing_to_show():
    assert "there are none" in refusal_of(one_asset(reports="fit"))
    assert "no cell has `events`" in refusal(cell(1), reports={"type": "fit", "bootstrap": 50})


@pytest.fixture(scope="module")
def threshold_plots():
    amounts = stats.genpareto(0.3, 0, 10).rvs(400, random_state=2)
    record = run(past("empirical", amounts, max_loss=900), methods="fft", reports="fit")
    plots = [each for each in record.sections if getattr(each, "x_label", "") == "Threshold"]
    return amounts, *plots


def test_it_draws_the_mean_excess(threshold_plots):
    amounts, plot, *_ = threshold_plots
    line = plot.traces[0]
    assert line.y == pytest.approx([amounts[amounts > u].mean() - u for u in line.x])


def test_it_draws_the_shape_and_the_var_against_the_threshold(threshold_plots):
    amounts, _, shapes, vars_ = threshold_plots
    threshold, var = vars_.traces[0].x[3], vars_.traces[0].y[3]
    above = amounts[amounts > threshold]
    shape, _, scale = stats.genpareto.fit(above, floc=threshold)
    line, ends = shapes.traces
    assert line.y[line.x.index(threshold)] == pytest.approx(shape, abs=1e-3)
    error = (1 + shape) / np.sqrt(len(above))
    interval = [y for x, y in zip(ends.x, ends.y, strict=True) if x == threshold]
    assert interval == pytest.approx([shape - 1.96 * error, shape + 1.96 * error], abs=1e-3)

    def cdf(x):
        body = np.searchsorted(np.sort(amounts), np.minimum(x, threshold), "right")
        tail = len(above) * stats.genpareto.cdf(x, shape, threshold, scale)
        return np.where(x < 900, (body + tail) / 400, 1)

    assert var == pytest.approx(panjer(400 * 365.25 / 3652, cdf, 3000)[0], rel=3e-3)
    ends = vars_.traces[1]
    low, high = (y for x, y in zip(ends.x, ends.y, strict=True) if x == threshold)
    assert low < var < high
