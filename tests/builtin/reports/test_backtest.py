import numpy as np
import pytest
from pytest import approx
from scipy import stats

import riskrun
from daily_cases import (
    currencies,
    day,
    ecb,
    log_changes,
    normal_var,
    plugins,
    reported,
    stock,
    table,
    values,
)
from support import codes, one_asset, refusal

QUICK = {"type": "monte_carlo", "paths": 4096}
NOISE = np.random.default_rng(0).normal(0, 0.01, 160)


def of_reported(folder, exceptions, days=250, confidence=0.99, loss=150.0, **columns):
    pnl = np.where(np.isin(np.arange(days), exceptions), -loss, 10.0)
    path = reported(folder, **{"var": np.full(days, 100.0), "pnl": pnl, **columns})
    report = {"type": "backtest", "reported": path, "days": days, "confidence": confidence}
    return one_asset(methods="delta_normal", reports=report)


def test_each_var_comes_from_the_day_before_in_a_plain_loop():
    dates, levels = ecb("2008-12-31")
    changes, held = log_changes(levels), values(levels)
    methods = ["delta_normal", "historical", "cautious"]
    book = currencies(
        "2008-12-31", methods=methods, reports={"type": "backtest", "methods": methods}
    )
    record = riskrun.run(book, registry=plugins())
    eves = range(len(dates) - 251, len(dates) - 1)
    losses = [(held[eve] - held[eve + 1]).sum() for eve in eves]
    windows = [(held[eve], changes[eve - 250 : eve]) for eve in eves]
    exact = {
        "delta_normal": [normal_var(own, window) for own, window in windows],
        "historical": [np.sort(-np.expm1(window) @ own)[-3] for own, window in windows],
        "cautious": [(-window @ own).max() for own, window in windows],
    }
    for summary, (label, var) in zip(record.tables["backtest"], exact.items(), strict=True):
        days = [row for row in record.tables["backtest_days"] if row["label"] == label]
        assert [row["var"] for row in days] == approx(var)
        assert [row["loss"] for row in days] == approx(losses)
        broken = [dates[eve + 1] for eve, a, b in zip(eves, losses, var, strict=True) if a > b]
        listed = [r["date"] for r in record.tables["backtest_exceptions"] if r["label"] == label]
        assert (listed, summary["exceptions"]) == (broken, len(broken))
        assert summary["portfolio"] == "static"


@pytest.mark.parametrize(
    "model",
    [
        {"methods": "historical"},
        {"methods": "filtered_historical"},
        {"methods": "delta_gamma", "covariance": "ewma"},
        {"methods": "delta_normal", "window": "all"},
        {"methods": QUICK, "process": {"type": "gbm", "drift": "historical"}},
        {"methods": QUICK, "process": "garch", "window": 150},
    ],
    ids=str,
)
def test_changing_later_data_changes_no_earlier_var(tmp_path, model):
    def forecasts(changes):
        reports = [{"type": "estimation", "bootstrap": 20}] * ("window" not in model)
        reports.append({"type": "backtest", "days": 8})
        book = stock(tmp_path, changes, **{"window": 100, **model}, reports=reports)
        return [row["var"] for row in table(book, "backtest_days")]

    before, after = forecasts(NOISE), forecasts(np.append(NOISE[:-4], [-0.2, 0.1, -0.1, 0.05]))
    assert before[:5] == after[:5]
    assert all(earlier != later for earlier, later in zip(before[5:], after[5:], strict=True))


def test_simulated_days_have_errors_and_owe_nothing_to_threads_or_event_losses():
    book = currencies(methods=QUICK, reports={"type": "backtest", "days": 12})
    days = table(book, "backtest_days", workers=1)
    severity = {"type": "lognormal", "mu": 12, "sigma": 1}
    book["losses"] = {"name": "x", "type": "compound_poisson", "rate": 50, "severity": severity}
    assert table(book, "backtest_days", workers=3) == days
    linear = table(book, "backtest_days", overrides={"reports.method": "delta_normal"})
    assert [row["var"] for row in days] == approx([row["var"] for row in linear], rel=0.015)
    assert all(0 < row["var_se"] < 0.002 * row["var"] for row in days)


@pytest.mark.parametrize(
    ("count", "zone", "plus"),
    [
        (0, "green", 0),
        (4, "green", 0),
        (5, "yellow", 0.4),
        (6, "yellow", 0.5),
        (7, "yellow", 0.65),
        (8, "yellow", 0.75),
        (9, "yellow", 0.85),
        (10, "red", 1),
        (250, "red", 1),
    ],
)
def test_basels_traffic_light(tmp_path, count, zone, plus):
    (row,) = table(of_reported(tmp_path, range(count)), "backtest")
    assert (row["exceptions"], row["zone"], row["plus_factor"]) == (count, zone, plus)


def test_other_lengths_take_the_binomial_zone_and_no_plus_factor(tmp_path):
    first_yellow = int(stats.binom.ppf(0.95, 500, 0.05))
    for count, zone in ((first_yellow - 1, "green"), (first_yellow, "yellow")):
        (row,) = table(of_reported(tmp_path, range(count), 500, 0.95), "backtest")
        assert (row["zone"], row["plus_factor"]) == (zone, None)
        assert row["cumulative_probability"] == approx(stats.binom.cdf(count, 500, 0.05))


