"""Holidays, weekends, and files that end on different days."""

import re
import sys

import numpy as np
import pytest

import riskrun
from history_cases import holding, normal_var, prices, said, walk, weekdays
from packs import invoke
from riskrun.core.arrays import DAY
from support import codes, figures, refusal, write_history, write_yaml

WEEKDAYS = weekdays(40, "2024-01-15")
SPRING_FESTIVAL = (np.datetime64("2024-02-09") <= WEEKDAYS) & (
    np.datetime64("2024-02-16") >= WEEKDAYS
)
EVERY_DAY = np.datetime64("2023-01-02") + np.arange(404) * DAY
IS_WEEKDAY = np.is_busday(EVERY_DAY)
COIN, SHARE = walk(404, 0.03), walk(404, seed=1)


def blanked(values, blanks):
    return [None if is_blank else value for value, is_blank in zip(values, blanks, strict=True)]


@pytest.fixture
def shanghai(tmp_path):
    def book(blanks=SPRING_FESTIVAL, calendar="XSHG", **keys):
        own = write_history(tmp_path / "a.csv", {"A": blanked(walk(40), blanks)}, dates=WEEKDAYS)
        other = write_history(tmp_path / "b.csv", {"B": walk(40, seed=1)}, dates=WEEKDAYS)
        groups = [prices(own, calendar=calendar), prices(other)]
        return holding(groups, "A", "B", window="all", **keys)

    return book


@pytest.mark.parametrize("gaps", ["carry", "error"])
def test_six_holidays_in_a_row_are_carried_without_a_word(shanghai, gaps):
    carried = np.where(SPRING_FESTIVAL, walk(40)[SPRING_FESTIVAL.argmax() - 1], walk(40))
    record = riskrun.run(shanghai(gaps=gaps))
    assert not record.warnings
    assert record.results[0]["var"] == pytest.approx(normal_var(carried, walk(40, seed=1)))
    assert "after its value of" in refusal(shanghai(calendar=None, gaps="error"))


def test_a_holiday_does_not_age_todays_level(shanghai):
    assert not riskrun.run(shanghai(as_of="2024-02-16")).warnings
    assert "max_age" in refusal(shanghai(calendar=None, as_of="2024-02-16"))


def test_only_the_outage_beside_a_holiday_is_told(shanghai):
    blanks = SPRING_FESTIVAL | (np.datetime64("2024-02-08") == WEEKDAYS)
    (message,) = said(shanghai(blanks), "gaps_filled")
    assert "A is blank on 2024-02-08;" in message


def test_an_unknown_calendar_is_refused(shanghai):
    assert "there is no calendar 'XSHGG'; did you mean 'XSHG'" in refusal(
        shanghai(calendar="xshgg")
    )


def test_a_pack_replays_without_the_holidays_package(shanghai, tmp_path, monkeypatch):
    invoke("run", write_yaml(tmp_path / "s.yaml", shanghai()), "--out", tmp_path / "pack")
    monkeypatch.setitem(sys.modules, "holidays", None)
    assert invoke("verify", tmp_path / "pack").exit_code == 0


@pytest.fixture
def history(tmp_path):
    columns = {"COIN": COIN, "SHARE": blanked(SHARE, ~IS_WEEKDAY)}
    return write_history(tmp_path / "h.csv", columns, dates=EVERY_DAY)


def test_mondays_change_spans_the_weekend(history):
    record = riskrun.run(holding(prices(history), "COIN", "SHARE"))
    assert not record.warnings
    expected = normal_var(COIN[IS_WEEKDAY], SHARE[IS_WEEKDAY])
    assert record.results[0]["var"] == pytest.approx(expected)
    assert "seven_day_history" in codes(
        riskrun.run(holding(prices(history), "COIN", "SHARE", format=1))
    )


def test_one_saturday_session_does_not_keep_the_weekends(tmp_path):
    closed = ~IS_WEEKDAY & (np.datetime64("2024-01-20") != EVERY_DAY)
    columns = {"COIN": COIN, "SHARE": blanked(SHARE, closed)}
    book = holding(prices(write_history(tmp_path / "h.csv", columns, dates=EVERY_DAY)), *columns)
    assert figures(book)["var"] == pytest.approx(normal_var(COIN[IS_WEEKDAY], SHARE[IS_WEEKDAY]))


