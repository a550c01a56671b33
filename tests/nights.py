"""Packs of a small synthetic market on several nights, and closed forms to hold them against."""

import json
from datetime import date

import numpy as np
from scipy.stats import norm

import riskrun
from packs import invoke
from support import write_history

DAYS = np.busday_offset("2024-01-01", np.arange(80))
WINDOW, Z = 50, norm.ppf(0.99)
_STEPS = np.random.default_rng(3).standard_normal((6, len(DAYS))).cumsum(axis=1)
SERIES = {
    "A": 100 * np.exp(0.02 * _STEPS[0]),
    "B": 50 * np.exp(0.01 * _STEPS[0] + 0.01 * _STEPS[1]),
    "C": 20 * np.exp(0.03 * _STEPS[2]),
    "USD": 0.9 * np.exp(0.005 * _STEPS[3]),
    "1M": 0.03 + 0.0005 * _STEPS[4],
    "2Y": 0.05 + 0.0005 * _STEPS[5],
}


def day(row) -> date:
    return DAYS[row].item()


def seal(folder, row, positions, series=SERIES, registry=None, **keys):
    """The pack of one night, whose history ends on it. A group is given by its keys."""
    count = len(list(folder.glob("pack*")))
    columns = {name: values[: row + 1] for name, values in series.items()}
    history = write_history(folder / f"history{count}.csv", columns)
    groups = [{"history": history, **group} for group in keys.pop("groups", [{"type": "price"}])]
    scenario = {"format": 2, "name": "Desk", "currency": "EUR", "as_of": day(row), "allow": "all"}
    scenario |= {"window": WINDOW, "factors": groups, "positions": positions}
    out = folder / f"pack{count}"
    riskrun.run(
        scenario | {"methods": "delta_normal", **keys}, workers=1, out=out, registry=registry
    )
    return out


def shares(**quantities):
    return [{"id": name, "factor": name, "quantity": q} for name, q in quantities.items()]


def printed(*arguments):
    return json.loads(invoke(*arguments, "--json", "--workers", 1).stdout)


def column(account, table, name):
    return [row[name] for row in account["tables"][table]]


def warned(account):
    return {warning["code"]: warning["message"] for warning in account["warnings"]}


def changes(names, row, window=WINDOW):
    return np.diff(np.log([SERIES[name][row - window : row + 1] for name in names])).T


def exposures(quantities, row):
    return np.array([q * SERIES[name][row] for name, q in quantities.items()])


def normal_var(quantities, levels, past, window=WINDOW):
    """At the levels of one row, on the changes up to another."""
    profits = changes(quantities, past, window) @ exposures(quantities, levels)
    return Z * profits.std(ddof=1)


def historical_var(profits):
    """Of 50 outcomes, at 99%: the worst."""
    return -min(profits)


def call(spot, strike, years, volatility, rate):
    if years <= 0:
        return np.maximum(spot - strike, 0)
    deviation, discounted = volatility * np.sqrt(years), strike * np.exp(-rate * years)
    d1 = np.log(spot / discounted) / deviation + deviation / 2
    return spot * norm.cdf(d1) - discounted * norm.cdf(d1 - deviation)
