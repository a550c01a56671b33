"""What a backtest and contributions cost in ordinary runs, and whether their errors are true."""

import numpy as np
from harness import SCENARIOS, SCRATCH, Measure, riskrun_process
from scipy.stats import norm

import riskrun

POSITIONS = 10_000


def _ratio(what, scenario, reports, at_most):
    """Runs take turns, so that a busy spell of the machine falls on both."""
    plain, full = [], []
    for _ in range(5):
        plain.append(riskrun_process({**scenario, "reports": ["var"]}).seconds)
        full.append(riskrun_process({**scenario, "reports": ["var", *reports]}).seconds)
    detail = f"{min(full):.2f} s against {min(plain):.2f} s"
    return Measure(what, min(full) / min(plain), at_most=at_most, detail=detail)


def _currencies(**keys):
    return {"extends": str(SCENARIOS / "models" / "parex_book.yaml"), "name": "daily", **keys}


def measure_backtest():
    methods = [
        ({"type": "historical"}, 1.3),
        ({"type": "delta_normal"}, 1.3),
        ({"type": "monte_carlo", "precision": 0.005}, 3),
    ]
    for method, at_most in methods:
        scenario = _currencies(as_of="2007-12-31", methods=[method])
        what = f"250 days of 34 currencies under {method['type']}, in ordinary runs"
        yield _ratio(what, scenario, ["backtest"], at_most)


def _positions(column, names):
    rng, path = np.random.default_rng(1), SCRATCH / f"by_{column}.csv"
    rows = zip(rng.choice(names, POSITIONS), rng.normal(0, 1e4, POSITIONS).round(2), strict=True)
    lines = [f"P{number},{name},{value}" for number, (name, value) in enumerate(rows)]
    path.write_text("\n".join([f"id,{column},value", *lines]), encoding="utf-8")
    return str(path)


def measure_contributions():
    rows = (SCENARIOS / "data" / "parex_positions.csv").read_text(encoding="utf-8").splitlines()
    positions = _positions("currency", [row.split(",")[1] for row in rows[1:]])
    for method in ("monte_carlo", "historical", "delta_normal", "delta_gamma"):
        scenario = _currencies(positions=positions, methods=[method])
        what = f"{POSITIONS:,} positions in 34 currencies under {method}, in plain runs"
        yield _ratio(what, scenario, ["contributions"], 3)


def measure_contributions_of_many_factors():
    names = [f"S{number}" for number in range(500)]
    volatilities = dict.fromkeys(names, 0.02)
    scenario = {
        "format": 1,
        "name": "stocks",
        "currency": "EUR",
        "factors": {"type": "price", "levels": dict.fromkeys(names, 100)},
        "positions": _positions("factor", names),
        "covariance": {"type": "declared", "volatilities": volatilities, "correlation": 0.3},
    }
    what = f"{POSITIONS:,} positions in 500 stocks under monte_carlo, in plain runs"
    yield _ratio(what, scenario, ["contributions"], 3)


def measure_contribution_errors():
    """Sixteen normal factors, which are too many to be given runs of their own."""
    rng, z = np.random.default_rng(2), norm.ppf(0.99)
    sizes, names = rng.normal(0.5, 1, 16), [f"F{number}" for number in range(16)]
    with_book = sizes * (0.3 * sizes.sum() + 0.7 * sizes)
    whole = np.sqrt(with_book.sum())
    exact = {
        "var": z * with_book / whole,
        "es": norm.pdf(z) / 0.01 * with_book / whole,
        "standalone_var": z * np.abs(sizes),
        "incremental_var": z * (whole - np.sqrt(whole**2 - 2 * with_book + sizes**2)),
    }
    volatilities = dict.fromkeys(names, 1)
    scenario = {
        "format": 1,
        "name": "errors",
        "currency": "EUR",
        "factors": {"type": "price", "change": "absolute", "levels": dict.fromkeys(names, 1)},
        "positions": [{"factor": n, "quantity": q} for n, q in zip(names, sizes, strict=True)],
        "covariance": {"type": "declared", "volatilities": volatilities, "correlation": 0.3},
        "reports": "contributions",
    }
    for sampler in ("plain", "antithetic", "stratified", "sobol"):
        scenario["methods"] = {"type": "monte_carlo", "paths": 30_000, "sampler": sampler}
        tables = [riskrun.run(scenario, {"seed": s}).tables["contributions"] for s in range(60)]
        for key, values in exact.items():
            hits = [
                abs(row[key] - value) <= 1.96 * row[f"{key}_se"]
                for table in tables
                for row, value in zip(table, values, strict=True)
            ]
            what = f"{sampler}: 95% intervals that hold the exact {key}, %"
            yield Measure(what, 100 * np.mean(hits), at_least=90, at_most=99)
