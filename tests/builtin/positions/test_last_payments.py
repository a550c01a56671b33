"""Dated instruments on the day of their last payment, to which a holiday may have moved it."""

from datetime import date, timedelta

import pytest

import riskrun
from quantlib_rates import Contract, Market
from rate_cases import curves_on, levels_of, rates_scenario
from support import codes, refusal

CURVES, EURO = curves_on(date(2023, 7, 3)), 1.1
HELD = {"currency": "EUR", "notional": 1e6}
FLOATING = {"frequency": 4, "fixing": 0.05}
BOND = {"type": "bond", "coupon": 0.04, "frequency": 2}
FLOATER = {"type": "floater", "margin": 0.01} | FLOATING
DEPOSIT = {"type": "deposit", "rate": 0.03, "start": date(2023, 1, 17)}
SWAP = {"type": "swap", "side": "pay", "fixed_rate": 0.03, "float_frequency": 4, "margin": 0.002}
SWAP |= FLOATING | {"frequency": 1}
CAP = {"type": "cap", "right": "cap", "strike": 0.03, "normal_volatility": 0.01} | FLOATING


def book(today, position, **keys):
    # The deposit that goes on keeps the book from having no risk.
    other = HELD | DEPOSIT | {"maturity": date(2025, 1, 17)}
    return rates_scenario(today, CURVES, [HELD | position, other], reports="positions", **keys)


def settled(today, position):
    """What it pays, in euros."""
    record = riskrun.run(book(today, position))
    row = record.tables["positions"][0]
    assert "matured" in codes(record)
    assert not row["dv01"]
    assert row["fx_delta"] == pytest.approx(row["value"] / 100)
    return row["value"] / EURO


def amounts(quarter, year, deposited):
    """Of each type but the bond, given the last quarter's days, and the last year's by 30/360."""
    return [
        (FLOATER, 1 + 0.06 * quarter / 360),
        (FLOATER | {"overnight": True}, 1 + 0.06 * quarter / 360),
        (DEPOSIT, 1 + 0.03 * deposited / 360),
        (SWAP, 0.052 * quarter / 360 - 0.03 * year / 360),
        (SWAP | {"side": "receive"}, 0.03 * year / 360 - 0.052 * quarter / 360),
        (CAP, 0.02 * quarter / 360),
        (CAP | {"right": "floor"}, 0),
    ]


@pytest.mark.parametrize(
    ("maturity", "calendar", "today", "days"),
    [
        (date(2023, 7, 4), None, date(2023, 7, 4), (91, 360, 168)),
        # From 5 July 2022, since that year's Independence Day moved too.
        (date(2023, 7, 4), "USGS", date(2023, 7, 5), (92, 360, 169)),
        # The month ends on a Saturday, so the payment comes a day early.
        (date(2023, 9, 30), "XECB", date(2023, 9, 29), (91, 359, 255)),
    ],
    ids=["unmoved", "delayed", "early"],
)
def test_each_type_is_the_cash_that_it_pays(maturity, calendar, today, days):
    for position, paid in amounts(*days):
        dated = position | {"maturity": maturity, "calendar": calendar}
        assert settled(today, dated) == pytest.approx(1e6 * paid, abs=1e-6)
        assert "has expired" in refusal(book(today + timedelta(1), dated))
        assert "matured: settle" in refusal(book(today, dated, matured="error"))


@pytest.mark.parametrize(
    ("keys", "accrual"),
    [
        ({}, 0.5),
        ({"day_count": "30/360"}, 0.5),
        ({"day_count": "act/360"}, 183 / 360),
        ({"start": date(2023, 6, 30)}, 92 / 183 / 2),
    ],
)
def test_a_bonds_delayed_payment_keeps_its_amount(keys, accrual):
    bond = BOND | keys | {"maturity": date(2023, 9, 30), "calendar": "XECB"}
    assert settled(date(2023, 10, 2), bond) == pytest.approx(1e6 * (1 + 0.04 * accrual))


@pytest.mark.parametrize("position", [BOND, FLOATER, DEPOSIT, SWAP, CAP], ids=lambda p: p["type"])
@pytest.mark.parametrize("today", [date(2023, 4, 7), date(2023, 4, 10)], ids=str)
def test_a_contract_lives_on_past_its_maturity_until_it_is_paid(position, today):
    dated = HELD | position | {"maturity": date(2023, 4, 7), "calendar": "XECB"}
    record = riskrun.run(book(today, dated))
    expected = Contract(dated, Market(today, CURVES, levels_of(CURVES))).value()
    assert "matured" not in codes(record)
    assert record.tables["positions"][0]["value"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("side", ["pay", "receive"])
@pytest.mark.parametrize("notional", [1e6, -1e6])
def test_a_swaption_that_expires_today_is_worth_its_swap_or_nothing(side, notional):
    today = date(2023, 7, 3)
    terms = {"side": side, "fixed_rate": 0.01, "frequency": 1, "maturity": date(2028, 7, 3)}
    # An overnight leg that starts today is all projected, as a swaption's is.
    swap = HELD | terms | {"type": "swap", "start": today, "overnight": True}
    value = Contract(swap, Market(today, CURVES, levels_of(CURVES))).value() / EURO
    swaption = terms | {"type": "swaption", "expiry": today, "normal_volatility": 0.01}
    paid = settled(today, swaption | {"notional": notional})
    assert paid == pytest.approx(max(value, 0) * notional / 1e6, abs=1e-6)
