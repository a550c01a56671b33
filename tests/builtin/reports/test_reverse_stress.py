import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import norm

import riskrun
from daily_cases import column
from support import refusal, scenario

OPTION = {"type": "option", "expiry": 0.05, "volatility": 0.2, "rate": 0}


def book(positions, matrix, *losses, change="log"):
    names = [f"F{at}" for at in range(len(matrix))]
    return scenario(
        factors={"type": "price", "change": change, "levels": dict.fromkeys(names, 100)},
        positions=positions,
        covariance={"type": "declared", "names": names, "matrix": np.array(matrix).tolist()},
        methods="delta_normal",
        reports={"type": "stress", "reverse": list(losses)},
    )


def solved(source):
    tables = riskrun.run(source).tables
    return tables["reverse_stress"][0], np.array([r["change"] for r in tables["reverse_moves"]])


def options(legs):
    keys = "factor", "right", "strike", "quantity"
    return [OPTION | dict(zip(keys, (f"F{at}", *leg), strict=True)) for at, *leg in legs]


def loss_of(legs, changes):
    """By Black and Scholes, for rows of log changes."""

    def value(spots):
        total, spread = 0, 0.2 * np.sqrt(0.05)
        for at, right, strike, quantity in legs:
            spot, sign = spots[..., at], 1 if right == "call" else -1
            d1 = np.log(spot / strike) / spread + spread / 2
            price = spot * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - spread))
            total += quantity * sign * price
        return total

    return value(np.full(changes.shape[-1], 100.0)) - value(100 * np.exp(changes))


@pytest.mark.parametrize(("factors", "rank"), [(1, 1), (3, 3), (60, 60), (12, 4)])
def test_a_linear_book_moves_along_the_covariance_times_its_exposures(factors, rank):
    rng = np.random.default_rng(factors)
    root, held = rng.normal(size=(factors, rank)), rng.normal(size=factors)
    future = {"type": "future", "multiplier": 1}
    positions = [future | {"factor": f"F{at}", "quantity": q} for at, q in enumerate(held)]
    covariance = root @ root.T
    row, changes = solved(book(positions, covariance, 25, change="absolute"))
    variance = held @ covariance @ held
    assert row["distance"] == approx(25 / np.sqrt(variance))
    assert changes == approx(-25 * covariance @ held / variance, abs=1e-6)
    assert row["next_distance"] is None


@pytest.mark.parametrize(
    ("legs", "loss"),
    [
        # The slope today leads to a rise in F0, but a fall in F1 is likelier.
        ([(0, "call", 90, -10), (1, "put", 88, -3000)], 250),
        ([(0, "call", 100, -10), (0, "put", 100, -10), (1, "call", 105, -30)], 60),
        # Written butterflies, which lose this much only when both prices are near their peaks.
        (
            [(0, "call", k, q) for k, q in ((105, -1), (115, 2), (125, -1))]
            + [(1, "put", k, q) for k, q in ((80, -1), (88, 2), (96, -1))],
            9.3,
        ),
    ],
)
def test_options_against_a_fine_grid(legs, loss):
    covariance = 1e-4 * np.array([[1, 0.6], [0.6, 2.25]])
    axis = np.linspace(-0.3, 0.3, 501)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    enough = grid[loss_of(legs, grid) >= loss]
    nearest = np.sqrt((enough @ np.linalg.inv(covariance) * enough).sum(axis=1).min())
    row, changes = solved(book(options(legs), covariance, loss))
    assert nearest - 0.15 < row["distance"] <= nearest
    moved = np.log1p(changes)
    assert loss_of(legs, moved) == approx(loss)
    assert row["distance"] == approx(np.sqrt(moved @ np.linalg.solve(covariance, moved)))


def test_a_written_straddle_loses_both_ways():
    legs = [(0, "call", 100, -1), (0, "put", 100, -1)]
    up, down = (brentq(lambda x: loss_of(legs, np.array([x])) - 5, 0, end) for end in (1, -1))
    row, _ = solved(book(options(legs), [[1e-4]], 5))
    assert (row["distance"], row["next_distance"]) == approx((up / 0.01, -down / 0.01))


def test_a_long_book_can_lose_nearly_all_and_no_more():
    positions = [{"factor": f"F{at}", "value": 500} for at in (0, 1)]
    covariance = 1e-4 * np.array([[1, -0.9], [-0.9, 1]])
    _, changes = solved(book(positions, covariance, 990))
    assert changes == approx([-0.99, -0.99])
    said = refusal(book(positions, covariance, 100, 1001))
    assert "cannot reach a loss of 1,001" in said
    assert "the worst found loses 1,000;" in said


def test_a_loss_that_needs_a_move_outside_the_covariance_is_out_of_reach():
    hedged = [{"factor": "F0", "value": 1e6}, {"factor": "F1", "value": -1e6}]
    assert "cannot reach" in refusal(book(hedged, np.full((2, 2), 1e-4), 1))
    assert "cannot reach" in refusal(book(hedged, np.zeros((2, 2)), 1))
    assert "cannot reach" in refusal(book(options([(0, "call", 100, 1)]), [[1e-4]], 2))
    assert "above 0" in refusal(book(hedged, 1e-4 * np.eye(2), -5))


def test_a_par_bond_moves_its_own_quote_and_the_others_follow():
    quotes = {"2Y": 4, "5Y": 4, "10Y": 4}
    bond = {"type": "bond", "currency": "EUR", "notional": 100, "coupon": 0.04, "frequency": 1}
    curve = {"type": "rate", "quotes": "par", "unit": "percent", "frequency": 1, "tenors": "auto"}
    volatilities = {f"EUR {term}": 0.0005 for term in quotes}
    source = scenario(
        format=2,
        as_of="2023-05-12",
        factors=curve | {"levels": quotes},
        positions=[bond | {"maturity": "2033-05-12"}],
        covariance={"type": "declared", "volatilities": volatilities, "correlation": 0.9},
        methods="delta_normal",
        reports={"type": "stress", "reverse": [4]},
    )
    row, changes = solved(source)
    flat = brentq(lambda y: 100 * (y - 0.04) * (1 - (1 + y) ** -10) / y - 4, 0.04, 0.1) - 0.04
    assert changes == approx(flat * np.array([0.9, 0.9, 1]), rel=0.01)
    assert row["distance"] == approx(flat / 0.0005, rel=0.01)
    shocks = {"back": dict(zip(volatilities, changes.tolist(), strict=True))}
    again = riskrun.run(source | {"reports": {"type": "stress", "shocks": shocks}})
    assert column(again.tables["stress"], "loss") == approx({"back": 4})
    assert "cannot reach a loss of 150" in refusal(source, {"reports.reverse": [150]})
