"""Histories in another unit than the scenario says, and odd ones that are right."""

import numpy as np
import pytest

import riskrun
from history_cases import holding, normal_var, prices, walk
from support import codes, figures, refusal, write_history

NOISE = np.random.default_rng(0).standard_normal(251)


@pytest.fixture
def returns(tmp_path):
    def book(numbers, values="returns", **keys):
        path = write_history(tmp_path / "r.csv", {"A": numbers})
        return holding(prices(path, values=values, **keys), "A")

    return book


def test_returns_in_percent(returns):
    levels = walk(251)
    simple, logs = 100 * (levels[1:] / levels[:-1] - 1), 100 * np.diff(np.log(levels))
    for numbers, values in ((simple, "returns"), (logs, "log_returns")):
        found = figures(returns(numbers, values, unit="percent"))
        assert found["var"] == pytest.approx(normal_var(levels))


@pytest.mark.parametrize("values", ["returns", "log_returns"])
@pytest.mark.parametrize("deviation", [0.15, 1.0])
def test_returns_that_look_like_percent_are_refused_with_the_key(returns, values, deviation):
    assert "`unit: percent`" in refusal(returns(deviation * NOISE, values))


def test_decimals_that_are_called_percent_are_refused_but_cash_is_not(returns):
    assert "leave `unit` out" in refusal(returns(0.01 * NOISE, unit="percent"))
    assert not riskrun.run(returns(0.012 + 0.002 * NOISE, unit="percent")).warnings
    assert "`unit` is for returns" in refusal(returns(walk(251), "levels", unit="percent"))


@pytest.fixture
def bond(tmp_path):
    def book(currency, unit, level, move):
        rates = level + move * (NOISE.cumsum() - NOISE.sum())
        path = write_history(tmp_path / "y.csv", {"Y2": rates})
        curve = {"type": "rate", "unit": unit, "history": path, "tenors": {"Y2": 2}}
        zero = {"type": "bond", "currency": currency, "notional": 1e6, "coupon": 0, "maturity": 2}
        return holding(curve, positions=[zero], currency=currency)

    return book


@pytest.mark.parametrize(
    ("currency", "level", "move"),
    [
        ("USD", 4.3, 0.05),
        ("USD", 0.45, 0.02),
        ("USD", 0.1, 0.008),
        ("EUR", -0.5, 0.02),
        ("JPY", 0.05, 0.005),
        ("TRY", 45, 0.5),
        ("ARS", 110, 1),
    ],
)
def test_a_curve_is_ordinary_in_its_own_unit_alone(bond, currency, level, move):
    for unit, times in (("percent", 1), ("decimal", 0.01), ("bp", 100)):
        book = bond(currency, unit, level * times, move * times)
        assert "suspect_unit" not in codes(riskrun.run(book))
    assert "`unit: decimal`" in refusal(bond(currency, "percent", level / 100, move / 100))
    message = refusal(bond(currency, "decimal", level, move))
    assert "`unit: percent`" in message
    assert "{suspect_unit: [Y2]}" in message


def test_a_new_doubt_does_not_stop_format_1(bond):
    def book(level):
        return {**bond("USD", "decimal", level, 0.02), "format": 1, "fail_on": "suspect_unit"}

    assert "suspect_unit" in codes(riskrun.run(book(0.45)))
    assert "`fail_on` lists suspect_unit" in refusal(book(4.3))


@pytest.mark.parametrize(
    ("underlying", "percent", "is_ordinary"),
    [
        ("DKK", 0.3, True),
        ("USD", 0.12, False),
        ("A", 0.6, False),
        ("A", 25, True),
        ("A", 900, False),
    ],
)
def test_an_implied_volatility_is_judged_by_its_underlying(underlying, percent, is_ordinary):
    group = {"type": "price"} if underlying == "A" else {"type": "fx", "quote": "direct"}
    implied = {"type": "volatility", "unit": "percent", "levels": {"V": percent}}
    call = {"type": "option", "factor": underlying, "right": "call", "strike": 1, "expiry": 1}
    call |= {"quantity": 1, "volatility": "V", "rate": 0.02, "carry_yield": 0.02}
    book = holding(
        [group | {"levels": {underlying: 1}}, implied],
        positions=[call],
        covariance={"type": "declared", "volatilities": {underlying: 0.001, "V": 0.02}},
        allow="all",
    )
    assert ("suspect_unit" not in codes(riskrun.run(book))) == is_ordinary


def test_a_normal_volatility_of_45_bp_is_ordinary(tmp_path):
    path = write_history(tmp_path / "v.csv", {"A": walk(251), "V": walk(251, seed=1, level=45)})
    normal = {"type": "volatility", "unit": "bp", "history": path, "names": ["V"]}
    assert not riskrun.run(holding([prices(path), normal], "A")).warnings
