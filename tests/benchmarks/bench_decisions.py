"""What trades and hedges cost on a firm's book, in ordinary runs. All the data is synthetic."""

import numpy as np
from bench_bank import TODAY, _cost, _shares
from bench_firm import firm

METHODS = ("monte_carlo", "historical", "delta_normal")
HELD, OFFERED = 100, 110


def _firm(method):
    """Its history has ten more shares than it holds."""
    scenario = firm(methods=method)
    scenario["factors"][1] = _shares(np.random.default_rng(5), OFFERED)
    return scenario


def _positions(count):
    """Shares, of which a few are new to the firm, and bonds and options."""
    rng = np.random.default_rng(6)
    for at in range(count):
        share = f"S{HELD + at // 10 % 10 if at % 10 == 0 else rng.integers(HELD)}"
        size, day = round(rng.normal(0, 3e5)), str(TODAY + rng.integers(90, 3650))
        if at % 5 == 3:
            yield {"type": "bond", "currency": "EUR", "coupon": 0.03, "frequency": 1} | {
                "notional": 10 * size,
                "maturity": day,
            }
        elif at % 5 == 4:
            yield {"type": "option", "factor": share, "right": "put", "strike": 100} | {
                "expiry": 0.5,
                "volatility": 0.25,
                "quantity": size // 100,
            }
        else:
            yield {"factor": share, "value": size}


def what_if():
    trades = {}
    for at, position in enumerate(_positions(20)):
        labels = {"division": f"V{at % 5}", "desk": f"D{at}"}
        trades[f"trade {at}"] = position | {"book": f"B{at}", "labels": labels}
    return {"type": "what_if", "trades": trades}


def hedges():
    candidates = [own | {"id": f"hedge {at}"} for at, own in enumerate(_positions(100))]
    return {"type": "hedges", "candidates": candidates}


def measure_what_if():
    for method in METHODS:
        what = f"20 trades on 10,000 shares and bonds by {method}"
        yield from _cost(what, _firm(method), what_if(), 2)


def measure_hedges():
    for method in METHODS:
        what = f"100 single hedges of 10,000 shares and bonds by {method}"
        yield from _cost(what, _firm(method), hedges(), 5)
