import numpy as np
import pytest
from scipy import stats

import riskrun
from option_cases import quantlib_option
from revaluation_cases import (
    EUR_CURVE,
    USD_CURVE,
    black_scholes,
    forward,
    is_near,
    mixed_book,
    option,
    run_of,
    tail_by_quadrature,
    values_of,
)
from support import codes, figures, one_asset, refusal

Z99 = stats.norm.ppf(0.99)


def rate_on(curve, years):
    return float(np.interp(years, list(curve), list(curve.values())))


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize(("strike", "rate"), [(60, 0.05), (100, -0.01), (170, 0.0)])
def test_value_and_sensitivities_match_quantlib(right, strike, rate):
    held = option(right=right, strike=strike, expiry="2024-10-28", rate=rate, carry_yield=0.02)
    keys = {"as_of": "2024-01-02", "methods": "delta_normal", "reports": "positions"}
    (row,) = riskrun.run(one_asset(positions=[held], **keys)).tables["positions"]
    reference = quantlib_option(right, 100, strike, 300, 0.3, rate, 0.02)
    assert row["value"] == pytest.approx(1000 * reference.NPV(), rel=1e-10)
    assert row["delta"] == pytest.approx(1000 * reference.delta(), rel=1e-10)
    assert row["gamma"] == pytest.approx(1000 * reference.gamma(), rel=1e-9)
    assert row["vega"] == pytest.approx(10 * reference.vega(), rel=1e-10)
    assert row["dv01"] == pytest.approx(0.1 * reference.rho(), rel=1e-10)
    assert row["theta"] == pytest.approx(1000 * reference.theta() / 250, rel=0.02)


def test_rates_volatility_and_currency_come_from_the_factors():
    eur, usd = rate_on(EUR_CURVE, 3), rate_on(USD_CURVE, 3)
    on_dollar = option(factor="USD", strike=0.82, expiry=3, volatility="VOL")
    in_dollars = option(factor="B", right="put", strike=55, expiry=3, multiplier=10)
    assert values_of([on_dollar, in_dollars]) == pytest.approx(
        [
            1000 * quantlib_option("call", 0.8, 0.82, 1095, 0.25, eur, usd).NPV(),
            10_000 * 0.8 * quantlib_option("put", 50, 55, 1095, 0.3, usd, 0).NPV(),
        ],
        rel=1e-10,
    )


@pytest.mark.parametrize("method", ["monte_carlo", "delta_normal", "delta_gamma"])
def test_a_call_less_a_put_is_a_forward(method):
    terms = {"factor": "USD", "strike": 0.78, "expiry": 1.5, "volatility": "VOL"}
    positions = [option(**terms), option(**terms, right="put", quantity=-1000)]
    positions.append(forward(amount=-1000))
    assert sum(values_of(positions)) == pytest.approx(0, abs=1e-10)
    row = figures(mixed_book(positions, methods=method, horizons=10))
    assert [row["var"], row["es"]] == pytest.approx([0, 0], abs=1e-9)


def test_an_expiry_inside_the_horizon_pays_the_intrinsic_value():
    held = option(expiry=0.02, strike=103, quantity=-1000, rate=0.05)
    row = figures(one_asset(positions=[held], horizons=10))
    payoff = 100 * np.exp(0.02 * np.sqrt(10) * Z99) - 103
    assert is_near(row, 1000 * (payoff - black_scholes(1, 100, 103, 0.02, 0.3, 0.05)))


def test_var_with_a_volatility_factor():
    held = option(right="put", volatility="VOL", quantity=-1000, rate=0.02)

    def loss(first, second):
        price = 100 * np.exp(0.02 * np.sqrt(10) * second)
        volatility = 0.25 * np.exp(0.05 * np.sqrt(10) * (0.2 * second + np.sqrt(0.96) * first))
        later = black_scholes(-1, price, 100, 0.46, volatility, 0.02)
        return 1000 * (later - black_scholes(-1, 100, 100, 0.5, 0.25, 0.02))

    row, exact = figures(mixed_book([held], horizons=10)), tail_by_quadrature(loss)
    assert is_near(row, exact["var"], relative=2e-5)
    assert is_near(row, exact["es"], "es", relative=2e-5)


def test_below_zero_a_call_is_worthless_and_a_put_follows_parity():
    terms = {"factor": "OIL", "strike": 19, "rate": 0.04, "quantity": 1}
    run = run_of(mixed_book([option(**terms), option(**terms, right="put")]))
    changes = np.zeros((1, len(run.market.names)))
    changes[0, run.market.index("OIL")] = -57
    losses = run.book.position_losses(riskrun.Moves(run.market.spot, changes, 0))[0]
    later = run.book.values(run.market.spot) - losses
    assert later == pytest.approx([0, 0.8 * (19 * np.exp(-0.02) + 37)], abs=1e-12)


def test_no_volatility_leaves_the_discounted_intrinsic_value():
    positions = [option(volatility=0, rate=0.04), option(volatility=0, rate=0)]
    assert values_of(positions) == pytest.approx([1e5 * -np.expm1(-0.02), 0], abs=1e-9)
    assert figures(mixed_book(positions, methods="delta_gamma"))["var"] < 1e4


@pytest.mark.parametrize(
    ("held", "warns"),
    [
        (option(id="x", factor="USD", strike=1.25), True),
        (forward(id="x", strike=1.22), True),
        (forward(id="x", strike=None, counter_currency="EUR", counter_amount=-1.25e6), True),
        (option(id="x", factor="USD", strike=0.95), False),
        (option(id="x", factor="USD", strike=0.5), False),
        (option(id="x", strike=300), False),
    ],
)
def test_a_strike_that_looks_inverted_is_a_warning(held, warns):
    record = riskrun.run(mixed_book([held], methods="delta_normal"))
    assert ("inverted_strike" in codes(record)) == warns
    assert all("'x'" in warning["message"] for warning in record.warnings)


def test_a_volatility_in_percent_is_a_warning():
    record = riskrun.run(mixed_book([option(volatility=20)], methods="delta_normal"))
    assert "suspect_unit" in codes(record)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"volatility": -0.2, "rate": 0}, "'x' has a negative volatility"),
        ({"volatility": "A", "rate": 0}, "'x' takes its volatility from A"),
        ({"volatility": "20%"}, "write a decimal"),
        ({}, "'x' needs a EUR curve"),
        ({"rate": 5}, "write a decimal: 0.05"),
        ({"expiry": "6m"}, "'6m' is no date or number"),
        ({"expiry": "2030-01-01"}, "set `as_of`"),
        ({"expiry": 2030}, "'x' would run for 2,030 years"),
        ({"right": "both"}, "call"),
    ],
)
def test_bad_terms_are_refused(keys, says):
    assert says in refusal(one_asset(positions=[option(id="x", **keys)]))


def test_an_underlying_must_be_a_price_above_zero():
    assert "cannot be held" in refusal(mixed_book([option(factor="VOL")]))
    negative = {"type": "price", "change": "absolute", "levels": {"A": -3}}
    assert "above zero" in refusal(one_asset(factors=negative, positions=[option(rate=0)]))
