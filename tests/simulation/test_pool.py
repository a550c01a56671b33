"""Summarising later blocks saves memory and changes no figure."""

import pickle

import numpy as np
import pytest
from scipy import stats

from riskrun import EmpiricalLosses, Layout, OutcomePool, Outcomes, OutsideBand, mean_of
from riskrun.simulation import pool
from riskrun.simulation import rounds as simulation
from support import figures
from two_assets import HEDGED

LEVELS = [0.5, 0.95, 0.999]
SHAPES = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "heavy": lambda rng, n: rng.pareto(1.5, n),
    "mostly zero": lambda rng, n: rng.exponential(1, n) * (rng.random(n) < 0.01),
    "lattice": lambda rng, n: rng.poisson(3, n).astype(float),
}


def pooled(blocks, kept, rule="upper"):
    found = OutcomePool(blocks[:kept], LEVELS, rule)
    summarise = found.summariser(1)
    summaries = [summarise(block) for block in blocks[kept:]]
    for summary in summaries:
        found.absorb(summary)
    return found, summaries


@pytest.mark.parametrize("rule", ["upper", "lower", "linear"])
@pytest.mark.parametrize("shape", SHAPES)
def test_figures_are_those_of_all_the_outcomes(shape, rule):
    rng = np.random.default_rng(3)
    blocks = [Outcomes(SHAPES[shape](rng, 20_000)) for _ in range(20)]
    (found, summaries), whole = pooled(blocks, 8, rule), EmpiricalLosses(blocks, rule)
    for level in LEVELS:
        assert found.var(level) == pytest.approx(whole.var(level), rel=1e-12)
        assert found.es(level) == pytest.approx(whole.es(level), rel=1e-10)
        assert found.estimate(level).paths == 400_000
    assert len(pickle.dumps(summaries)) < 0.15 * len(pickle.dumps(blocks[8:]))


@pytest.mark.parametrize("level", LEVELS)
def test_errors_match_the_asymptotic_formulas(level):
    rng, paths = np.random.default_rng(4), 2_000_000
    found = pooled([Outcomes(rng.standard_normal(paths // 40)) for _ in range(40)], 10)[0]
    z, tail = stats.norm.ppf(level), 1 - level
    excess = stats.norm.pdf(z) - z * tail
    variance = (1 + z * z) * tail - z * stats.norm.pdf(z) - excess**2
    estimate = found.estimate(level)
    assert estimate.var_se == pytest.approx(
        np.sqrt(level * tail / paths) / stats.norm.pdf(z), rel=0.12
    )
    assert estimate.es_se == pytest.approx(np.sqrt(variance / paths) / tail, rel=0.12)


def test_a_var_inside_an_atom_has_no_error():
    losses = SHAPES["mostly zero"](np.random.default_rng(5), 50_000)
    estimate = OutcomePool([Outcomes(losses)], LEVELS, "upper").estimate(0.95)
    assert (estimate.var, estimate.var_se) == (0, 0)


def test_a_var_that_leaves_its_band_is_never_reported():
    rng = np.random.default_rng(6)
    blocks = [Outcomes(rng.standard_normal(20_000) + shift) for shift in (0, 3, 3)]
    with pytest.raises(OutsideBand):
        pooled(blocks, 1)[0].estimate(0.95)


def test_such_a_run_is_done_again_with_a_wider_band(monkeypatch):
    mapping = HEDGED.scenario(methods={"type": "monte_carlo", "paths": 200_000, "sampler": "plain"})
    expected = figures(mapping)
    monkeypatch.setattr(simulation, "_KEPT_PATHS", 1)
    monkeypatch.setattr(pool, "_BAND_ERRORS", 0.01)
    monkeypatch.setattr(pool, "_BAND_OUTCOMES", 1)
    assert figures(mapping)["var"] == expected["var"]


def test_the_variance_of_a_mean_under_each_layout():
    values = np.random.default_rng(7).normal(size=600)

    def error(layout):
        return mean_of([layout.total(600, values)])[1]

    assert error(Layout()) == pytest.approx(stats.sem(values))
    assert error(Layout(paired=True)) == pytest.approx(stats.sem((values[:300] + values[300:]) / 2))
    shares = np.array([0.1, 0.3, 0.6])
    by_stratum = stats.sem(values.reshape(200, 3)) * shares
    assert error(Layout(np.tile(3 * shares, 200), strata=3)) == pytest.approx(
        np.hypot.reduce(by_stratum)
    )
    rows = values.reshape(30, 20)
    joint = mean_of(Layout(joint=True).total(20, row) for row in rows)
    assert joint == pytest.approx((values.mean(), stats.sem(rows.mean(axis=1))))
