"""The ways of repricing a random book of dated instruments must all agree."""

import pickle
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import riskrun
from quantlib_rates import ACT_365, Contract, Market
from rate_cases import TYPES, RandomTerms, curves_on, levels_of, rates_scenario
from revaluation_cases import run_of

TODAY, EACH = date(2023, 5, 31), 25
POSITIONS = RandomTerms(TODAY, seed=1).book(EACH)
AGES = [0, 1 / 250, 92 / 365, 1.3]
"""In the third, some payments fall on the horizon itself."""


@pytest.fixture(scope="module", params=["par", "zero"])
def curves(request):
    return curves_on(TODAY, request.param)


@pytest.fixture(scope="module")
def run(curves):
    return run_of(rates_scenario(TODAY, curves, POSITIONS, ageing=True))


def large_moves(spot, years, paths=20):
    rng = np.random.default_rng(2)
    changes = rng.normal(0, 0.01, (paths, 1)) + rng.normal(0, 0.002, (paths, len(spot.levels)))
    return riskrun.Moves(spot, np.where(spot.is_log, 20, 1) * changes, years)


def holdings_of(run, kind):
    return next(batch.holdings for batch in run.book.batches if batch.type.type_name() == kind)


def dense(found, *indices, factors):
    array = np.zeros((EACH, *[factors] * len(indices)))
    np.add.at(array, (found.positions, *indices), found.values)
    return array


@pytest.mark.parametrize("years", AGES)
def test_the_netted_book_loses_what_its_positions_do_also_once_pickled(run, years):
    moves = large_moves(run.market.spot, years)
    netted = pickle.loads(pickle.dumps(run.book.revaluation(moves.spot, years)))
    assert netted(moves) == pytest.approx(run.book.position_losses(moves).sum(axis=1), abs=1e-4)


def test_an_instant_move_is_the_change_in_value(run):
    spot, book = run.market.spot, run.book
    moves = large_moves(spot, 0, paths=4)
    later = [book.values(riskrun.Spot(levels, spot.is_log)) for levels in moves.levels]
    assert book.position_losses(moves) == pytest.approx(book.values(spot) - later, abs=1e-5)


def test_pricers_follow_the_market_that_they_are_given(run):
    """A backtest asks one book for its losses in many markets, so nothing stale may be kept."""
    book, today = run.book, run.market.spot
    for levels in large_moves(today, 0, paths=2).levels:
        spot = riskrun.Spot(levels, today.is_log)
        back = np.where(spot.is_log, np.log(np.abs(today.levels / levels)), today.levels - levels)
        moves, expected = riskrun.Moves(spot, back[None], 0), book.values(spot) - book.values(today)
        assert book.position_losses(moves)[0] == pytest.approx(expected, abs=1e-5)
        assert book.revaluation(spot, 0)(moves)[0] == pytest.approx(expected.sum(), abs=1e-4)


def aged_value(contract, years):
    """By the rules under "Ageing" in docs/pricing.md, one of QuantLib's flows at a time."""
    market, total = contract.market, 0.0
    spread = contract.spread.value() + market.levels.get(contract.keys.get("spread_factor"), 0)
    forward = contract.forward_curve.discount
    for flow in contract.flows():
        amount, coupon = flow.amount(), ql.as_floating_rate_coupon(flow)
        end = ACT_365.yearFraction(market.today, flow.date()) - years
        if coupon and (coupon.accrualStartDate() > market.today or contract.keys["overnight"]):
            reset = max(ACT_365.yearFraction(market.today, coupon.accrualStartDate()), 0)
            start, margin = (
                reset - years,
                coupon.nominal() * coupon.spread() * coupon.accrualPeriod(),
            )
            notional = (amount - margin + coupon.nominal()) * forward(end + years) / forward(reset)
            if end < 1e-9:
                interest = 1 / forward(end - start) - 1
            elif start < 0:
                interest = (1 / forward(end) - 1) * (end - start) / end
            else:
                interest = forward(start) / forward(end) - 1
            amount = notional * (1 + interest) - coupon.nominal() + margin
        total += amount * contract.curve.discount(max(end, 0)) * np.exp(-spread * max(end, 0))
    return total * market.levels.get(contract.keys["currency"], 1)


def test_aged_flows_are_priced_as_the_docs_say(run, curves):
    market, rows = Market(TODAY, curves, levels_of(curves)), range(0, 4 * EACH, 2)
    contracts = [Contract(POSITIONS[row], market) for row in rows]
    today = np.array([contract.value() for contract in contracts])
    for years in AGES[1:]:
        moves = large_moves(run.market.spot, years, paths=1)
        market.move_to(dict(zip(run.market.names, moves.levels[0], strict=True)))
        expected = today - [aged_value(contract, years) for contract in contracts]
        assert run.book.select(rows).position_losses(moves)[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("kind", TYPES)
def test_exact_derivatives_equal_central_differences(run, kind):
    spot, held, count = run.market.spot, holdings_of(run, kind), len(run.market.names)
    steps = np.diag(np.where(spot.is_log, 1e-4, 2e-6))
    rises = [held.profits(riskrun.Moves(spot, sign * steps, 0)) for sign in (1, -1)]
    found = held.deltas(spot)
    expected = (rises[0] - rises[1]).T / (2 * steps.diagonal())
    assert dense(found, found.factors, factors=count) == pytest.approx(expected, rel=1e-5, abs=0.05)

    first, second = 5 * steps[:, None], 5 * steps[None]
    corners = [
        a * b * held.profits(riskrun.Moves(spot, (a * first + b * second).reshape(-1, count), 0))
        for a in (1, -1)
        for b in (1, -1)
    ]
    # Per step, so that those by a currency or a volatility weigh as much as those by rates.
    differenced, found = sum(corners).T.reshape(EACH, count, count), held.gammas(spot)
    sizes = np.outer(10 * steps.diagonal(), 10 * steps.diagonal())
    ours = dense(found, found.first, found.second, factors=count) * sizes
    tolerance = 1e-4 * np.abs(ours).max(axis=(1, 2), keepdims=True) + 2e-8
    assert (np.abs(ours - differenced) <= tolerance).all()


@pytest.mark.parametrize("kind", TYPES)
def test_rows_may_be_selected_in_any_order(run, kind):
    spot, held, count = run.market.spot, holdings_of(run, kind), len(run.market.names)
    rows, moves = np.random.default_rng(3).permutation(EACH)[:9], large_moves(spot, 0.3)
    profits = held.profits(moves)[:, rows]
    chosen = pickle.loads(pickle.dumps(held.select(rows)))
    assert chosen.values(spot) == pytest.approx(held.values(spot)[rows], abs=1e-6)
    assert chosen.profits(moves) == pytest.approx(profits, abs=1e-5)
    assert chosen.netted(spot, 0.3)(moves) == pytest.approx(profits.sum(axis=1), abs=1e-5)
    assert chosen.select(np.array([4])).profits(moves) == pytest.approx(profits[:, [4]], abs=1e-5)
    own, every = (
        dense(d, d.factors, factors=count) for d in (chosen.deltas(spot), held.deltas(spot))
    )
    assert own[: len(rows)] == pytest.approx(every[rows], abs=1e-6)
    for name, values in held.sensitivities(spot).items():
        assert chosen.sensitivities(spot)[name] == pytest.approx(values[rows], abs=1e-6)
