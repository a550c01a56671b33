import numpy as np
import pytest

import riskrun
from option_cases import quantlib_option
from revaluation_cases import EUR_CURVE, USD_CURVE, curve, run_of
from support import codes, figures, refusal, result, scenario, write_history

RATES = {"EUR": 1.0, "USD": 0.8, "JPY": 0.006}
FACTORS = [
    {"type": "fx", "quote": "direct", "levels": {"USD": 0.8, "JPY": 0.006}},
    curve("EUR", EUR_CURVE),
    curve("USD", USD_CURVE),
    {"type": "volatility", "unit": "percent", "levels": {"VOL": 9}},
]
SIZES = {name: 6e-4 for group in FACTORS[1:3] for name in group["levels"]}
SIZES |= {"USD": 0.006, "JPY": 0.007, "VOL": 0.04}
PAIRS = ["USDJPY", "JPYUSD", "EURUSD", "USDEUR", "EURJPY"]


def book(positions, **keys):
    covariance = {"type": "declared", "volatilities": SIZES, "correlation": 0.3}
    defaults = {"format": 2, "factors": FACTORS, "covariance": covariance}
    return scenario(**(defaults | {"positions": positions, "methods": "delta_normal"} | keys))


def level(pair, rates=RATES):
    return rates[pair[:3]] / rates[pair[3:]]


def option(pair="USDJPY", **keys):
    terms = {"right": "call", "strike": 1.03 * level(pair), "expiry": 2, "quantity": 1e6}
    return {"type": "option", "pair": pair, "volatility": 0.1, "rate": 0.01, **terms, **keys}


def forward(pair="USDJPY", **keys):
    terms = {"amount": 1e6, "strike": 1.03 * level(pair), "maturity": 2, "counter_rate": 0.01}
    return {"type": "fx_forward", "pair": pair, **terms, **keys}


MIXED = [
    *(option(pair, carry_yield=0.04, volatility_factor="VOL") for pair in PAIRS),
    option("EURUSD", rate=None, right="put"),
    option("USDJPY", exercise="american", volatility=None, premium=3.1, carry_yield=0.04),
    option("EURUSD", exercise="american", rate=None, right="put", quantity=-2e6),
    option(pair="USDEUR") | {"pair": None, "factor": "USD"},
    forward(),
    forward("JPYUSD", rate=0.002, counter_rate=None, maturity=0.02),
    forward("EURUSD", counter_rate=None),
    forward("EURJPY", rate=0.02, amount=-3e6),
]


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("exercise", ["european", "american"])
def test_an_option_is_valued_in_the_second_currency(pair, exercise):
    run = run_of(book([option(pair, carry_yield=0.04, exercise=exercise)]))
    spot, names = run.market.spot, run.market.names
    moves = riskrun.Moves(spot, np.random.default_rng(0).normal(0, 0.05, (3, len(names))), 0)
    today = run.book.values(spot)[0]
    found = [today, *(today - run.book.position_losses(moves)[:, 0])]
    for value, levels in zip(found, [spot.levels, *moves.levels], strict=True):
        rates = RATES | dict(zip(names, levels, strict=True))
        terms = "call", level(pair, rates), 1.03 * level(pair), 730, 0.1, 0.01, 0.04
        exact = quantlib_option(*terms, exercise == "american").NPV() * rates[pair[3:]]
        assert value == pytest.approx(1e6 * exact, rel=1e-10 if exercise == "european" else 1e-4)


@pytest.mark.parametrize("method", ["monte_carlo", "delta_normal", "delta_gamma"])
@pytest.mark.parametrize("flat", [None, 0.04])
def test_a_call_less_a_put_is_a_forward(method, flat):
    positions = [option(carry_yield=flat), option(carry_yield=flat, right="put", quantity=-1e6)]
    positions.append(forward(amount=-1e6, rate=flat))
    settings = {"type": method, "paths": 5000} if method == "monte_carlo" else method
    record = riskrun.run(
        book(positions, methods=settings, ageing=True, reports=["var", "positions"])
    )
    for name in ("value", "fx_delta", "dv01", "theta"):
        assert sum(row[name] for row in record.tables["positions"]) == pytest.approx(0, abs=1e-6)
    assert result(record)["var"] == pytest.approx(0, abs=1e-4)


def test_a_forward_at_flat_rates_needs_no_curve():
    positions = [forward(rate=0.04), forward(rate=0.04, strike=None, counter_amount=-1.4e8)]
    positions.append(positions[1] | {"pair": None, "currency": "USD", "counter_currency": "JPY"})
    covariance = {"type": "declared", "volatilities": {"USD": 0.01, "JPY": 0.01}, "correlation": 0}
    run = run_of(book(positions, factors=FACTORS[0], covariance=covariance))
    exact = [8e5 * np.exp(-0.08) - paid * np.exp(-0.02) for paid in (8.24e5, 8.4e5, 8.4e5)]
    assert run.book.values(run.market.spot) == pytest.approx(exact)


def test_derivatives_equal_differences_of_the_profits():
    run = run_of(book(MIXED))
    spot, count = run.market.spot, len(run.market.names)
    sizes = np.array([SIZES[name] for name in run.market.names])
    for batch in run.book.batches:
        held, found = batch.holdings, []
        for kind in (type(held), riskrun.Holdings):
            deltas, gammas = kind.deltas(held, spot), kind.gammas(held, spot)
            first, second = (np.zeros((len(batch.rows), *[count] * order)) for order in (1, 2))
            np.add.at(first, (deltas.positions, deltas.factors), deltas.values)
            np.add.at(second, (gammas.positions, gammas.first, gammas.second), gammas.values)
            found.append((first * sizes, second * np.outer(sizes, sizes)))
        for ours, differenced in zip(*found, strict=True):
            assert ours == pytest.approx(differenced, rel=1e-3, abs=0.01)


