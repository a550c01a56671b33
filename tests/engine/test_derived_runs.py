"""A derived run keeps only what its change leaves valid, and plugins are judged by what they do."""

from typing import Literal

import numpy as np
import pytest
from scipy import stats

import riskrun
from support import codes, fx_book, one_asset, registry_with

pytestmark = pytest.mark.parametrize("format", [1, 2])


def built_in(run, kind, name, **keys):
    return run.registry.find(kind, name)(**keys)


class Delegate(riskrun.Method):
    type: Literal["delegate"] = "delegate"

    def losses(self, run, horizon):
        return built_in(run, "method", "historical", window=100).losses(run, horizon)


class Fixed(riskrun.Covariance):
    type: Literal["fixed"] = "fixed"

    def estimate(self, run):
        return 1e-4 * np.eye(len(run.market.factors))


class DollarBacktest(riskrun.Report):
    type: Literal["dollar_backtest"] = "dollar_backtest"

    def build(self, run):
        return built_in(run, "report", "backtest").build(run.with_book(run.book.select([0])))


class Assigning(riskrun.Report):
    type: Literal["assigning"] = "assigning"

    def build(self, run):
        other = run.replicate()
        other.is_past = run.on(run.market).uses("covariance")
        assert other.is_past
        other.scenario, other.choices = run.scenario.model_copy(update={"horizons": [4]}), {}
        yield riskrun.Table("assigned", "", [], other.on(run.market).results())


class OneFactor(riskrun.Dependence):
    """A Gaussian copula with a loading for each part: by its name, or else by its place."""

    type: Literal["one_factor"] = "one_factor"
    loadings: dict[str, float]
    by_place: bool = False

    def draw(self, rng, parts, paths):
        names = list(self.loadings)
        rows = range(len(parts)) if self.by_place else np.argsort([parts.index(n) for n in names])
        loading = np.array(list(self.loadings.values()))[list(rows), None]
        common, own = rng.standard_normal(paths), rng.standard_normal((len(parts), paths))
        return stats.norm.cdf(loading * common + np.sqrt(1 - loading**2) * own)


class Crash(riskrun.Dependence):
    """The parts are independent, but for the market's worst 1% of years, which all share."""

    type: Literal["crash"] = "crash"

    def draw(self, rng, parts, paths):
        ranks = rng.random((len(parts), paths))
        if "market" not in parts:
            return ranks
        market = ranks[parts.index("market")]
        return np.where(market > 0.99, market, 0.99 * ranks)


class Lazy(riskrun.Method):
    """Reads nothing until it measures, and then in a run of its own."""

    type: Literal["lazy"] = "lazy"
    with_normal: bool = False

    def with_paths(self, paths):
        return self

    def losses(self, run, horizon):
        if self.with_normal:
            run.losses(built_in(run, "method", "delta_normal"), horizon)
        own = run.on(run.market.resampled(np.arange))
        return own.losses(built_in(run, "method", "historical", window=100), horizon)


PLUGINS = registry_with(Crash, Lazy, Delegate, Fixed, DollarBacktest, Assigning, OneFactor)
DECLARED = {"type": "declared", "volatilities": dict.fromkeys(["USD", "GBP", "JPY", "CHF"], 0.01)}


def table(name, mapping):
    return riskrun.run(mapping, registry=PLUGINS).tables[name]


def values(rows):
    return {row["item"]: row["value"] for row in rows}


@pytest.mark.parametrize("plugin", ["delegate", "lazy", {"type": "lazy", "with_normal": True}])
def test_a_method_that_delegates_gets_the_capital_and_factors_of_its_delegate(format, plugin):
    def tables(method):
        capital = {"type": "capital", "stressed": ["2008-01-02", "2008-12-31"]}
        keys = {"covariance": DECLARED, "methods": [method, "delta_normal"]}
        mapping = fx_book(format=format, reports=[capital, "factors"], **keys)
        return riskrun.run(mapping, registry=PLUGINS).tables

    theirs, ours = tables(plugin), tables({"type": "historical", "window": 100})
    assert values(theirs["capital"]) == values(ours["capital"])
    assert values(theirs["capital"])["stressed_var_10d"] > 0
    if isinstance(plugin, str):
        assert theirs["factors"] == ours["factors"]
        assert theirs["factors"][0]["observations"] == 100


def test_a_plugins_covariance_that_reads_no_history_counts_as_declared(format):
    keys = {"covariance": "fixed", "process": {"type": "gbm", "drift": "historical"}}
    keys |= {"methods": {"type": "monte_carlo", "paths": 2000, "sampler": "plain"}}
    mapping = fx_book(format=format, reports={"type": "backtest", "days": 5}, **keys)
    assert "not_reestimated" in codes(riskrun.run(mapping, registry=PLUGINS))


@pytest.mark.parametrize(
    "other", [{"type": "compare", "variants": {"normal": {"process": "gbm"}}}, "covariance"]
)
def test_no_report_changes_the_factors_table(format, other):
    keys = {"process": {"type": "garch", "window": 500}, "covariance": "ewma", "format": format}
    keys |= {"methods": {"type": "monte_carlo", "paths": 2000, "sampler": "plain"}}
    alone = table("factors", fx_book(reports=["factors"], **keys))
    assert [row["observations"] for row in alone] == [500] * 4
    assert table("factors", fx_book(reports=[other, "factors"], **keys)) == alone


def test_a_backtest_through_with_book_tests_that_book(format):
    whole = fx_book(format=format, methods="historical", reports=["backtest", "dollar_backtest"])
    alone = {**whole, "positions": whole["positions"][:1], "reports": "backtest"}
    assert table("backtest_days", whole)[250:] == table("backtest_days", alone)


def test_a_plugin_may_still_assign_a_derived_runs_scenario(format):
    rows = table("assigned", one_asset(format=format, methods="delta_normal", reports="assigning"))
    assert rows[0]["var"] == pytest.approx(stats.norm.ppf(0.99) * 2 * 0.02 * 1e6)


ONE_FACTOR = {"type": "one_factor", "loadings": {"market": 0, "a": 1, "b": 1}}


@pytest.mark.parametrize("copula", [ONE_FACTOR, {**ONE_FACTOR, "by_place": True}, "crash"])
def test_a_plugins_copula_that_names_the_market_serves_the_capital(format, copula):
    """The cells' worst years are the same years, so their VaRs add up."""
    severity = {"type": "lognormal", "mu": 9, "sigma": 1}
    cell = {"type": "compound_poisson", "rate": 5, "severity": severity}
    mapping = one_asset(
        format=format,
        losses=[{"name": name, **cell} for name in "ab"],
        dependence=copula,
        reports="capital",
    )
    (row,) = [row for row in table("capital", mapping) if row["item"] == "event_losses"]
    one = {"format": 1, "name": "one", "currency": "EUR", "losses": {"name": "a", **cell}}
    exact = 2 * riskrun.run({**one, "methods": "fft"}).results[0]["var"]
    assert row["value"] == pytest.approx(exact, abs=4 * row["value_se"])
