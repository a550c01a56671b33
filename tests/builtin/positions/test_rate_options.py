"""Caps, floors and swaptions against the swaps that they are options on."""

from datetime import date

import numpy as np
import pytest

import riskrun
from rate_cases import RandomTerms, curves_on, rates_scenario
from revaluation_cases import run_of

TODAY = date(2020, 3, 9)
CURVES, POSITIONS = curves_on(TODAY), RandomTerms(TODAY, seed=4).book(each=20)


def without(position, *keys):
    return {key: value for key, value in position.items() if key not in ("id", *keys)}


def cap_less_floor_less_swap(cap):
    day_count = cap.get("day_count", "act/360")
    swap = without(cap, "right", "strike", "normal_volatility") | {"type": "swap"}
    return [
        without(cap) | {"right": "cap"},
        without(cap) | {"right": "floor", "notional": -cap["notional"]},
        swap
        | {"side": "receive", "fixed_rate": cap["strike"]}
        | {"day_count": day_count, "float_day_count": day_count},
    ]


def payer_less_receiver_less_swap(swaption):
    swap = without(swaption, "expiry", "normal_volatility") | {"type": "swap"}
    return [
        without(swaption) | {"side": "pay"},
        without(swaption) | {"side": "receive", "notional": -swaption["notional"]},
        swap | {"side": "receive", "start": swaption["expiry"]},
    ]


@pytest.mark.parametrize(
    ("kind", "parity"),
    [("cap", cap_less_floor_less_swap), ("swaption", payer_less_receiver_less_swap)],
)
def test_parity_holds_today_and_on_every_path(kind, parity):
    positions = [row for one in POSITIONS if one["type"] == kind for row in parity(one)]
    run = run_of(rates_scenario(TODAY, CURVES, positions, ageing=True))
    spot, book = run.market.spot, run.book
    values = book.values(spot).reshape(-1, 3)
    assert np.abs(values[:, 2]).min() > 10
    assert values.sum(axis=1) == pytest.approx(0, abs=1e-6)
    changes = np.random.default_rng(0).normal(0, 0.003, (10, len(spot.levels)))
    for years in (0, 0.04, 2):
        losses = book.position_losses(riskrun.Moves(spot, changes, years))
        assert losses.reshape(10, -1, 3).sum(axis=2) == pytest.approx(0, abs=1e-5)


def test_vega_is_the_derivative_by_every_volatility():
    options = [one for one in POSITIONS if isinstance(one.get("normal_volatility"), float)]

    def table(rise):
        moved = [one | {"normal_volatility": one["normal_volatility"] + rise} for one in options]
        record = riskrun.run(rates_scenario(TODAY, CURVES, moved, reports="positions"))
        return np.array([(row["value"], row["vega"]) for row in record.tables["positions"]]).T

    expected = (table(1e-7)[0] - table(-1e-7)[0]) / 2e-7 / 100
    assert table(0)[1] == pytest.approx(expected, rel=1e-6, abs=1e-4)


def test_without_volatility_a_swaption_is_its_swap_or_nothing():
    swaptions = [one | {"normal_volatility": 0.0} for one in POSITIONS if "expiry" in one]
    rows = [row for one in swaptions for row in payer_less_receiver_less_swap(one)]
    run = run_of(rates_scenario(TODAY, CURVES, [row | {"notional": 1e6} for row in rows]))
    payer, receiver, received = run.book.values(run.market.spot).reshape(-1, 3).T
    assert payer == pytest.approx(np.maximum(-received, 0), abs=1e-6)
    assert receiver == pytest.approx(np.maximum(received, 0), abs=1e-6)