@pytest.mark.parametrize("years", [0, 0.04, 3])
def test_netted_and_selected_pricers_agree(years):
    run = run_of(book(MIXED, ageing=True, numerics="original"))
    spot, sizes = run.market.spot, [5 * SIZES[name] for name in run.market.names]
    moves = riskrun.Moves(spot, np.random.default_rng(1).normal(0, sizes, (9, len(sizes))), years)
    each = run.book.position_losses(moves)
    for rows in (range(len(MIXED)), *([row] for row in range(len(MIXED)))):
        netted = run.book.select(rows).revaluation(spot, years)(moves)
        assert netted == pytest.approx(each[:, rows].sum(axis=1), abs=1e-6)


def test_every_method_and_report_takes_them(tmp_path):
    rng, levels = np.random.default_rng(2), {k: v for g in FACTORS for k, v in g["levels"].items()}
    walks = {name: rng.normal(0, size, 560).cumsum() for name, size in SIZES.items()}
    columns = {
        f"close {n}": levels[n] + w - w[-1] if SIZES[n] < 1e-3 else levels[n] * np.exp(w - w[-1])
        for n, w in walks.items()
    }
    history = write_history(tmp_path / "history.csv", columns)
    factors = [
        group | {"history": history, "names": {n: f"close {n}" for n in group["levels"]}}
        for group in FACTORS
    ]
    methods = ["historical", "filtered_historical", "delta_normal", "delta_gamma"]
    methods.append({"type": "monte_carlo", "paths": 2000})
    reports = ["var", "positions", "sensitivities", "contributions"]
    reports.append({"type": "stress", "shocks": {"yen": {"JPY": 0.1}}})
    reports += [{"type": "backtest", "days": 20}, {"type": "capital", "method": "delta_normal"}]
    keys = {"factors": factors, "covariance": "sample", "methods": methods, "reports": reports}
    record = riskrun.run(book(MIXED[:7] + MIXED[8:], **keys))
    found = [row["var"] for row in record.results if row["scope"] == "total"]
    assert found == pytest.approx([found[2]] * 5, rel=0.3)
    assert {"contributions", "stress", "backtest", "capital"} <= record.tables.keys()


def test_a_table_takes_spellings_units_directions_and_contracts_that_end_today(tmp_path):
    (tmp_path / "book.csv").write_text(
        "type,Pair,right,Exercise,strike,expiry,maturity,quantity,amount,volatility,premium,"
        "rate,counter_rate,direction\n"
        "option,USD/JPY,Call,American,137,2,,1,,,3.1,1,,Sell\n"
        "option,usdjpy,put,,140,2024-01-02,,2,,0.1,,1,,B\n"
        "fx_forward,usd-jpy,,,137,,2,,1,,,4,1,short\n"
        "fx_forward,USDJPY,,,130,,2024-01-02,,1,,,,,long\n"
    )
    units = dict.fromkeys(["rate", "counter_rate"], "percent")
    units |= dict.fromkeys(["quantity", "amount"], "millions")
    table = {"path": str(tmp_path / "book.csv"), "units": units}
    record = riskrun.run(book(table, as_of="2024-01-02", reports="positions"))
    exact = [-18_600, 80_000, 8.22e5 * np.exp(-0.02) - 8e5 * np.exp(-0.08), 20_000]
    assert [row["value"] for row in record.tables["positions"]] == pytest.approx(exact)
    assert "matured" in codes(record)


@pytest.mark.parametrize("make", [option, forward])
def test_an_inverted_strike_is_caught(make):
    assert "inverted_strike" in codes(riskrun.run(book([make(strike=1 / 137)])))
    assert "inverted_strike" in codes(riskrun.run(book([make("EURUSD", strike=0.8)])))
    assert not {"inverted_strike", "suspect_unit"} & codes(riskrun.run(book([make()])))


@pytest.mark.parametrize(
    ("held", "says"),
    [
        (option() | {"pair": "USDUSD"}, "'USDUSD' is no pair"),
        (forward() | {"pair": "cable"}, "'cable' is no pair"),
        (option() | {"pair": "USDGBP"}, "no exchange rate for GBP"),
        (option(factor="USD"), "both `factor` and `pair`"),
        (option() | {"pair": None}, "needs a `factor`, or else a `pair`"),
        (option(rate=None), "needs a JPY curve"),
        (forward(counter_rate=None), "give the position a `counter_rate`"),
        (forward(currency="JPY"), "its `pair` makes that USD"),
        (forward(counter_amount=-1e8), "gives its other side twice"),
        (forward(strike=None), "lacks its other side"),
        (forward() | {"pair": None}, "needs a `currency`, or else a `pair`"),
        (forward(rate=0.85), "if it is in percent"),
    ],
)
def test_bad_terms_are_refused(held, says):
    assert says in refusal(book([held]))


def test_a_pair_and_its_inverse_are_one_contract():
    strike = 1.03 * level("USDJPY")
    inverse = option("JPYUSD", right="put", strike=1 / strike, quantity=-1e6 * strike)
    positions = [option(carry_yield=0.04), inverse | {"rate": 0.04, "carry_yield": 0.01}]
    assert figures(book(positions, methods="monte_carlo"))["var"] == pytest.approx(0, abs=1e-4)
