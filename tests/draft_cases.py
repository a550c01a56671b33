"""Synthetic raw files, and the scenarios that `riskrun init` drafts for them."""

from pathlib import Path

import numpy as np
import yaml
from click.testing import CliRunner
from scipy import stats

import riskrun
from riskrun.cli.init import command
from riskrun.cli.inspect import command as inspect
from support import refusal, write_history

DAYS = np.busday_offset("2024-06-28", np.arange(-299, 1))
PLAIN = {"methods": "delta_normal", "reports": ["var", "positions"]}


def walk(seed, last, volatility=0.01):
    path = np.random.default_rng(seed).normal(0, volatility, len(DAYS)).cumsum()
    return last * np.exp(path - path[-1])


PRICES = {"AAA": walk(1, 100), "BBB": walk(2, 50), "CCC": walk(3, 20)}
DOLLARS = {"EUR": walk(4, 1.1, 0.004), "GBP": walk(5, 1.25, 0.004), "JPY": walk(6, 1 / 160, 0.005)}
"""For one unit."""


def history(name, columns, days=DAYS):
    return write_history(Path(name), columns, dates=days)


def prices(**more):
    return history("prices.csv", PRICES | more)


def euro_rates():
    """As the ECB quotes them."""
    rates = {code: DOLLARS["EUR"] / DOLLARS[code] for code in ("JPY", "GBP")}
    return history("rates.csv", {"USD": DOLLARS["EUR"], **rates})


def table(text, name="book.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def normal_var(*holdings, window=250):
    """Of values that each follow a series."""
    profits = sum(value * np.diff(np.log(series)) for value, series in holdings)
    return stats.norm.ppf(0.99) * profits[-window:].std(ddof=1)


def offered(file, *options):
    """What `riskrun inspect` offers to paste."""
    output = CliRunner().invoke(inspect, [str(file), *options], catch_exceptions=False).stdout
    return yaml.safe_load(output.partition("in this folder:")[2])


class Drafted:
    """What `init` prints, saved in the working folder."""

    def __init__(self, *files, currency="USD"):
        options = ["--currency", currency] if currency else []
        done = CliRunner().invoke(command, [*files, *options], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        self.text, self.said = done.stdout, done.stderr
        self.keys = yaml.safe_load(self.text)
        Path("drafted.yaml").write_text(self.text, encoding="utf-8")

    def run(self, **overrides):
        return riskrun.run("drafted.yaml", PLAIN | overrides)

    def var(self, **overrides):
        return self.run(**overrides).results[0]["var"]

    def values(self, **overrides):
        return sorted(round(row["value"], 2) for row in self.run(**overrides).tables["positions"])

    def refusal(self):
        assert "TODO" in self.said
        return refusal("drafted.yaml", PLAIN)
