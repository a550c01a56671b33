"""Books and plain reference calculations for the tests of the daily reports."""

import csv
import io
import zipfile
from functools import cache
from typing import Literal

import numpy as np
from scipy.stats import norm

import riskrun
from support import ECB, ECB_FACTORS, registry_with, scenario, write_history

Z99 = norm.ppf(0.99)
AMOUNTS = {"CHF": -2e6, "GBP": -3e6, "JPY": 6e8, "USD": 9e6}
BOOKS = {"CHF": "Funding", "GBP": "Funding", "JPY": "Trading", "USD": "Trading"}


@cache
def ecb(as_of):
    """The dates, and the euro value of each currency of AMOUNTS, read without riskrun."""
    with zipfile.ZipFile(ECB) as archive:
        text = archive.read(archive.namelist()[0]).decode()
    rows = sorted(
        (row["Date"], [1 / float(row[code]) for code in AMOUNTS])
        for row in csv.DictReader(io.StringIO(text))
        if row["Date"] <= as_of
    )
    return [day for day, _ in rows], np.array([levels for _, levels in rows])


def currencies(as_of="2023-06-30", **keys):
    positions = [{"currency": c, "amount": a, "book": BOOKS[c]} for c, a in AMOUNTS.items()]
    return scenario(**{"as_of": as_of, "factors": ECB_FACTORS, "positions": positions, **keys})


def values(levels):
    return levels * np.array(list(AMOUNTS.values()))


def log_changes(levels):
    return np.diff(np.log(levels), axis=0)


def normal_var(exposures, changes, horizon=1):
    return Z99 * np.sqrt(horizon) * np.std(changes @ exposures, ddof=1)


def stock(folder, changes, name="prices.csv", **keys):
    """A million units of a price that starts at 1 and makes these absolute changes."""
    levels = 1 + np.concatenate([[0], np.cumsum(changes)])
    history = write_history(folder / name, {"A": levels}, "2020-01-01")
    factors = {"type": "price", "change": "absolute", "history": history}
    return scenario(**{"factors": factors, "positions": [{"factor": "A", "quantity": 1e6}], **keys})


def day(row):
    """The date of a row of `stock` or `reported`."""
    return str(np.busday_offset("2020-01-01", row))


def reported(folder, **columns):
    return write_history(folder / "reported.csv", columns, "2020-01-01")


def table(mapping, name, **options):
    return riskrun.run(mapping, **options).tables[name]


def column(rows, key, by="name"):
    return {row[by]: row[key] for row in rows}


class Cautious(riskrun.Method):
    """A plugin's method that shows no outcomes: the largest past loss, by the deltas."""

    type: Literal["cautious"] = "cautious"

    def losses(self, run, horizon):
        losses = -run.market.changes(self).values @ run.book.deltas(run.market.spot)
        worst = riskrun.Outcomes(np.full(2, losses.max() * np.sqrt(horizon)))
        return {riskrun.MARKET: riskrun.EmpiricalLosses([worst])}


class Never(riskrun.Method):
    """Stands for a simulation, which bad input must not reach."""

    type: Literal["never"] = "never"

    def prepare(self, run):
        _ = run.covariance

    def with_paths(self, paths):
        return self

    def losses(self, run, horizon):
        raise AssertionError("simulated before the input was checked")


@cache
def plugins():
    return registry_with(Cautious, Never)
