import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskrun
from daily_cases import Z99, column, currencies, day, ecb, log_changes, plugins, table, values
from support import codes, refusal, scenario, write_history

DATES, LEVELS = ecb("2023-06-30")
VALUES = values(LEVELS[-1])


def stress(method="delta_normal", **keys):
    return currencies(methods=method, reports={"type": "stress", **keys})


def refused(**keys):
    return refusal(stress("never", **keys), registry=plugins())


def test_a_shock_is_relative_and_names_its_largest_losers():
    record = riskrun.run(stress(shocks={"s": {"usd": -0.1, "CHF": 0.2, "JPY": 0.01, "NOK": 0.5}}))
    losses = -VALUES * [0.2, 0, 0.01, -0.1]
    assert column(record.tables["stress"], "loss") == approx({"s": losses.sum()})
    losers = [(row["position"], row["loss"]) for row in record.tables["stress_losers"]]
    assert losers == [("USD", approx(losses[3])), ("CHF", approx(losses[0]))]
    assert "No position depends on NOK" in " ".join(str(record).split())


def test_an_episode_runs_between_the_last_closes_on_or_before_its_dates():
    rows = table(stress(episodes={"Lehman": ["2008-09-14", "2008-10-27"]}), "stress")
    growth = LEVELS[DATES.index("2008-10-27")] / LEVELS[DATES.index("2008-09-12")]
    assert rows[0]["loss"] == approx(VALUES @ (1 - growth))


def test_options_and_bonds_are_revalued_in_full_and_do_not_age():
    def call(spot):
        d1 = np.log(spot / 100) / 0.2 + 0.1
        return spot * norm.cdf(d1) - 100 * norm.cdf(d1 - 0.2)

    option = {"type": "option", "factor": "A", "right": "call", "strike": 100, "expiry": 1}
    bond = {"type": "bond", "currency": "EUR", "notional": 100, "coupon": 0, "frequency": 1}
    curve = {"type": "rate", "unit": "percent", "currency": "EUR", "tenors": {"R": 5}}
    shocks = {"crash": {"a": -0.3}, "ruin": {"A": -1}, "hike": {"R": 0.02}, "typo": {"R": 0.5}}
    book = scenario(
        factors=[{"type": "price", "levels": {"A": 100}}, {**curve, "levels": {"R": 3}}],
        positions=[
            {**option, "quantity": 1, "volatility": 0.2, "rate": 0},
            {**bond, "maturity": 5},
        ],
        covariance={"type": "declared", "volatilities": {"A": 0.01, "R": 0.0005}},
        methods="delta_normal",
        reports={"type": "stress", "shocks": shocks},
    )
    record = riskrun.run(book)
    losses = column(record.tables["stress"], "loss")
    assert losses["crash"] == approx(call(100) - call(70))
    assert losses["ruin"] == approx(call(100))
    assert losses["hike"] == approx(100 * (np.exp(-0.15) - np.exp(-0.25)))
    assert "large_shock" in codes(record)


def test_the_worst_days_are_those_of_the_whole_history_for_todays_book():
    losses = -np.expm1(log_changes(LEVELS)) @ VALUES
    exact = {DATES[row + 1]: losses[row] for row in np.argsort(-losses)[:5]}
    assert column(table(stress(), "worst_days"), "loss", "date") == approx(exact)


def test_a_long_gap_is_no_worst_day_but_an_episode_may_span_it(tmp_path):
    prices = [100, 90, 91, *[None] * 10, 50, 51, 52, 51]
    history = write_history(tmp_path / "h.csv", {"A": prices, "B": range(1, 18)}, "2020-01-01")
    book = scenario(
        factors={"type": "price", "history": history, "names": ["A", "B"]},
        positions=[{"factor": "A", "value": 1000}],
        window=3,
        methods="historical",
        reports={"type": "stress", "episodes": {"across": [day(0), day(13)]}},
    )
    record = riskrun.run(book)
    assert record.tables["stress"][0]["loss"] == approx(500)
    assert [row["date"] for row in record.tables["worst_days"]] == [day(1), day(16)]
    inside = refusal(book, {"reports.episodes.across": [day(0), day(11)]})
    assert f"A is blank on {day(11)}, after its value of {day(2)}" in inside


