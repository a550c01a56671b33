import csv
import pickle

import numpy as np
import pytest
from scipy import stats

import riskrun
from revaluation_cases import (
    EVERY_INSTRUMENT,
    FACTORS,
    VOLATILITIES,
    bond,
    forward,
    is_near,
    mixed_book,
    option,
    run_of,
    swap,
    values_of,
)
from support import figures, one_asset, refusal, write_history

METHODS = ["monte_carlo", "historical", "filtered_historical", "delta_normal", "delta_gamma"]


@pytest.fixture(scope="module")
def run():
    return run_of(mixed_book())


@pytest.fixture(scope="module")
def with_history(tmp_path_factory):
    rng, columns = np.random.default_rng(1), {}
    for name, volatility in VOLATILITIES.items():
        walk = rng.normal(0, volatility, 251).cumsum()
        columns[f"close of {name}"] = (
            0.03 + walk if volatility < 1e-3 else 20 + walk if name == "OIL" else np.exp(walk)
        )
    history = write_history(tmp_path_factory.mktemp("data") / "history.csv", columns)
    return [
        {**group, "history": history, "names": {n: f"close of {n}" for n in group["levels"]}}
        for group in FACTORS
    ]


def dense(sparse, *indices, shape):
    array = np.zeros(shape)
    np.add.at(array, (sparse.positions, *indices), sparse.values)
    return array


def test_analytic_derivatives_equal_differences_of_the_profits(run):
    spot, count = run.market.spot, len(run.market.names)
    for batch in run.book.batches:
        held, shape = batch.holdings, (len(batch.rows), count, count)
        deltas = [
            dense(d, d.factors, shape=shape[:2])
            for d in (held.deltas(spot), riskrun.Holdings.deltas(held, spot))
        ]
        assert deltas[0] == pytest.approx(deltas[1], rel=1e-6, abs=1e-4)
        gammas = [
            dense(g, g.first, g.second, shape=shape)
            for g in (held.gammas(spot), riskrun.Holdings.gammas(held, spot))
        ]
        for ours, differenced in zip(*gammas, strict=True):
            assert ours == pytest.approx(differenced, rel=1e-4, abs=1e-4 * np.abs(ours).max())


@pytest.mark.parametrize("years", [0, 0.04, 1.3])
def test_netted_selected_and_pickled_pricers_agree(run, years):
    spot, book = run.market.spot, run.book
    sizes = np.array([VOLATILITIES[name] for name in run.market.names])
    moves = riskrun.Moves(
        spot, 5 * sizes * np.random.default_rng(2).normal(size=(50, len(sizes))), years
    )
    each = book.position_losses(moves)
    netted = pickle.loads(pickle.dumps(book.revaluation(spot, years)))
    assert netted(moves) == pytest.approx(each.sum(axis=1), abs=1e-6)
    for row in range(len(book.positions)):
        assert book.select([row]).revaluation(spot, years)(moves) == pytest.approx(
            each[:, row], abs=1e-6
        )


def test_an_instant_move_is_the_change_in_value(run):
    spot, book = run.market.spot, run.book.select(range(5, len(EVERY_INSTRUMENT)))
    moves = riskrun.Moves(spot, np.random.default_rng(3).normal(0, 0.01, (1, len(spot.levels))), 0)
    later = book.values(riskrun.Spot(moves.levels[0], spot.is_log))
    assert book.position_losses(moves)[0] == pytest.approx(book.values(spot) - later, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_position_and_its_opposite_have_no_risk(method, with_history):
    sizes = ("amount", "counter_amount", "quantity", "notional")
    opposites = [{k: -v if k in sizes else v for k, v in held.items()} for held in EVERY_INSTRUMENT]
    settings = {"type": method, "paths": 5000} if method == "monte_carlo" else method
    keys = {"factors": with_history, "methods": settings, "horizons": 10}
    assert figures(mixed_book(**keys))["var"] > 1e4
    row = figures(mixed_book(EVERY_INSTRUMENT + opposites, **keys))
    assert [row["var"], row["es"]] == pytest.approx([0, 0], abs=1e-6)


def test_one_table_holds_every_instrument_in_any_case(tmp_path):
    held = [*EVERY_INSTRUMENT, option(expiry="2025-03-21"), bond(maturity="2031-02-15")]
    loud = [
        {k: v.upper() if k in ("type", "right", "side") else v for k, v in p.items()} for p in held
    ]
    with (tmp_path / "book.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for p in held for key in p)))
        writer.writeheader()
        writer.writerows(loud)
    from_table = values_of(str(tmp_path / "book.csv"), as_of="2024-01-02")
    assert from_table == pytest.approx(values_of(held, as_of="2024-01-02"))


@pytest.mark.parametrize("term", [0, -0.5, "2024-01-02", "2023-12-15"])
def test_an_expired_contract_is_refused_by_name(term):
    held = [option(id="a", expiry=term)]
    held += [
        make(id=name, maturity=term) for make, name in ((bond, "b"), (swap, "c"), (forward, "d"))
    ]
    message = refusal(mixed_book(held, as_of="2024-01-02"))
    assert all(f"'{name}' has expired" in message for name in "abcd")


def test_a_short_future_is_worth_nothing_and_loses_on_a_rise():
    held = {"type": "future", "factor": "A", "quantity": -4, "multiplier": 50}
    assert values_of([held]) == [0]
    row = figures(one_asset(positions=[held]))
    assert is_near(row, 200 * 100 * np.expm1(0.02 * stats.norm.ppf(0.99)))


def test_sensitivities_of_linear_positions():
    held = [
        {"factor": "B", "quantity": 100},
        {"type": "future", "factor": "OIL", "quantity": 100},
        bond(currency="USD", coupon=0, maturity=5),
    ]
    record = riskrun.run(mixed_book(held, methods="delta_normal", reports="positions"))
    names = ("delta", "fx_delta", "gamma", "vega", "dv01")
    found = [[row[name] for name in names] for row in record.tables["positions"]]
    zero = 0.8e6 * np.exp(-0.2)
    exact = [[40, 40, 0, 0, 0], [16, 0, 0, 0, 0], [0, zero / 100, 0, 0, -5e-4 * zero]]
    assert np.array(found) == pytest.approx(np.array(exact))
