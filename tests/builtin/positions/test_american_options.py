import numpy as np
import pytest
from scipy import stats

import riskrun
from option_cases import american_by_tree, american_value, quantlib_option, random_terms
from revaluation_cases import USD_CURVE, black_scholes, is_near, mixed_book, option, run_of
from riskrun_builtin.kernels.american import American
from support import codes, figures, one_asset, refusal

KEYS = ("right", "price", "strike", "days", "volatility", "rate", "carry_yield")


def written(terms, **keys):
    keys = {"exercise": "american", "quantity": 1, **dict(zip(KEYS, terms, strict=True)), **keys}
    del keys["price"]
    return option(expiry=keys.pop("days") / 365, **keys)


def rows_of(positions):
    keys = {"methods": "delta_normal", "reports": "positions"}
    return riskrun.run(one_asset(positions=positions, **keys)).tables["positions"]


def assert_accurate(found, exact, strikes):
    allowed = np.maximum(5e-4 * np.abs(exact), 1e-6 * np.array(strikes))
    assert (np.abs(np.array(found) - exact) / allowed).max() < 0.5


def test_random_options_match_quantlib():
    rng = np.random.default_rng(0)
    book = [random_terms(rng) for _ in range(120)]
    values = [row["value"] for row in rows_of([written(terms) for terms in book])]
    assert_accurate(values, [american_value(*t) for t in book], [t[2] for t in book])


def test_two_boundaries_match_a_tree():
    rng, early = np.random.default_rng(1), 0
    for sign in [1, -1] * 15:
        high = -rng.uniform(0.001, 0.02)
        rate, carry = (high, high - rng.uniform(0.002, 0.03))[::-sign]
        price = 100 * (carry / rate) ** -rng.uniform(0, 0.9) if rng.random() < 0.5 else 100 + sign
        terms = (sign, price, 100, rng.uniform(0.1, 8), rng.uniform(0.04, 0.25), rate, carry)
        exact = american_by_tree(*terms)
        ours = American(*(np.array([x], float) for x in (sign, *terms[2:])))
        assert_accurate(ours.values(np.array([price], float)), exact, 100)
        early += exact > 1.002 * black_scholes(*terms)
    assert early > 10


@pytest.mark.parametrize("volatility", [0, 1e-5])
def test_no_volatility_leaves_the_best_day_to_exercise(volatility):
    rng, times = np.random.default_rng(2), np.linspace(0, 10, 20_001)[:, None]
    sign, strike = rng.choice([1.0, -1.0], 80), rng.uniform(30, 300, 80)
    rate, carry = rng.uniform(-0.04, 0.1, (2, 80))
    gains = sign * (100 * np.exp(-carry * times) - strike * np.exp(-rate * times))
    options = American(sign, strike, np.full(80, 10.0), np.full(80, volatility), rate, carry)
    assert_accurate(options.values(np.full(80, 100.0)), gains.max(axis=0, initial=0), strike)


@pytest.mark.parametrize(("right", "strike"), [("put", 95), ("put", 120), ("call", 85)])
def test_sensitivities_match_differences_of_quantlib(right, strike):
    def value(price=100, volatility=0.3, rate=0.05):
        return american_value(right, price, strike, 300, volatility, rate, 0.04)

    (row,) = rows_of([written((right, 100, strike, 300, 0.3, 0.05, 0.04))])
    exact = {
        "delta": (value(100.1) - value(99.9)) / 0.2,
        "gamma": (value(100.5) + value(99.5) - 2 * value()) / 0.25,
        "vega": (value(volatility=0.301) - value(volatility=0.299)) * 5,
        "dv01": (value(rate=0.0501) - value(rate=0.0499)) / 2,
    }
    assert {name: row[name] for name in exact} == pytest.approx(exact, rel=2e-3)


def test_a_put_that_is_exercised_at_once_is_a_short_share():
    (row,) = rows_of([written(("put", 100, 200, 300, 0.2, 0.05, 0))])
    found = [row[name] for name in ("value", "delta", "gamma", "vega", "dv01", "theta")]
    assert found == pytest.approx([100, -1, 0, 0, 0, 0], abs=1e-8)


def test_each_path_has_its_own_rate_volatility_and_currency():
    held = option(factor="B", right="put", exercise="American", strike=58, expiry=3, quantity=1)
    run = run_of(mixed_book([held | {"volatility_factor": "VOL"}]))
    names, spot = run.market.names, run.market.spot
    changes = np.random.default_rng(3).normal(0, np.where(spot.is_log, 0.2, 0.03), (20, len(names)))
    moves = riskrun.Moves(spot, changes, 0.2)
    later = run.book.values(spot)[0] - run.book.position_losses(moves)[:, 0]
    for found, path in zip(later, moves.levels, strict=True):
        level = dict(zip(names, path, strict=True))
        rate = np.interp(2.8, list(USD_CURVE), [level["USD1"], level["USD5"]])
        exact = american_value("put", level["B"], 58, 1022, 1.2 * level["VOL"], rate, 0)
        assert_accurate(found / level["USD"], exact, 58)