@pytest.mark.parametrize("method", ["delta_normal", "monte_carlo"])
def test_typical_moves_are_the_regression_of_the_factors_on_the_loss(method):
    with_book = np.cov(log_changes(LEVELS)[-250:].T) @ VALUES
    exact = np.expm1(-Z99 * with_book / np.sqrt(VALUES @ with_book))
    moves = column(table(stress(method), "typical_moves"), "change", "factor")
    tolerance = 1e-12 if method == "delta_normal" else 2e-4
    assert [moves[code] for code in sorted(moves)] == approx(exact, abs=tolerance)


def test_bad_input_is_refused_before_any_simulation_with_what_is_available():
    unknown = refused(shocks={"s": {"USDD": 0.1}})
    assert "no factor 'USDD'; did you mean 'USD'?" in unknown
    assert "CHF, GBP, JPY, USD" in unknown
    for period in (["1998-08-01", "1999-02-01"], ["2023-06-01", "2023-07-03"]):
        assert "runs from 1999-01-04 to 2023-06-30" in refused(episodes={"e": period})
    assert "no change from" in refused(episodes={"e": ["2020-03-13", "2020-03-15"]})
    assert "the earlier first" in refused(episodes={"e": ["2020-03-13", "2020-03-01"]})
    assert "as -0.1 for a fall of 10%" in refused(shocks={"s": {"USD": -10}})
    assert "own currency" in refused(shocks={"s": {"EUR": 0.1}})
    assert "shocked twice" in refused(shocks={"s": {"USD": 0.1, "usd": 0.2}})


def test_a_shock_to_the_series_behind_a_renamed_factor_does_not_pass_for_idle(tmp_path):
    history = write_history(tmp_path / "h.csv", {"^GSPC": [1, 2, 2.5, 2], "Other": [1, 2, 3, 4]})
    book = scenario(
        factors={"type": "price", "history": history, "names": {"index": "^GSPC"}},
        positions=[{"factor": "index", "value": 1}],
        window=3,
        methods="historical",
        reports={"type": "stress", "shocks": {"s": {"Other": -0.1}}},
    )
    assert table(book, "stress")[0]["loss"] == 0
    assert "is the factor index here" in refusal(book, {"reports.shocks.s": {"^GSPC": -0.1}})


@pytest.mark.parametrize("quotes", ["par", "zero"])
def test_a_typical_move_of_one_quote_needs_no_curve_of_its_own(tmp_path, quotes):
    # Together the quotes rise by about 7 points. No curve fits the longest one doing so alone.
    level = 0.04 + 0.002 * (np.arange(251) % 2)
    history = write_history(tmp_path / "h.csv", {"20Y": level, "30Y": level})
    curve = {"type": "rate", "history": history, "unit": "decimal", "tenors": "auto"}
    bond = {"type": "bond", "currency": "EUR", "notional": 100, "coupon": 0, "maturity": 40}
    keys = {"methods": "delta_normal", "horizons": 250, "reports": ["stress"]}
    record = riskrun.run(scenario(factors=curve | {"quotes": quotes}, positions=[bond], **keys))
    rise = Z99 * np.diff(level).std(ddof=1) * np.sqrt(250)
    rows = record.tables["typical_moves"]
    assert [row["change"] for row in rows] == approx([rise, rise])
    in_full = 100 * np.exp(-0.04 * 40) * -np.expm1(-40 * rise)
    expected = record.results[0]["var"] if quotes == "par" else in_full
    assert sum(row["loss"] for row in rows) == approx(expected)
