"""What the daily reports cost at a bank's size, in ordinary runs. All the data is synthetic."""

import numpy as np
from harness import SCRATCH, Measure, riskrun_process

import riskrun
from bank_cases import HEAVY_CELLS, LIGHT_CELLS, exact_cell_figures, lognormal_cells, option_books
from support import write_history

DAYS, TODAY = 521, np.datetime64("2024-12-31")
TENORS = {f"EUR{tenor:g}": tenor for tenor in (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)}


def _scenario(**keys):
    return {"format": 2, "name": "bank", "currency": "EUR", **keys}


def _history(name, columns):
    dates = np.busday_offset(TODAY, np.arange(1 - DAYS, 1))
    return write_history(SCRATCH / f"{name}.csv", columns, dates=dates)


def _table(name, header, rows):
    path = SCRATCH / f"{name}.csv"
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines), encoding="utf-8")
    return str(path)


def _walks(rng, count, volatility, correlation):
    """Random walks that end at zero (count x days)."""
    common, own = rng.standard_normal(DAYS), rng.standard_normal((count, DAYS))
    walks = volatility * (correlation**0.5 * common + (1 - correlation) ** 0.5 * own).cumsum(axis=1)
    return walks - walks[:, -1:]


def _shares(rng, count):
    prices = (100 * np.exp(_walks(rng, count, 0.015, 0.3))).round(4)
    columns = {f"S{at}": own for at, own in enumerate(prices)}
    return {"type": "price", "history": _history(f"shares_{count}", columns)}


def loss_cells(count=50):
    rng = np.random.default_rng(1)
    terms = rng.uniform([2, 8, 1], [20, 11, 2], (count, 3)).round(2).tolist()
    return _scenario(losses=lognormal_cells(terms))


def bonds_and_options(count, **keys):
    """Half are dated bonds on a curve of ten rates, and half options on 50 shares, in 100 books."""
    rng, rows = np.random.default_rng(2), []
    rates = 0.025 + np.array([*TENORS.values()])[:, None] / 3000 + _walks(rng, 10, 4e-4, 0.8)
    curve = {"type": "rate", "unit": "decimal", "currency": "EUR", "tenors": TENORS}
    curve["history"] = _history("rates", dict(zip(TENORS, rates.round(7), strict=True)))
    for at in range(count // 2):
        book, maturity, expiry = f"B{at % 100}", *(TODAY + rng.integers([90, 20], [10950, 730]))
        notional, coupon, volatility = rng.normal([1e5, 0.04, 0.3], [3e5, 0.005, 0.04]).round(4)
        rows.append([f"b{at}", book, "bond", "EUR", notional, coupon, 2, maturity, *[""] * 6])
        terms = f"S{rng.integers(50)}", rng.choice(["call", "put"]), rng.integers(80, 121), expiry
        size = round(rng.normal(0, 1000))
        rows.append([f"o{at}", book, "option", *[""] * 5, *terms, size, volatility])
    header = "id,book,type,currency,notional,coupon,frequency,maturity"
    header += ",factor,right,strike,expiry,quantity,volatility"
    positions = _table(f"bonds_and_options_{count}", header, rows)
    return _scenario(factors=[curve, _shares(rng, 50)], positions=positions, **keys)


def stocks(count=3000, **keys):
    rng = np.random.default_rng(3)
    rows = [(f"S{at}", value) for at, value in enumerate(rng.normal(1e4, 2e4, count).round(2))]
    positions = _table("stocks", "factor,value", rows)
    return _scenario(factors=_shares(rng, count), positions=positions, **keys)


def limits_on_books():
    limits = [
        {"name": f"{measure} of B{at}", "book": f"B{at}", "measure": measure, "limit": 1e9}
        for at in range(100)
        for measure in ("var", "es")
    ]
    return {"type": "limits", "limits": limits}


def _cost(what, scenario, report, at_most, megabytes=None):
    """Runs take turns, so that a busy spell of the machine falls on both."""
    plain, full = [], []
    for _ in range(3):
        plain.append(riskrun_process({**scenario, "reports": ["var"]}))
        full.append(riskrun_process({**scenario, "reports": ["var", report]}))
    short, long = (min(run.seconds for run in runs) for runs in (plain, full))
    detail = f"{long:.2f} s against {short:.2f} s"
    yield Measure(f"{what}, in ordinary runs", long / short, at_most=at_most, detail=detail)
    if megabytes:
        yield Measure("the same, MB", max(run.megabytes for run in full), at_most=megabytes)


def measure_contributions_of_cells():
    yield from _cost("50 loss cells", loss_cells(), "contributions", 3, megabytes=300)


def measure_limits():
    what = "200 limits on 100 books of 1,000 bonds and options"
    yield from _cost(what, bonds_and_options(1000), limits_on_books(), 5)


def measure_backtest_of_stocks():
    scenario = stocks(methods={"type": "monte_carlo", "precision": 0.005})
    yield from _cost("250 days of 3,000 stocks by monte_carlo to 0.5%", scenario, "backtest", 10)


def measure_backtest_of_bonds_and_options():
    scenario = bonds_and_options(100_000, methods="historical")
    yield from _cost("250 days of 100,000 bonds and options by historical", scenario, "backtest", 5)


def _covered(what, tables, key, exact):
    hits = [
        abs(row[key] - value) <= 1.96 * row[f"{key}_se"]
        for table in tables
        for row, value in zip(table, exact, strict=True)
    ]
    return Measure(f"{what}: 95% intervals that hold the {key}, %", 100 * np.mean(hits), 90, 99)


def measure_errors_of_weighted_cells():
    for what, terms, top in (("heavy cells", HEAVY_CELLS, 8000), ("light cells", LIGHT_CELLS, 400)):
        method = {"type": "monte_carlo", "paths": 20_000}
        cells = _scenario(losses=lognormal_cells(terms), methods=method, reports="contributions")
        tables = [riskrun.run(cells, {"seed": s}).tables["contributions"] for s in range(100)]
        for key, exact in exact_cell_figures(terms, top).items():
            yield _covered(what, tables, key, exact)


def measure_errors_of_brief_runs():
    """Against full runs of a million paths, whose errors are a tenth as large."""
    full = option_books(40, numerics="original", methods={"type": "monte_carlo", "paths": 10**6})
    exact = [row["value"] for row in riskrun.run(full).tables["limits"]]
    tables = [riskrun.run(option_books(40, seed=s)).tables["limits"] for s in range(1, 21)]
    yield _covered("limits on 40 books of options", tables, "value", exact)
