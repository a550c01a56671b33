"""What trades and hedges cost on a firm's book, in ordinary runs. All the data is synthetic."""

import numpy as np
from bench_bank import TODAY, _cost, _shares
from bench_firm import firm
from harness import Measure

import riskrun
from decision_cases import ES, VAR, deviation, held, normal_book

METHODS = ("monte_carlo", "historical", "delta_normal")
HELD, OFFERED = 100, 110


def _firm(method):
    """Its history has ten more shares than it holds."""
    scenario = firm(methods=method)
    scenario["factors"][1] = _shares(np.random.default_rng(5), OFFERED)
    return scenario


def _positions(count, new=True):
    """Shares, bonds and options. With `new`, every tenth is a share that the firm lacks."""
    rng = np.random.default_rng(6)
    for at in range(count):
        share = f"S{HELD + at // 10 % 10 if new and at % 10 == 0 else rng.integers(HELD)}"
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


def what_if(new=True):
    trades = {}
    for at, position in enumerate(_positions(20, new)):
        labels = {"division": f"V{at % 5}", "desk": f"D{at}"}
        trades[f"trade {at}"] = position | {"book": f"B{at}", "labels": labels}
    return {"type": "what_if", "trades": trades}


def hedges():
    candidates = [own | {"id": f"hedge {at}"} for at, own in enumerate(_positions(100))]
    return {"type": "hedges", "candidates": candidates}


def measure_what_if():
    for method in METHODS:
        what = f"20 trades on 10,000 shares and bonds by {method}"
        yield from _cost(what, _firm(method), what_if(new=False), 2)
        yield from _cost("the same, two of them in new shares", _firm(method), what_if(), 2)


def measure_hedges():
    for method in (*METHODS, "delta_gamma"):
        what = f"100 single hedges of 10,000 shares and bonds by {method}"
        yield from _cost(what, _firm(method), hedges(), 5)


def measure_errors_of_changes():
    """The book's losses are exactly normal, and it holds 100 of A and 50 of B."""
    before = np.array([100, 50, 0])
    sizes = {"tiny": (0, 0, 0.2), "small": (0, 0, 5), "large": (0, -40, 0), "turn": (-200, -100, 0)}
    trades = {name: list(map(held, "ABC", own)) for name, own in sizes.items()}
    exact = [deviation(before + own) - deviation(before) for own in sizes.values()]
    for sampler in ("plain", "antithetic", "stratified", "sobol"):
        method = {"type": "monte_carlo", "paths": 20_000, "sampler": sampler}
        scenario = normal_book({"type": "what_if", "trades": trades}, methods=method)
        tables = [riskrun.run(scenario, {"seed": seed}).tables["what_if"] for seed in range(100)]
        for key, unit in (("change", VAR), ("es_change", ES)):
            # Under `antithetic`, a book that is turned round has just the same losses.
            hits = [
                abs(row[key] - unit * value) <= 1.96 * row[f"{key}_se"] + 1e-9
                for table in tables
                for row, value in zip(table, exact, strict=True)
            ]
            what = f"trades on {sampler} paths: 95% intervals that hold the {key}, %"
            yield Measure(what, 100 * np.mean(hits), 90, 99)
