"""Each test breaks one method of a sound component, and the suite must say what is wrong."""

import random
import time

import numpy as np
import pytest

import plugin_kinds as sound
import riskrun
from riskrun.testing import ConformanceError, check_component

BY_KIND = {component.kind: component for component in sound.COMPONENTS}
Exponential = sound.Exponential


def lockstep(self, normals, horizon, rng):
    return (normals - normals.mean(axis=0)) @ self.root.T


def unweighted(self, block, dimension, rng):
    return 1.1 * rng.standard_normal((block.paths, dimension)), riskrun.Layout()


def repeated(self, block, dimension, rng):
    few = rng.standard_normal((-(-block.paths // 8), dimension))
    return np.repeat(few, 8, axis=0)[: block.paths], riskrun.Layout()


def timed(self, run):
    yield riskrun.Table("t", "T", [riskrun.Column("seconds")], [{"seconds": time.perf_counter()}])


def backwards(self, factors, run):
    dates = np.busday_offset("2023-01-02", np.arange(5))[::-1]
    return [riskrun.Observed(history=riskrun.Track(dates, np.ones(5)))]


def one_for_all(self, spot):
    return riskrun.Deltas(np.arange(2), self.factors, self.values(spot))


def unconverted(self, levels):
    return self.sizes * levels[..., self.factors] ** 2


def at_a_rate_of_one(self, moves):
    growth = np.where(self.fx < 0, 1, 1 + moves.relative[:, self.fx])
    return unconverted(self, moves.levels) * growth - unconverted(self, moves.spot.levels)


def as_if_linear(self):
    return self.sizes, self.factors, self.fx, np.ones(2), np.ones(2)


FAULTS = [
    ("severity", Exponential, "isf", lambda s, q: -101 * np.log(q), "not the inverse"),
    ("severity", Exponential, "isf", lambda s, q: -100 * np.log1p(-q), "must rise"),
    ("severity", Exponential, "logpdf", lambda s, x: -x / 100 - 4.55, "not integrate to 1"),
    ("severity", Exponential, "logpdf", lambda s, x: -x / 90 - np.log(90), "not the slope"),
    ("severity", Exponential, "sample", lambda s, r, n: np.random.exponential(100, n), "global"),  # noqa: NPY002
    ("severity", Exponential, "sample", lambda s, r, n: r.exponential(105, n), "share of `sample`"),
    ("severity", Exponential, "sample", lambda s, r, n: np.random.default_rng().random(n), "`rng`"),
    ("severity", Exponential, "sample_sums", lambda s, r, n: (100.0 * n, n), "`sample_sums`"),
    ("severity", Exponential, "limited_mean", lambda s, x: np.minimum(x, 100), "not the integral"),
    ("severity", Exponential, "expected_size", lambda s: 120.0, "not the mean"),
    ("severity", Exponential, "__doc__", None, "needs a docstring"),
    ("innovation", sound.Logistic, "quantiles", lambda s, z: 1.1 * z, "variance 1"),
    ("innovation", sound.Logistic, "quantiles", lambda s, z: z + 0.01, "mean 0"),
    ("factor", sound.Walk, "observe", backwards, "dates must ascend"),
    ("position", sound.Squares, "deltas", one_for_all, "`deltas` are not the derivatives"),
    ("position", sound.Squares, "netted", lambda s, spot, years: lambda m: 0, "must pickle"),
    ("position", sound.Squares, "profits", lambda s, m: m.levels[:, s.factors], "not zero"),
    ("position", sound.Squares, "at", unconverted, "ignore the exchange rate's change"),
    ("position", sound.Squares, "profits", at_a_rate_of_one, "ignore the exchange rate's level"),
    ("position", sound.Squares, "linear_terms", as_if_linear, "`linear_terms` do not give"),
    ("covariance", sound.Flat, "estimate", lambda s, run: 1.9 * np.eye(3) - 0.9, "negative eigen"),
    ("decomposition", sound.Svd, "root", lambda s, c: np.linalg.cholesky(c), "singular"),
    ("process", sound.Scaled, "changes", lockstep, "depend on the other paths"),
    ("process", sound.Scaled, "changes", lambda s, z, h, r: z * random.random(), "global"),
    ("process", sound.Scaled, "changes", lambda s, z, h, r: z.T, "has the shape"),
    ("process", sound.Scaled, "mean_if_linear", lambda s, h: 0.01, "`mean_if_linear`"),
    ("loss_process", sound.UniformCell, "expected_loss", lambda s, y: 500, "`expected_loss`"),
    ("events", sound.Monthly, "events", lambda s, run: [], "must return `LossEvents`"),
    ("dependence", sound.Opposed, "draw", lambda s, r, p, n: r.random((2, n)) ** 2, "not uniform"),
    ("dependence", sound.Opposed, "independent", True, "ranks are correlated"),
    ("method", riskrun.EmpiricalLosses, "cdf", lambda s, x: 0 * x, "not the confidence"),
    ("sampler", sound.WideDesign, "draw", unweighted, "biased"),
    ("sampler", sound.WideDesign, "draw", repeated, "understates the error"),
    ("report", sound.Gross, "build", timed, "replayable=False"),
    ("table", sound.Ledger, "fetch", lambda s: {"x": [time.perf_counter()]}, "two fetches"),
]


@pytest.mark.parametrize(
    ("kind", "owner", "name", "broken", "fault"), FAULTS, ids=[f"{f[0]} {f[4]}" for f in FAULTS]
)
def test_a_fault_is_caught(monkeypatch, kind, owner, name, broken, fault):
    monkeypatch.setattr(owner, name, broken)
    instance = BY_KIND[kind]
    with pytest.raises(ConformanceError, match=fault) as caught:
        check_component(type(instance)(**instance.model_dump()))
    assert f"'{instance.type}'" in str(caught.value)


def test_the_callers_keys_replace_the_suites(monkeypatch):
    def needs_a_nav(self, run):
        if not run.scenario.nav:
            raise self.error("there is no `nav`; add one")

    monkeypatch.setattr(sound.Gross, "check", needs_a_nav)
    with pytest.raises(ConformanceError, match="give those keys as `scenario`"):
        check_component(sound.Gross())
    check_component(sound.Gross(), {"nav": 1e7})


def test_a_quanto_conforms_on_factors_of_its_own(monkeypatch):
    monkeypatch.setattr(sound.Squares, "at", unconverted)
    check_component(BY_KIND["position"], {"factors": {"type": "price", "levels": {"A": 100}}})


def test_a_position_may_refuse_a_foreign_price(monkeypatch):
    def at_home(positions, market):
        if market.factors[0].currency not in (None, market.currency):
            raise positions[0].error("this price is foreign; name one in the home currency")
        return sound.Squares(np.zeros(2, int), np.ones(2), np.full(2, -1))

    monkeypatch.setattr(sound.Power, "hold", at_home)
    check_component(BY_KIND["position"])


def test_a_class_is_no_instance():
    with pytest.raises(TypeError, match="give an instance"):
        check_component(sound.Gross)