def test_an_expiry_inside_the_horizon_pays_the_intrinsic_value():
    terms = ("put", 100, 99, 7, 0.3, 0.05, 0)
    row = figures(one_asset(positions=[written(terms, quantity=-1000)], horizons=10))
    payoff = 99 - 100 * np.exp(0.02 * np.sqrt(10) * stats.norm.ppf(0.01))
    assert is_near(row, 1000 * (payoff - american_value(*terms)))


def test_below_zero_a_call_is_worthless_and_a_put_is_exercised():
    options = American(*np.array([[1, 19, 0.5, 0.3, 0.04, 0.02], [-1, 19, 0.5, 0.3, 0.04, 0]]).T)
    assert options.values(np.array([-37.0, -37.0])) == pytest.approx([0, 56], abs=1e-12)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_a_premium_gives_back_its_volatility(exercise):
    rng, book, volatilities = np.random.default_rng(4), [], []
    while len(book) < 60:
        terms = random_terms(rng)
        premium, more = (
            quantlib_option(*terms[:4], v, *terms[5:], exercise == "american").NPV()
            for v in (terms[4], 0.9 * terms[4])
        )
        if premium - more > 5e-3 * premium + 1e-4:
            book.append(written(terms, exercise=exercise, volatility=None, premium=premium))
            volatilities.append(terms[4])
    run = run_of(one_asset(positions=book))
    assert run.book.values(run.market.spot) == pytest.approx([p["premium"] for p in book], rel=1e-9)
    found = run.book.batches[0].holdings.terms.volatility
    assert found == pytest.approx(volatilities, rel=2e-3 if exercise == "american" else 1e-9)


def test_a_volatility_factor_moves_the_implied_volatility_in_proportion():
    premium = black_scholes(-1, 100, 90, 0.5, 0.3, 0.03)
    held = option(right="put", strike=90, rate=0.03, volatility=None, premium=premium)
    stress = {"type": "stress", "worst_days": 0, "shocks": {"fear": {"VOL": 0.5}}}
    mapping = mixed_book([held | {"volatility_factor": "vol"}], reports=[stress, "positions"])
    tables = riskrun.run(mapping | {"methods": "delta_normal"}).tables
    gain = black_scholes(-1, 100, 90, 0.5, 0.45, 0.03) - premium
    assert tables["stress"][0]["loss"] == pytest.approx(-1000 * gain)
    vega = 100 * stats.norm.pdf((np.log(100 / 90) + 0.0375) / 0.3 / 0.5**0.5) * 0.5**0.5
    assert tables["positions"][0]["vega"] == pytest.approx(10 * vega)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"premium": 17}, "'x' has a `premium` of 17, below its intrinsic value of 17.0372"),
        ({"premium": 19, "exercise": "american"}, "below its intrinsic value of 20 "),
        ({"premium": 20, "exercise": "american"}, "implies no volatility; give a `volatility`"),
        ({"premium": 0, "strike": 50}, "implies no volatility"),
        ({"premium": 118}, "upper bound is 117.037; write the price for one unit"),
        ({"premium": 2200, "exercise": "american"}, "upper bound is 120;"),
        ({"premium": 100, "right": "call"}, "upper bound is 100;"),
        ({"premium": -22}, "make the `quantity` of a written option negative"),
        ({"premium": 22, "volatility": 0.2}, "both `volatility` and `premium`; keep one"),
        ({}, "needs a `volatility`, or else a `premium`"),
        ({"premium": 22, "volatility_factor": "A"}, "takes its volatility from A"),
        ({"volatility": "VOL", "volatility_factor": "VOL"}, "already moves with VOL"),
        ({"premium": 22, "exercise": "bermudan"}, "american"),
    ],
)
def test_bad_terms_are_refused(keys, says):
    held = option(id="x", right="put", strike=120, rate=0.05, volatility=None) | keys
    assert says in refusal(one_asset(positions=[held]))


@pytest.mark.parametrize(("premium", "warns"), [(0.05, True), (5, False), (95, True)])
def test_a_premium_in_another_unit_is_suspect(premium, warns):
    held = option(rate=0, volatility=None, premium=premium)
    record = riskrun.run(one_asset(positions=[held], methods="delta_normal"))
    assert ("suspect_unit" in codes(record)) == warns