def test_a_weekends_returns_are_compounded_into_mondays(tmp_path):
    returns = {"COIN": COIN[1:] / COIN[:-1] - 1}
    group = prices(
        write_history(tmp_path / "r.csv", returns, dates=EVERY_DAY[1:]), values="returns"
    )
    found = figures(holding(group, "COIN", weekends="drop"))
    assert found["var"] == pytest.approx(normal_var(COIN[IS_WEEKDAY]))


def test_a_cross_with_a_five_day_leg_has_no_weekends(tmp_path):
    columns = {"BTCUSD": COIN, "EURUSD": blanked(SHARE, ~IS_WEEKDAY)}
    path = write_history(tmp_path / "fx.csv", columns, dates=EVERY_DAY)
    record = riskrun.run(holding({"type": "fx", "quote": "pairs", "history": path}, "BTC"))
    assert not record.warnings
    assert record.results[0]["var"] == pytest.approx(normal_var((COIN / SHARE)[IS_WEEKDAY]))


def test_monthly_closes_may_fall_on_a_weekend(tmp_path):
    ends = np.arange("2020-02", "2023-02", dtype="datetime64[M]").astype("datetime64[D]") - DAY
    group = prices(write_history(tmp_path / "m.csv", {"A": walk(36)}, dates=ends))
    found = figures(holding(group, "A", period="month", window="all"))
    assert found["var"] == pytest.approx(normal_var(walk(36)))


CALL = {"type": "option", "factor": "COIN", "right": "call", "strike": 100, "expiry": 0.5}
CALL |= {"quantity": 1, "volatility": 0.6, "rate": 0.03}
RARE_JUMP = {"factors": ["COIN"], "rate": 0.01, "mean": -0.3, "volatility": 0.1}
QUICK = {"type": "monte_carlo", "paths": 2000}


@pytest.mark.parametrize(
    "keys",
    [
        {"horizons": "1y"},
        {"covariance": {"type": "declared", "volatilities": {"COIN": 0.6}, "per": "year"}},
        {"methods": QUICK, "process": {"type": "jump_diffusion", "jumps": [RARE_JUMP]}},
        {"reports": {"type": "contributions", "horizon": "1y"}},
        {"reports": "capital"},
    ],
)
def test_a_run_that_counts_years_of_seven_day_data_needs_their_length(history, keys):
    book = holding(prices(history), "COIN", **keys)
    assert "write `periods_per_year: 365`" in refusal(book)
    assert "seven_day_history" in codes(riskrun.run({**book, "format": 1}))
    assert "seven_day_history" not in codes(riskrun.run({**book, "periods_per_year": 365}))


@pytest.mark.parametrize("method", ["historical", QUICK, "delta_normal"])
def test_an_option_counts_years_where_it_ages(history, method):
    book = holding(prices(history), positions=[CALL], methods=method, format=1)
    assert bool(said(book, "seven_day_history")) == (method != "delta_normal")


@pytest.mark.parametrize("method", ["historical", QUICK, "delta_normal"])
def test_a_run_that_counts_no_years_is_left_alone(history, method):
    assert not riskrun.run(holding(prices(history), "COIN", methods=method, horizons=10)).warnings


def test_format_2s_digest_covers_the_year_written_or_not(history):
    def digest(**keys):
        return riskrun.run(holding(prices(history), "SHARE", **keys)).scenario["model_digest"]

    assert digest() == digest(periods_per_year=250) != digest(periods_per_year=252)


@pytest.mark.parametrize("keys", [{}, {"max_age": 30}, {"max_age": 30, "gaps": "error"}])
def test_files_that_end_on_different_days_get_one_message(tmp_path, keys):
    days, groups = weekdays(300), []
    for names, count in (("AB", 280), ("C", 285), ("D", 300)):
        columns = {name: walk(count, seed=ord(name)) for name in names}
        groups.append(prices(write_history(tmp_path / f"{names}.csv", columns, dates=days[:count])))
    book = holding(groups, *"ABCD", **keys)
    (message,) = refusal(book).splitlines()
    assert f"A, B were last seen on {days[279]}" in message
    assert f"C on {days[284]}" in message
    (as_of,) = re.findall(r"`as_of: (.*?)`", message)
    assert riskrun.run({**book, "as_of": as_of}).scenario["as_of"] == str(days[279])
