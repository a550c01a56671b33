import numpy as np
import pytest
from pytest import approx
from scipy import stats

import riskrun
from daily_cases import (
    Z99,
    column,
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
from support import SCENARIOS, codes, one_asset, refusal, scenario, write_history

DATES, LEVELS = ecb("2008-12-31")
CHANGES, HELD = log_changes(LEVELS), values(LEVELS)
LAST_DAYS = range(len(DATES) - 60, len(DATES))


def items(record):
    return column(record.tables["capital"], "value", "item")


def capital(method="delta_normal", **keys):
    return currencies("2008-12-31", methods=method, reports={"type": "capital", **keys})


def test_the_internal_model_charge_in_a_plain_loop():
    eves = range(len(DATES) - 251, len(DATES) - 1)
    exceptions = sum(
        (HELD[eve] - HELD[eve + 1]).sum() > normal_var(HELD[eve], CHANGES[eve - 250 : eve])
        for eve in eves
    )
    plus = ([0] * 5 + [0.4, 0.5, 0.65, 0.75, 0.85] + [1] * 240)[exceptions]
    var = [normal_var(HELD[t], CHANGES[t - 250 : t], 10) for t in LAST_DAYS]
    year = CHANGES[DATES.index("1999-12-30") : DATES.index("2000-12-29")]
    stressed = [normal_var(HELD[t], year, 10) for t in LAST_DAYS]
    record = riskrun.run(capital(stressed=["1999-12-31", "2000-12-31"]))
    assert plus > 0
    assert items(record) == approx(
        {
            "standardised_fx": 0.08 * HELD[-1, 2:].sum(),
            "var_10d": var[-1],
            "var_10d_mean": np.mean(var),
            "stressed_var_10d": stressed[-1],
            "stressed_var_10d_mean": np.mean(stressed),
            "plus_factor": plus,
            "internal_model": (3 + plus) * (np.mean(var) + np.mean(stressed)),
        }
    )
    savings = column(record.tables["capital_comparison"], "saving", "basis")
    assert savings["var_10d"] == approx(1 - var[-1] / (0.08 * HELD[-1, 2:].sum()))
    assert savings["multiplied"] == approx(
        1 - (3 + plus) * np.mean(var) / 0.08 / HELD[-1, 2:].sum()
    )
    assert not record.warnings


@pytest.mark.parametrize("method", ["delta_normal", "historical"])
def test_the_stressed_year_is_the_worst_of_all_years(method):
    def var(year):
        if method == "historical":
            return np.sort(-np.expm1(year * np.sqrt(10)) @ HELD[-1])[-3]
        return normal_var(HELD[-1], year, 10)

    years = [var(CHANGES[start : start + 250]) for start in range(len(CHANGES) - 249)]
    start = int(np.argmax(years))
    (row,) = (r for r in table(capital(method), "capital") if r["item"] == "stressed_var_10d")
    assert row["value"] == approx(max(years))
    assert (row["from"], row["to"]) == (DATES[start], DATES[start + 250])
    assert (row["searched_from"], row["searched_to"]) == (DATES[0], DATES[-1])


def test_a_simulated_charge_is_within_its_error_of_the_exact_one(tmp_path):
    changes = np.random.default_rng(0).normal(0, 0.01, 320)
    book = stock(tmp_path, changes, reports="capital", methods="delta_normal")
    exact = items(riskrun.run(book))
    rows = table(book | {"methods": {"type": "monte_carlo", "paths": 4096}}, "capital")
    for row in (row for row in rows if row["item"] not in ("standardised_fx", "plus_factor")):
        assert row["value"] == approx(exact[row["item"]], abs=4 * row["value_se"])
        assert row["value_se"] < 0.002 * row["value"]


def test_reported_figures_take_the_place_of_the_models(tmp_path):
    var, pnl = np.append(np.full(249, 100.0), 160), np.append(np.full(6, -101.0), np.zeros(244))
    path = reported(tmp_path, var=var, pnl=pnl, stressed_var_10d=[500] * 249 + [5000])
    record = riskrun.run(one_asset(reports={"type": "capital", "reported": path}))
    found = items(record)
    assert (found["var_10d"], found["var_10d_mean"]) == approx(np.sqrt(10) * np.array([160, 101]))
    assert found["plus_factor"] == 0.5
    # The last stressed VaR is above 3.5 times its mean of 575.
    assert found["internal_model"] == approx(3.5 * np.sqrt(10) * 101 + 5000)
    assert not record.warnings


def test_a_short_reported_table_has_no_plus_factor(tmp_path):
    path = reported(tmp_path, var=[1] * 100, pnl=[0] * 100, var_10d=[4] * 100)
    record = riskrun.run(one_asset(reports={"type": "capital", "reported": path}))
    assert (items(record)["internal_model"], items(record)["plus_factor"]) == (12, None)
    assert "100 of 250 days" in record.warnings[0]["message"]


def test_the_parex_book_leaves_the_plus_factor_out_and_breaches_no_limit():
    record = riskrun.run(SCENARIOS / "parex_fx.yaml")
    found, said = items(record), " ".join(str(record).split())
    assert found["standardised_fx"] == approx(701_560, rel=1e-6)
    assert found["plus_factor"] is None
    assert "capital_incomplete" in codes(record)
    assert "the worst year from 2005-07-01 to 2007-03-30" in said
    assert not any(row["breached"] for row in record.tables["limits"])
    assert sum(row["capital"] for row in record.tables["raroc"]) == approx(found["internal_model"])


def test_without_a_history_it_goes_as_far_as_it_can_and_says_so():
    record = riskrun.run(one_asset(methods="delta_normal", reports="capital"))
    found, var = items(record), Z99 * 0.02 * 1e6 * np.sqrt(10)
    assert (found["var_10d"], found["internal_model"]) == approx((var, 3 * var))
    assert (found["stressed_var_10d"], found["plus_factor"]) == (None, None)
    said = " ".join(warning["message"] for warning in record.warnings)
    assert "the plus factor" in said
    assert "the stressed VaR" in said


def test_a_short_history_shortens_the_mean(tmp_path):
    changes = np.random.default_rng(0).normal(0, 0.01, 109)
    record = riskrun.run(
        stock(tmp_path, changes, window=100, methods="delta_normal", reports="capital")
    )
    var = [normal_var(np.array([1e6]), changes[t : t + 100, None], 10) for t in range(10)]
    assert items(record)["internal_model"] == approx(3 * np.mean(var))
    said = " ".join(warning["message"] for warning in record.warnings)
    assert "50 of the 60 days" in said
    assert f"from {day(0)} to {day(109)} the history has no whole year" in said


def test_the_open_position_counts_foreign_assets_and_the_deltas_of_options():
    option = {"type": "option", "factor": "GBP", "right": "put", "strike": 1.2, "expiry": 1}
    book = scenario(
        factors=[
            {"type": "fx", "quote": "direct", "levels": {"USD": 0.9, "GBP": 1.2}},
            {"type": "price", "currency": "USD", "levels": {"A": 50}},
        ],
        positions=[
            {"factor": "A", "value": 300},
            {"currency": "USD", "value": -400},
            {"currency": "EUR", "amount": -1e6},
            {**option, "quantity": 1000, "volatility": 0.2, "rate": 0, "carry_yield": 0},
        ],
        covariance={"type": "declared", "volatilities": {"A": 0.01, "USD": 0.01, "GBP": 0.01}},
        methods="delta_normal",
        reports="capital",
    )
    shorts = 100 + 1200 * stats.norm.cdf(-0.1)
    assert items(riskrun.run(book))["standardised_fx"] == approx(0.08 * shorts)


@pytest.mark.parametrize("case", ["fft", "beside a book", "in a matrix"])
def test_event_losses_are_the_cells_alone_at_one_in_a_thousand_years(case):
    severity = {"type": "gamma", "shape": 1, "scale": 1000}
    cells = [{"name": n, "type": "compound_poisson", "rate": 2, "severity": severity} for n in "ab"]
    keys = {"losses": cells, "confidence": 0.9, "horizons": 10, "reports": "capital"}
    book = scenario(methods="fft", **keys) if case == "fft" else one_asset(**keys)
    if case == "in a matrix":
        matrix = {"names": ["a", "market", "b"], "correlation": [[1], [0.5, 1], [0, 0.5, 1]]}
        book["dependence"] = {"type": "gaussian", **matrix}
    row, counts = table(book, "capital")[-1], np.arange(1, 60)
    tail = stats.poisson.pmf(counts, 4) @ stats.gamma.sf(row["value"], counts, scale=1000)
    assert row["item"] == "event_losses"
    assert tail == approx(0.001, rel=0.003 if case == "fft" else 0.4)


def test_a_stressed_period_that_cannot_serve_is_refused():
    said = refusal(capital("never", stressed=["2008-06-30", "2009-06-30"]), registry=plugins())
    assert "runs from 1999-01-04 to 2008-12-31" in said
    declared = one_asset(reports={"type": "capital", "stressed": ["2008-01-01", "2008-12-31"]})
    assert "no period can stress it" in refusal(declared)


def test_a_gap_before_todays_window_costs_only_the_plus_factor(tmp_path):
    prices = np.exp(np.random.default_rng(0).normal(0, 0.01, 700).cumsum())
    gapped = [None if 300 <= row < 320 else price for row, price in enumerate(prices)]
    book = scenario(
        factors={
            "type": "price",
            "history": write_history(tmp_path / "h.csv", {"A": gapped, "B": prices}, "2020-01-01"),
        },
        positions=[{"factor": name, "value": 1} for name in "AB"],
        methods="delta_normal",
        reports="capital",
    )
    record = riskrun.run(book)
    assert items(record)["plus_factor"] is None
    assert items(record)["stressed_var_10d"] >= items(record)["var_10d"]
    assert f"from {day(320)} to {day(699)} the history has 379 changes" in str(record.warnings)


def test_a_historical_drift_does_not_make_a_declared_model_stressable(tmp_path):
    book = stock(
        tmp_path,
        np.random.default_rng(0).normal(0, 0.01, 260),
        covariance={"type": "declared", "volatilities": {"A": 0.01}},
        process={"type": "gbm", "drift": "historical"},
        methods={"type": "monte_carlo", "paths": 4096},
        reports="capital",
    )
    assert items(riskrun.run(book))["stressed_var_10d"] is None


def basels_example(gold=-35, **keys):
    """The shorthand measure of the 1996 amendment: longs of 300, shorts of 200, and gold."""
    held = {"JPY": 50, "CHF": 100, "GBP": 150, "CAD": -20, "USD": -180, "XAU": gold}
    return scenario(
        factors={"type": "fx", "quote": "direct", "levels": dict.fromkeys(held, 1)},
        positions=[{"currency": code, "amount": amount} for code, amount in held.items()],
        covariance={"type": "declared", "volatilities": dict.fromkeys(held, 0.006)},
        methods="delta_normal",
        **{"reports": "capital", **keys},
    )


@pytest.mark.parametrize(
    ("keys", "charge", "warns"),
    [
        ({"format": 2}, 26.8, False),
        ({"reports": {"type": "capital", "gold": "apart"}}, 26.8, False),
        ({}, 24, True),
        ({"gold": 35}, 26.8, False),
    ],
)
def test_gold_counts_whatever_its_sign(keys, charge, warns):
    record = riskrun.run(basels_example(**keys))
    assert items(record)["standardised_fx"] == approx(charge)
    said = [warning["message"] for warning in record.warnings if warning["code"] == "gold_netted"]
    assert len(said) == warns
    assert all("26.80; set `gold: apart`" in message for message in said)


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({"window": 250}, False),
        ({"window": "all"}, False),
        ({"window": 60}, True),
        ({"window": 249, "methods": "historical"}, True),
        ({"covariance": {"type": "sample", "window": 60}}, True),
    ],
)
def test_a_window_of_under_a_year(tmp_path, keys, warns):
    changes = np.random.default_rng(0).normal(0, 0.01, 252)
    book = stock(tmp_path, changes, **{"methods": "delta_normal", "reports": "capital", **keys})
    assert ("short_window" in codes(riskrun.run(book))) == warns


def test_only_a_book_of_currencies_is_shown_a_saving():
    book = basels_example(format=2)
    assert "Saving" in str(riskrun.run(book))
    book["factors"] = [book["factors"], {"type": "price", "levels": {"A": 1}}]
    book["covariance"]["volatilities"]["A"] = 0.01
    assert "Saving" in str(riskrun.run(book))
    book["positions"].append({"factor": "A", "value": 1e4})
    record = riskrun.run(book)
    assert "Saving" not in str(record) + record._repr_html_()
    assert record.tables["capital_comparison"][1]["saving"] < 0
