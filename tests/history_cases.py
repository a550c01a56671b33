"""Synthetic histories, and books on them."""

import numpy as np
from scipy import stats

import riskrun
from support import scenario

Z99 = stats.norm.ppf(0.99)


def weekdays(count, start="2022-01-03"):
    return np.busday_offset(start, np.arange(count))


def walk(count, volatility=0.01, seed=0, level=100.0):
    changes = volatility * np.random.default_rng(seed).standard_normal(count)
    return level * np.exp(np.cumsum(changes))


def holding(factors, *names, **keys):
    """A format 2 book with a million in each name."""
    positions = [{"factor": name, "value": 1e6} for name in names]
    keys = {"format": 2, "methods": "delta_normal", "positions": positions, **keys}
    return scenario(factors=factors, **keys)


def prices(history, **keys):
    return {"type": "price", "history": history, **keys}


def normal_var(*levels):
    """Of a million in each series, over the last 250 changes."""
    changes = sum(np.diff(np.log(np.array(each[-251:], float))) for each in levels)
    return 1e6 * Z99 * changes.std(ddof=1)


def said(mapping, code):
    return [w["message"] for w in riskrun.run(mapping).warnings if w["code"] == code]
