"""Under `numerics: fast`, against each option's own formula on every path."""

import pickle
from functools import cache

import numpy as np
import pytest

import riskrun
from revaluation_cases import VOLATILITIES, mixed_book, option, run_of
from riskrun_builtin.pricing import european_netting
from support import figures

UNDERLYINGS = {
    "flat": (100, {"rate": 0.03, "carry_yield": 0.01}),
    "foreign, with a volatility factor": (50, {"factor": "B", "rate": 0.05, "volatility": "VOL"}),
    "on a curve": (100, {}),
    "a pair on two curves": (1.25, {"factor": None, "pair": "EURUSD"}),
    "everything moves": (0.8, {"factor": "USD", "volatility_factor": "VOL"}),
    "absolute changes": (20, {"factor": "OIL", "rate": 0.02}),
    "two boundaries": (100, {"rate": -0.005, "carry_yield": -0.02}),
}


@pytest.fixture(autouse=True)
def _small_books_are_netted(monkeypatch):
    monkeypatch.setattr(european_netting, "_FEWEST_TABULATED", {False: (2, 2), True: (2, 2)})
    monkeypatch.setattr(european_netting, "_FEWEST_PAYOFFS", (2, 2))


@cache
def options_on(name, count, exercise):
    """Some expire within ten days, some just after, and some have no volatility."""
    rng, (level, keys) = np.random.default_rng(count), UNDERLYINGS[name]
    return [
        option(
            right=str(rng.choice(["call", "put"])),
            strike=level * rng.uniform(0.85, 1.15),
            expiry=[1.5, 0.3, 0.02, 0.0401, 0.047, 0.3][at % 6],
            volatility=0 if at % 7 == 5 else rng.uniform(0.1, 0.5),
            quantity=rng.normal(0, 1e4) / level,
            exercise=exercise,
        )
        | keys
        for at in range(count)
    ]


def fast_run(positions):
    return run_of(mixed_book(positions, numerics="fast"))


def moves_of(run, paths, years):
    """The first does not move, and the last few move far beyond any table."""
    sizes = [3 * VOLATILITIES[name] for name in run.market.names]
    changes = np.random.default_rng(0).normal(0, sizes, (paths, len(sizes)))
    changes[0], changes[-6:] = 0, changes[-6:] * 30
    return riskrun.Moves(run.market.spot, changes, years)


@pytest.mark.parametrize("years", [0, 0.04])
@pytest.mark.parametrize("name", UNDERLYINGS)
def test_european_options_are_netted_to_a_billionth_of_their_strikes(name, years):
    positions = options_on(name, 84, "european")
    run = fast_run(positions)
    moves, strikes = (
        moves_of(run, 2000, years),
        sum(abs(p["quantity"]) * p["strike"] for p in positions),
    )
    netted = run.book.revaluation(moves.spot, years)(moves)
    exact = run.book.position_losses(moves).sum(axis=1)
    assert netted == pytest.approx(exact, rel=1e-9, abs=1e-9 * strikes)


@pytest.mark.parametrize("name", UNDERLYINGS)
def test_american_options_keep_their_accuracy_netted_and_apart(name):
    positions = options_on(name, 6, "american")
    run = fast_run(positions)
    changes = moves_of(run, 64, 0.04).changes
    few, many = (riskrun.Moves(run.market.spot, np.tile(changes, (n, 1)), 0.04) for n in (1, 16))
    exact = run.book.position_losses(few)
    strikes = np.array([abs(p["quantity"]) * p["strike"] for p in positions])
    allowed = np.maximum(2e-4 * np.abs(run.book.values(few.spot) - exact), 5e-7 * strikes)
    assert (np.abs(run.book.position_losses(many)[:64] - exact) <= allowed).all()
    netted = run.book.revaluation(few.spot, 0.04)(few)
    assert (np.abs(netted - exact.sum(axis=1)) <= allowed.sum(axis=1)).all()


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("left", [0, 1e-6, 1e-3, 0.01])
def test_a_tight_butterfly_is_seen_beside_long_options(exercise, left):
    terms = {"rate": 0.05, "right": "put", "exercise": exercise}
    positions = [option(**terms, expiry=2, strike=strike, quantity=1) for strike in (90, 110)]
    positions += [
        option(**terms, expiry=0.04 + left, strike=strike, quantity=quantity)
        for strike, quantity in ((103.2, 100), (103.3, -200), (103.4, 100))
    ]
    run = fast_run(positions)
    prices = np.concatenate([[103.2, 103.3, 103.4], np.linspace(102, 105, 301)])
    changes = np.zeros((len(prices), len(run.market.names)))
    changes[:, run.market.index("A")] = np.log(prices / 100)
    moves = riskrun.Moves(run.market.spot, changes, 0.04)
    exact = run.book.position_losses(moves).sum(axis=1)
    allowed = 4e-5 if exercise == "european" else 0.04
    assert run.book.revaluation(moves.spot, 0.04)(moves) == pytest.approx(exact, abs=allowed)


def mixed():
    europeans = [
        held for name in list(UNDERLYINGS)[:5] for held in options_on(name, 30, "european")
    ]
    return [
        *europeans,
        *options_on("flat", 6, "american"),
        *options_on("on a curve", 2, "american"),
    ]


def test_a_path_is_worth_the_same_in_any_block():
    run = fast_run(mixed())
    moves = moves_of(run, 300, 0.04)
    pricer = run.book.revaluation(moves.spot, 0.04)
    whole, copied = pricer(moves), pickle.loads(pickle.dumps(pricer))
    blocks = [moves.part(*ends) for ends in ((0, 1), (1, 17), (17, 299), (299, 300))]
    backwards = np.concatenate([copied(block) for block in blocks[::-1]][::-1])
    np.testing.assert_array_equal(backwards, np.concatenate([pricer(block) for block in blocks]))
    # NumPy adds up a block of one path in another order, but no worker chooses a block's size.
    np.testing.assert_allclose(backwards, whole, rtol=0, atol=1e-13 * np.abs(whole).max())


def test_threads_change_no_digit_and_the_figures_are_those_of_direct_pricing():
    method = {"type": "monte_carlo", "paths": 20_000, "sampler": "plain"}
    mapping = mixed_book(mixed()[:-2], methods=method, horizons=10, numerics="fast")
    one, three = (figures(mapping, workers=workers) for workers in (1, 3))
    direct = figures(mapping | {"numerics": "original"})
    for measure in ("var", "es"):
        assert one[measure] == three[measure] != direct[measure]
        assert one[measure] == pytest.approx(direct[measure], rel=1e-5)
