"""Scenarios of event losses, a plugin's severity, and answers that owe nothing to riskrun."""

from datetime import date, timedelta
from functools import cache
from typing import Literal

import numpy as np
import pytest
from pydantic import PositiveFloat
from scipy import optimize, stats

import riskrun
import support

HEAVY = {"type": "lognormal", "mu": 0, "sigma": 2}
LIGHT = {"type": "gamma", "shape": 2, "scale": 3}
HEAVY_LAW = stats.lognorm(2)
DECADE = ["2010-01-01", "2019-12-31"]


class LogLogistic(riskrun.Severity):
    """Log-logistic loss sizes."""

    type: Literal["log_logistic"] = "log_logistic"
    shape: PositiveFloat
    scale: PositiveFloat

    def distribution(self):
        return stats.fisk(self.shape, scale=self.scale)


@cache
def registry(*extra):
    return support.registry_with(LogLogistic, *extra)


def cell(rate=None, severity=HEAVY, name="cell", **keys):
    given = {} if rate is None else {"rate": rate}
    return {"name": name, "type": "compound_poisson", "severity": severity, **given, **keys}


def compound(frequency, severity=HEAVY, name="cell", **keys):
    return {"name": name, "type": "compound", "frequency": frequency, "severity": severity, **keys}


def fitted(family, **keys):
    return {"type": "fitted", "family": family, **keys}


def monte_carlo(sampler="auto", paths=100_000, **keys):
    size = {} if "precision" in keys else {"paths": paths}
    return {"type": "monte_carlo", "sampler": sampler, **size, **keys}


def scenario(*cells, **keys):
    return support.scenario(losses=list(cells), **keys)


def run(*cells, plugins=(), workers=1, **keys):
    return riskrun.run(scenario(*cells, **keys), workers=workers, registry=registry(*plugins))


def refusal(*cells, **keys):
    return support.refusal(scenario(*cells, **keys), registry=registry())


def parameters(record, name="cell"):
    return {r["parameter"]: r["value"] for r in record.tables["fit"] if r["cell"] == name}


def register(amounts, first=date(2010, 1, 1), days=3652):
    """A table of these amounts, evenly spread over the days."""
    dates = [first + timedelta(i * days // len(amounts)) for i in range(len(amounts))]
    return {"date": [day.isoformat() for day in dates], "amount": [float(a) for a in amounts]}


def assert_close(row, var, es=None, slack=3e-4):
    """Within four of the row's standard errors, and the reference's own error."""
    assert row["var"] == pytest.approx(var, abs=4 * (row["var_se"] or 0) + slack * abs(var))
    if es is not None:
        assert row["es"] == pytest.approx(es, abs=4 * (row["es_se"] or 0) + slack * abs(es))


def gamma_sum(counts, shape, scale, confidence):
    """The exact VaR and ES of a random number of gamma losses, whose sums are gamma too."""
    n = np.arange(max(1, counts.ppf(1e-15)), counts.isf(1e-15) + 2)
    chances, tail = counts.pmf(n), 1 - confidence

    def excess_chance(x):
        return chances @ stats.gamma.sf(x, n * shape, scale=scale) - tail

    var = optimize.brentq(excess_chance, 0, 50 * n[-1] * shape * scale, xtol=1e-11)
    above = n * shape * scale * stats.gamma.sf(var, n * shape + 1, scale=scale)
    return var, chances @ above / tail


def panjer_cdf(rate, cdf, top, nodes=6000):
    """A compound Poisson CDF by Panjer's recursion, with each loss rounded to the nearest node."""
    step = top / nodes
    losses = step * (np.arange(nodes) + 0.5)
    sizes = np.diff(cdf(losses), prepend=0)
    weighted, totals = rate * np.arange(nodes) * sizes, np.zeros(nodes)
    totals[0] = np.exp(-rate * (1 - sizes[0]))
    for k in range(1, nodes):
        totals[k] = weighted[k:0:-1] @ totals[:k] / k
    return losses, np.cumsum(totals)


def panjer(rate, cdf, top, confidence=0.999, mean=None, nodes=6000):
    """The VaR by that recursion, and the ES if the `mean` of one loss is given."""
    losses, below = panjer_cdf(rate, cdf, top, nodes)
    var = float(np.interp(confidence, below, losses))
    if mean is None:
        return var, None
    step = top / nodes
    # Rounding shifts the mean of the body, and so is applied to the whole mean too.
    fine = top / (40 * nodes) * (np.arange(40 * nodes) + 0.5)
    rounding = step * (1 - cdf(losses)).sum() - step / 40 * (1 - cdf(fine)).sum()
    limited = np.interp(var, losses + step / 2, step * np.cumsum(1 - below))
    return var, var + (rate * (mean + rounding) - limited) / (1 - confidence)
