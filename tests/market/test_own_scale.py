"""A series judged by its own scale."""

import numpy as np
import pytest

import riskrun
from history_cases import holding, normal_var, prices, said, walk, weekdays
from support import ECB_FACTORS, codes, refusal, write_history

DAYS = weekdays(251)
BONUS_ISSUE = walk(251) * np.where(np.arange(251) < 100, 1, 0.75)


@pytest.fixture
def share(tmp_path):
    def book(values, group=None, **keys):
        path = write_history(tmp_path / "h.csv", {"A": values}, dates=DAYS)
        return holding(prices(path, **group or {}), "A", **keys)

    return book


@pytest.fixture
def bond(tmp_path):
    def book(percents):
        path = write_history(tmp_path / "r.csv", {"Y2": percents}, dates=DAYS)
        curve = {"type": "rate", "unit": "percent", "history": path, "tenors": {"Y2": 2}}
        zero = {"type": "bond", "currency": "EUR", "notional": 1e6, "coupon": 0, "maturity": 2}
        return holding(curve, positions=[zero])

    return book


def test_a_bonus_issue_is_a_jump_with_its_share_of_the_var(share):
    (message,) = said(share(BONUS_ISSUE), "jump")
    mended = BONUS_ISSUE.copy()
    mended[100:] *= mended[99] / mended[100]
    assert f"on {DAYS[100]}" in message
    assert f"makes {1 - normal_var(mended) / normal_var(BONUS_ISSUE):.0%} of" in message


def test_it_stops_format_2s_nightly_job_alone(share):
    assert "`fail_on` lists jump" in refusal(share(BONUS_ISSUE, fail_on="jump"))
    assert "jump" in codes(riskrun.run(share(BONUS_ISSUE, fail_on="jump", format=1)))


def test_it_is_found_among_returns(share):
    returns = np.append(0, BONUS_ISSUE[1:] / BONUS_ISSUE[:-1] - 1)
    (message,) = said(share(returns, {"values": "returns"}), "jump")
    assert f"changes by {returns[100]:+.1%} on {DAYS[100]}" in message


@pytest.mark.parametrize("day", [100, 245])
@pytest.mark.parametrize("ratio", [0.75, 0.5])
def test_a_jump_is_told_once_however_many_reports_meet_it(share, day, ratio):
    values = walk(251) * np.where(np.arange(251) < day, 1, ratio)
    assert len(said(share(values, reports="stress"), "jump")) == 1


def test_slipped_decimals_do_not_hide_each_other(bond):
    rates = walk(251, level=4.0).round(2)
    rates[[50, 54, 200]] /= 10
    (message,) = said(bond(rates), "jump")
    assert "and back again" in message
    assert all(str(DAYS[row]) in message for row in (50, 54, 200))


def test_a_central_banks_steps_are_ordinary(bond):
    steps = np.zeros(251)
    steps[[30, 90, 150]] = 0.25, 0.75, 0.5
    assert not riskrun.run(bond(1 + steps.cumsum())).warnings


@pytest.mark.parametrize("as_of", ["2008-12-31", "2015-06-30", "2016-12-30", "2020-12-31"])
def test_real_crises_and_pegs_are_ordinary(as_of):
    book = holding(ECB_FACTORS, "CHF", "GBP", "JPY", "AUD", "DKK", "BGN", "ZAR", as_of=as_of)
    assert not {"jump", "coarse_levels"} & codes(riskrun.run(book))


@pytest.mark.parametrize("quote", ["direct", "indirect"])
@pytest.mark.parametrize(("digits", "is_coarse"), [(4, True), (6, False)])
def test_a_last_digit_as_large_as_a_usual_change(tmp_path, quote, digits, is_coarse):
    rates = {"JPY": walk(251, 0.006, level=0.0065).round(digits)}
    group = {"type": "fx", "quote": quote, "history": write_history(tmp_path / "f.csv", rates)}
    assert bool(said(holding(group, "JPY"), "coarse_levels")) == is_coarse


def test_yields_to_the_basis_point_are_fine_and_to_a_tenth_are_not(bond):
    rates = walk(251, 0.01, level=1.0)
    assert not said(bond(rates.round(2)), "coarse_levels")
    assert "rounded to 0.1 points" in said(bond(rates.round(1)), "coarse_levels")[0]


def test_a_coarse_leg_of_a_cross_is_found(tmp_path):
    rates = {"JPYUSD": walk(251, 0.006, level=0.0065).round(4), "EURUSD": walk(251, seed=1)}
    group = {"type": "fx", "quote": "pairs", "history": write_history(tmp_path / "f.csv", rates)}
    (message,) = said(holding(group, "JPY"), "coarse_levels")
    assert "a leg of JPY (crossed through USD) is rounded to 0.0001" in message
