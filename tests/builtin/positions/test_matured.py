"""A contract that ends today is the cash that it pays."""

import pytest
from scipy import stats

import riskrun
from support import codes, refusal

TODAY = "2024-03-15"
OPTION = {"type": "option", "factor": "A", "strike": 90, "quantity": 3, "multiplier": 10}
OPTION |= {"volatility": 0.2, "expiry": TODAY}
FIXED = {"currency": "GBP", "notional": 1000, "frequency": 2, "maturity": TODAY}
SWAP = {"type": "swap", **FIXED, "fixed_rate": 0.03, "fixing": 0.05}
FORWARD = {"type": "fx_forward", "currency": "GBP", "amount": 100, "maturity": TODAY}


def book(position, **keys):
    return {
        "format": 2,
        "name": "matured",
        "currency": "USD",
        "as_of": TODAY,
        "factors": [
            {"type": "price", "levels": {"A": 100}, "currency": "GBP"},
            {"type": "fx", "quote": "direct", "levels": {"GBP": 1.25}},
        ],
        "covariance": {"type": "declared", "volatilities": {"A": 0.02, "GBP": 0.01}},
        "positions": [position],
        "methods": ["delta_normal", "delta_gamma", "monte_carlo"],
        "reports": ["positions", "contributions", {"type": "stress", "shocks": {"s": {"A": -0.5}}}],
        **keys,
    }


@pytest.mark.parametrize(
    ("position", "pounds", "dollars"),
    [
        (OPTION | {"right": "call"}, 300, 0),
        (OPTION | {"right": "put", "strike": 120, "direction": "sell", "expiry": 0}, -600, 0),
        (OPTION | {"right": "put"}, 0, 0),
        ({"type": "bond", **FIXED, "coupon": 0.04}, 1020, 0),
        (SWAP | {"side": "pay"}, 50 * 182 / 360 - 15, 0),
        (SWAP | {"side": "receive", "maturity": 0}, -10, 0),
        (FORWARD | {"strike": 1.2}, 100, -120),
        (FORWARD | {"counter_currency": "USD", "counter_amount": 120, "direction": "S"}, -100, 120),
    ],
)
def test_only_its_currency_can_move_it(position, pounds, dollars):
    record = riskrun.run(book(position))
    assert codes(record) == {"matured"}
    assert record.tables["positions"][0]["value"] == pytest.approx(1.25 * pounds + dollars)
    exact = stats.norm.ppf(0.99) * 0.01 * 1.25 * abs(pounds)
    assert [row["var"] for row in record.results] == pytest.approx([exact] * 6, rel=0.02)
    assert record.results[0]["var"] == pytest.approx(exact)
    assert record.tables["stress"][0]["loss"] == 0


def test_what_cannot_be_settled_is_refused():
    call = OPTION | {"right": "call"}
    assert "set `matured: settle`" in refusal(book(call, format=1))
    assert "has expired" in refusal(book(call | {"expiry": "2024-03-14"}))
    assert "give its `fixing`" in refusal(book(SWAP | {"side": "pay", "fixing": None}))
