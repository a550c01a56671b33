"""Input that is valid, but likely not what was meant."""

import pytest

import riskrun
from support import codes, one_asset, refusal, scenario


def curve(name, years, **keys):
    return {"type": "rate", "unit": "percent", "levels": {name: 3}, "tenors": {name: years}, **keys}


def swap_book(maturity, *curves):
    terms = {"currency": "EUR", "notional": 1e6, "fixed_rate": 0.02, "frequency": 1, "side": "pay"}
    return scenario(
        as_of="2024-03-15",
        factors=list(curves) or curve("R", 5),
        positions={"type": "swap", "maturity": maturity, **terms},
        covariance={"type": "declared", "volatilities": {"R": 0.0005, "S": 0.0005}},
        methods="delta_normal",
    )


@pytest.mark.parametrize(
    ("maturity", "warned"), [("2029-03-15", True), ("2029-03-16", False), ("2029-03-14", False)]
)
def test_a_leap_day_that_adds_a_payment_gets_a_warning(maturity, warned):
    assert codes(riskrun.run(swap_book(maturity))) == ({"payment_near_today"} if warned else set())


def test_a_curve_without_its_currency_does_not_join_the_home_curve():
    assert "the EUR curve already" in refusal(swap_book(5, curve("R", 5), curve("S", 2)))
    halves = curve("R", 5, currency="EUR"), curve("S", 2, currency="EUR")
    assert not riskrun.run(swap_book(5, *halves)).warnings


def test_a_strike_in_another_unit_gets_a_warning():
    terms = {"right": "call", "expiry": 1, "quantity": 1, "volatility": 0.2, "rate": 0}
    option = {"type": "option", "factor": "A", "strike": 10_000, **terms}
    assert codes(riskrun.run(one_asset(positions=option))) == {"suspect_unit"}
