"""What a firm's hierarchy costs, in ordinary runs. All the data is synthetic."""

import numpy as np
from bench_bank import TENORS, TODAY, _cost, _history, _scenario, _shares, _table, _walks

METHODS = ("monte_carlo", "historical", "filtered_historical", "delta_normal", "delta_gamma")


def firm(count=10_000, **keys):
    """Half are dated bonds and half shares, in 5 divisions, 30 desks and 264 books: 300 nodes."""
    rng, rows = np.random.default_rng(4), []
    rates = 0.025 + np.array([*TENORS.values()])[:, None] / 3000 + _walks(rng, 10, 4e-4, 0.8)
    curve = {"type": "rate", "unit": "decimal", "currency": "EUR", "tenors": TENORS}
    curve["history"] = _history("firm_rates", dict(zip(TENORS, rates.round(7), strict=True)))
    for at in range(count // 2):
        place = f"V{at % 264 % 30 % 5}", f"D{at % 264 % 30}", f"B{at % 264}"
        notional, coupon, value = rng.normal([1e5, 0.04, 1e4], [3e5, 0.005, 1e5]).round(4)
        maturity = TODAY + rng.integers(90, 10950)
        rows.append([f"b{at}", *place, "bond", "EUR", notional, coupon, 2, maturity, "", ""])
        rows.append([f"s{at}", *place, "asset", *[""] * 5, f"S{rng.integers(100)}", value])
    header = "id,division,desk,book,type,currency,notional,coupon,frequency,maturity,factor,value"
    positions = {"path": _table(f"firm_{count}", header, rows), "labels": ["division", "desk"]}
    levels = ["division", "desk", "book"]
    factors = [curve, _shares(rng, 100)]
    return _scenario(factors=factors, positions=positions, hierarchy=levels, **keys)


def measure_hierarchy():
    scenario = firm()
    for method in METHODS:
        what = f"300 nodes over 10,000 shares and bonds by {method}"
        yield from _cost(what, {**scenario, "methods": method}, "hierarchy", 3)
