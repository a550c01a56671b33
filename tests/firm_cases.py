"""Small firms and funds, with plain reference calculations."""

import numpy as np
from scipy.stats import norm

from daily_cases import AMOUNTS
from support import ECB_FACTORS, SCENARIOS

LEVELS = ["division", "desk", "book"]
VOLATILITIES = np.array([0.01, 0.02, 0.015, 0.005])
COVARIANCE = np.outer(VOLATILITIES, VOLATILITIES) * (0.3 + 0.7 * np.eye(4))
BANK = SCENARIOS / "bank.yaml"


def places(books):
    """Two positions a book, two books a desk, and two desks a division."""
    return [(f"V{at // 8}", f"D{at // 4}", f"B{at // 2}") for at in range(2 * books)]


def sizes(books):
    """Each position's factor, of four, and its amount."""
    rng = np.random.default_rng(books)
    return np.arange(2 * books) * 3 // 2 % 4, rng.normal(0.3e6, 1e6, 2 * books).round()


def by_node(books):
    """Each node's amount of each factor."""
    found = {}
    for place, factor, amount in zip(places(books), *sizes(books), strict=True):
        for depth in range(4):
            found.setdefault("/".join(place[:depth]) or "total", np.zeros(4))[factor] += amount
    return found


def _firm(books, position, /, **keys):
    positions = [
        {**position(factor, float(amount)), "book": book}
        | {"labels": {"division": division, "desk": desk}}
        for (division, desk, book), factor, amount in zip(places(books), *sizes(books), strict=True)
    ]
    firm = {"format": 2, "name": "firm", "currency": "EUR", "hierarchy": LEVELS}
    return firm | {"positions": positions, "reports": "hierarchy"} | keys


def normal_firm(books, /, **keys):
    """Its losses are exactly normal, as its prices make absolute changes."""
    names = list("ABCD")
    volatilities = dict(zip(names, VOLATILITIES.tolist(), strict=True))
    model = {
        "factors": {"type": "price", "change": "absolute", "levels": dict.fromkeys(names, 1)},
        "covariance": {"type": "declared", "volatilities": volatilities, "correlation": 0.3},
    }
    return _firm(books, lambda f, amount: {"factor": names[f], "quantity": amount}, **model | keys)


def currency_firm(books, /, **keys):
    codes, model = list(AMOUNTS), {"factors": ECB_FACTORS, "as_of": "2023-06-30"}
    return _firm(books, lambda f, amount: {"currency": codes[f], "value": amount}, **model | keys)


def normal_figures(books, level=0.99, horizon=1):
    """Each node's figures in `normal_firm`, by their columns."""
    held = np.array(list(by_node(books).values()))
    covariances = horizon * held @ COVARIANCE @ held.T
    alone, euler = np.sqrt(covariances.diagonal()), covariances[0] / np.sqrt(covariances[0, 0])
    z = norm.ppf(level)
    tail = norm.pdf(z) / (1 - level)
    return {"var": z * alone, "es": tail * alone, "contribution": z * euler} | {
        "es_contribution": tail * euler
    }
