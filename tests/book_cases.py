"""A book from a table, on two shares at 100 with a volatility of 1% and a correlation of a half."""

import math
import re

import yaml
from scipy import stats

import riskrun
from support import refusal

Z99 = stats.norm.ppf(0.99)


def normal_var(first, second=0):
    """Of these values in AAA and BBB."""
    return Z99 * 0.01 * math.sqrt(first**2 + first * second + second**2)


def scenario_of(tmp_path, text, table=None, **keys):
    (tmp_path / "book.csv").write_text(text, encoding="utf-8")
    volatilities = {"AAA": 0.01, "BBB": 0.01}
    return {
        "format": 2,
        "name": "book",
        "currency": "USD",
        "factors": {"type": "price", "levels": {"AAA": 100, "BBB": 100}},
        "covariance": {"type": "declared", "volatilities": volatilities, "correlation": 0.5},
        "positions": {"path": str(tmp_path / "book.csv"), **(table or {})},
        "methods": "delta_normal",
        "reports": ["var", "positions"],
        **keys,
    }


def run(*arguments, registry=None, **keys):
    return riskrun.run(scenario_of(*arguments, **keys), registry=registry)


def var(*arguments, **keys):
    return run(*arguments, **keys).results[0]["var"]


def values(*arguments, **keys):
    return [row["value"] for row in run(*arguments, **keys).tables["positions"]]


def refused(*arguments, registry=None, **keys):
    return refusal(scenario_of(*arguments, **keys), registry=registry)


def entry_in(message):
    """The table's entry that an error offers."""
    return yaml.safe_load(re.search(r"the table's entry: (.*)", message)[1])


def allowed_by(message):
    """All that an error says to add to `allow`."""
    return [yaml.safe_load(entry) for entry in re.findall(r"add `(.*?)` to `allow`", message)]