def test_kupiec_and_christoffersen_are_g_tests(tmp_path):
    (row,) = table(of_reported(tmp_path, [10, 11, 12, 100, 200, 201]), "backtest")
    rate = stats.power_divergence([6, 244], [2.5, 247.5], lambda_="log-likelihood")
    pairs = stats.chi2_contingency([[240, 3], [3, 3]], correction=False, lambda_="log-likelihood")
    assert (row["kupiec_lr"], row["kupiec_p"]) == approx(tuple(rate))
    assert (row["independence_lr"], row["independence_p"]) == approx(tuple(pairs)[:2])
    assert row["conditional_coverage_p"] == approx(stats.chi2.sf(rate[0] + pairs[0], 2))


def test_a_loss_that_equals_the_var_is_no_exception(tmp_path):
    (row,) = table(of_reported(tmp_path, [5], loss=100.0), "backtest")
    assert (row["exceptions"], row["es_z2"]) == (0, None)


def test_the_es_test_by_hand(tmp_path):
    (row,) = table(of_reported(tmp_path, [1, 9, 20, 70], es=np.full(250, 120.0)), "backtest")
    assert row["es_z1"] == approx(1 - 150 / 120)
    assert row["es_z2"] == approx(1 - 4 * 150 / 120 / 2.5)
    # k exceptions add up to 100 k and a gamma variable, and 600 were seen.
    counts = np.arange(1, 30)
    exact = stats.binom.pmf(counts, 250, 0.01) @ stats.gamma.sf(
        600 - 100 * counts, counts, scale=20
    )
    assert row["es_p"] == approx(exact, abs=4 * row["es_p_se"])


def test_the_es_test_has_acerbi_and_szekelys_five_percent_point(tmp_path):
    """In "Backtesting expected shortfall" it is Z2 = -0.70, for 250 normal days at 97.5%."""
    z = stats.norm.ppf(0.975)
    es = 100 * stats.norm.pdf(z) / 0.025 / z
    book = of_reported(tmp_path, range(10), 250, 0.975, 1.7 * 6.25 * es / 10, es=np.full(250, es))
    (row,) = table(book, "backtest")
    assert (row["es_z2"], row["es_p"]) == (approx(-0.7), approx(0.05, abs=0.01))


def test_reported_rows_come_in_any_order_and_stop_at_as_of(tmp_path):
    path = tmp_path / "desk.csv"
    rows = [
        f"{day(at)};{var};{pnl}" for at, var, pnl in [(3, 1, -9), (1, 5, -6), (2, 5, 7), (0, 1, -9)]
    ]
    path.write_text("\n".join(["Date;VaR;PnL", *rows]), encoding="utf-8")
    book = one_asset(methods="delta_normal", as_of=day(2))
    book["reports"] = {"type": "backtest", "reported": str(path), "days": 2}
    assert [row["date"] for row in table(book, "backtest_exceptions")] == [day(1)]
    assert "stale_reported" in codes(riskrun.run(book, {"as_of": day(30)}))


def test_bad_reported_figures_are_refused(tmp_path):
    short = refusal(of_reported(tmp_path, [], 100), {"reports.days": 250})
    assert f"100 were reported from {day(0)} to {day(99)}; set `days` to 100" in short
    assert "as positive" in refusal(of_reported(tmp_path, [], var=np.full(250, -100.0)))
    assert "csv:251:3: `pnl` is blank" in refusal(of_reported(tmp_path, [], pnl=[1] * 249 + [None]))
    book = of_reported(tmp_path, [], 2)
    reported(tmp_path, var=[1, 2], profit=[1, 2])
    assert "lack pnl" in refusal(book)
    (tmp_path / "reported.csv").write_text("date,var,pnl\n2020-01-01,1,1\n2020-01-01,2,1\n")
    assert "also on line 2" in refusal(book)


def test_too_little_history_is_refused_before_any_simulation(tmp_path):
    book = stock(tmp_path, NOISE, window=100, methods="never", reports="backtest")
    said = refusal(book, registry=plugins())
    assert f"from {day(0)} to {day(160)} the history has 160 changes" in said
    assert "set `days` to 60 or fewer" in said
    assert table(book | {"methods": "historical"}, "backtest", overrides={"reports.days": 60})
    assert "give the factors a `history`" in refusal(one_asset(reports="backtest"))


def test_doubtful_data_before_todays_window_is_still_warned_of(tmp_path):
    changes = NOISE / 10
    changes[[30, 31]] = 2, -2
    book = stock(tmp_path, changes, window=100, methods="historical")
    del book["factors"]["change"]
    assert "jump" not in codes(riskrun.run(book))
    assert "jump" in codes(riskrun.run(book | {"reports": {"type": "backtest", "days": 50}}))


def test_a_declared_covariance_is_said_not_to_be_estimated_again(tmp_path):
    covariance = {"type": "declared", "volatilities": {"A": 0.01}}
    book = stock(tmp_path, NOISE, covariance=covariance, methods="delta_normal")
    record = riskrun.run(book | {"reports": {"type": "backtest", "days": 160}})
    assert record.tables["backtest"][0]["exceptions"] == (NOISE < -0.0232635).sum()
    assert "not_reestimated" in codes(record)
