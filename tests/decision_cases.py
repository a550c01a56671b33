"""A book whose losses are exactly normal, and plugins' methods, for trades and hedges."""

from typing import Literal

import numpy as np
from scipy import stats

import riskrun
from support import ECB_FACTORS, registry_with

VOLATILITIES = {"A": 1.0, "B": 2.0, "C": 1.5}
COVARIANCE = (0.4 + 0.6 * np.eye(3)) * np.outer(*[list(VOLATILITIES.values())] * 2)
HELD = np.array([100.0, 50.0, 0.0])
VAR, ES = stats.norm.ppf(0.99), stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01


def held(factor, quantity, book=None, **keys):
    return {"factor": factor, "quantity": quantity, "book": book, **keys}


def deviation(quantities):
    return float(np.sqrt(quantities @ COVARIANCE @ quantities))


def normal_book(*reports, **keys):
    """100 of A in the book x, and 50 of B in the book y. C is not held."""
    prices = {"type": "price", "change": "absolute", "levels": dict.fromkeys(VOLATILITIES, 100)}
    return {
        "format": 2,
        "name": "normal",
        "currency": "EUR",
        "factors": prices,
        "covariance": {"type": "declared", "volatilities": VOLATILITIES, "correlation": 0.4},
        "positions": [held("A", 100, "x"), held("B", 50, "y")],
        "methods": "delta_normal",
        "reports": list(reports),
        **keys,
    }


def cash(currency, amount, book=None, **keys):
    return {"currency": currency, "amount": amount, "book": book, **keys}


CURRENCIES = [cash("USD", 9e6, "x"), cash("GBP", -3e6, "x"), cash("JPY", 6e8, "y")]


def currency_book(*reports, **keys):
    about = {"format": 2, "name": "fx", "currency": "EUR", "as_of": "2023-06-30"}
    model = {"factors": ECB_FACTORS, "positions": CURRENCIES, "methods": "historical"}
    return {**about, **model, "reports": list(reports), **keys}


def far_put(factor, quantity, strike, **keys):
    """It is about to expire, and so has no delta."""
    terms = {"right": "put", "strike": strike, "expiry": 1e-8, "volatility": 0.16, "rate": 0}
    return {"type": "option", "factor": factor, "quantity": quantity, **terms, **keys}


def two_shares(*reports, **keys):
    """A million of A. B is independent of it, and both have a volatility of 1%."""
    return normal_book(
        *reports,
        factors={"type": "price", "levels": {"A": 100, "B": 100}},
        covariance={"type": "declared", "volatilities": {"A": 0.01, "B": 0.01}},
        **{"positions": [held("A", 1e4, "x")], **keys},
    )


def simulation(paths=20_000, **keys):
    return {"type": "monte_carlo", "paths": paths, **keys}


def rows_by(record, table, *keys):
    rows = record.tables[table]
    return {tuple(row[key] for key in keys) if keys[1:] else row[keys[0]]: row for row in rows}


def past_losses(run, book):
    moves = riskrun.Moves(run.market.spot, run.market.changes().values, 0.0)
    return book.revaluation(moves.spot, 0.0)(moves), moves


class Doubled(riskrun.Method):
    """It shows the past moves, but its losses are twice those under them."""

    type: Literal["doubled"] = "doubled"

    def losses(self, run, horizon):
        losses, moves = past_losses(run, run.book)
        found = riskrun.EmpiricalLosses([riskrun.Outcomes(2 * losses)])
        found.moves = [lambda: (moves, riskrun.Layout())]
        return {riskrun.MARKET: found}


class Secretive(riskrun.Method):
    """A simulation that shows no paths."""

    type: Literal["secretive"] = "secretive"

    def losses(self, run, horizon):
        normals = run.stream.rng().standard_normal((4000, len(run.root)))
        losses = normals @ (run.root.T @ run.book.deltas(run.market.spot))
        return {riskrun.MARKET: riskrun.OutcomePool([riskrun.Outcomes(losses)], [0.99], "upper")}


def with_plugins(scenario, *components):
    return riskrun.run(scenario, registry=registry_with(Doubled, Secretive, *components))
