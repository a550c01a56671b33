import numpy as np
import pytest

import riskrun
from revaluation_cases import bond, curve, mixed_book, option
from support import codes, figures, refusal, scenario, write_history


@pytest.mark.parametrize(("unit", "scale"), [("decimal", 1), ("percent", 100), ("bp", 1e4)])
def test_a_history_of_negative_rates_in_any_unit(tmp_path, unit, scale):
    rates = -0.004 + np.random.default_rng(0).normal(0, 4e-4, (101, 2)).cumsum(axis=0)
    columns = dict(zip(["2 Yr", "10 Yr"], (scale * rates).T, strict=True))
    group = {"type": "rate", "unit": unit, "history": write_history(tmp_path / "r.csv", columns)}
    group |= {"names": {"S": "2 Yr", "L": "10 Yr"}, "tenors": {"L": 10, "S": 2}}
    held = bond(coupon=0, maturity=4)
    row = figures(scenario(factors=group, positions=[held], methods="historical", window=100))
    left, moved = 4 - 1 / 250, rates[-1] + np.diff(rates, axis=0)
    later = [np.exp(-left * np.interp(left, [2, 10], levels)) for levels in moved]
    assert row["var"] == pytest.approx(1e6 * (np.exp(-4 * rates[-1] @ [0.75, 0.25]) - min(later)))


def test_a_volatility_has_log_changes_and_a_decimal_level(tmp_path):
    columns = {"A": [100, 101, 99], "VIX": [20, 22, 24.2], "unused": [1, 2, 3]}
    history = write_history(tmp_path / "h.csv", columns)
    factors = [
        {"type": "price", "history": history, "names": "A"},
        {"type": "volatility", "unit": "percent", "history": history, "names": "VIX"},
    ]
    held = option(volatility="VIX", rate=0)
    record = riskrun.run(scenario(factors=factors, positions=[held], window=2, reports="factors"))
    row = record.tables["factors"][1]
    assert [row["level"], row["mean"]] == pytest.approx([0.242, np.log(1.1)])


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"tenors": None, "currency": "USD"}, "needs `tenors`"),
        ({"tenors": {"EUR1": 1}}, "EUR5 has no tenor"),
        ({"tenors": {"EUR1": 1, "EUR5": 1}}, "the same tenor"),
        ({"tenors": {"EUR1": 1, "EUR5": 5, "EUR9": 9}}, "EUR9 has no level"),
        ({"names": ["EUR1", "EUR5"], "tenors": {"EUR1": 1, "EUR6": 5}}, "not among `names`"),
    ],
)
def test_a_broken_curve_is_refused(keys, says):
    assert says in refusal(mixed_book([bond()], factors=curve("EUR", {1: 0.02, 5: 0.03}) | keys))


def test_two_curves_for_one_currency_are_refused():
    other = curve("EUR", {1: 0.02}) | {"tenors": {"X": 1}, "levels": {"X": 0.03}}
    assert "the EUR curve already" in refusal(
        mixed_book([bond()], factors=[curve("EUR", {1: 0.02}), other])
    )


def test_a_negative_volatility_names_the_factor():
    factors = {"type": "volatility", "unit": "percent", "levels": {"VOL": -5}}
    assert "the volatility VOL cannot be -5" in refusal(mixed_book(factors=factors))


def test_a_level_in_the_wrong_unit_is_a_warning():
    mapping = mixed_book([bond()], factors=curve("EUR", {2: 3.5}), methods="delta_normal")
    mapping["covariance"] = {"type": "declared", "volatilities": {"EUR2": 5e-4}}
    assert "suspect_unit" in codes(riskrun.run(mapping))
