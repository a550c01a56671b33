"""Return periods, against closed forms and an independent simulation."""

import math

import pytest
from scipy import stats

import riskrun
import support
from cover_cases import FIRE, LAYER, STORM, assert_quantile, simulated
from loss_cases import LIGHT, cell, gamma_sum, monte_carlo, run
from support import codes

PER_EVENT = {"name": "low", "deductible": 30, "limit": 70, "share": 0.6}


def periods(*cells, years=(10, 100), **keys):
    keys = {"methods": monte_carlo(paths=40_000), "confidence": 0.99, "format": 2} | keys
    return run(*cells, reports=[{"type": "return_periods", "years": list(years)}], **keys)


@pytest.mark.parametrize("method", ["fft", monte_carlo("plain", 40_000)])
def test_they_are_of_one_year_whatever_the_horizon(method):
    record = periods(cell(4, LIGHT), methods=method, horizons=["3y"])
    rows = record.tables["return_periods"]
    assert [(r["scope"], r["years"]) for r in rows[2:]] == [("total", 10), ("total", 100)]
    for row in rows:
        level = 1 - 1 / row["years"]
        total = gamma_sum(stats.poisson(4), 2, 3, level)[0]
        assert row["aggregate"] == pytest.approx(total, abs=4 * (row["aggregate_se"] or 0) + 0.02)
        largest = stats.gamma(2, scale=3).isf(-math.log(level) / 4)
        assert (row["occurrence"], row["occurrence_se"]) == (pytest.approx(largest), None)
    [plot] = (section for section in record.sections if isinstance(section, riskrun.Plot))
    curve = next(trace for trace in plot.traces if trace.label == "occurrence")
    exceeded = [-math.expm1(-4 * stats.gamma.sf(y, 2, scale=3)) for y in curve.y]
    assert exceeded == pytest.approx([1 / years for years in curve.x])


@pytest.mark.parametrize(
    ("storm", "covers"),
    [
        (STORM, [PER_EVENT]),
        (STORM | {"discount_rate": 0.5}, [LAYER | {"annual_deductible": 20, "reinstatements": 0}]),
    ],
)
def test_each_scope_has_its_own_part_of_each_event(storm, covers):
    rows = periods(FIRE, storm, covers=covers).tables["return_periods"]
    references = simulated([FIRE, storm], covers, paths=60_000)
    assert len(rows) == 10
    for row in rows:
        for kind, losses in zip(("aggregate", "occurrence"), references, strict=True):
            level = 1 - 1 / row["years"]
            assert_quantile(row[kind], row[f"{kind}_se"], losses[row["scope"]], level)


def test_a_loss_rarer_than_the_period_is_zero_and_an_atom_is_exact():
    rows = periods(cell(0.05, {"type": "constant", "amount": 7})).tables["return_periods"]
    assert [(row["aggregate"], row["occurrence"]) for row in rows[:2]] == [(0, 0), (7, 7)]


def test_too_few_paths_for_a_period_are_said():
    record = periods(cell(4, LIGHT), years=[10, 10_000], methods=monte_carlo("plain", 5000))
    [warning] = record.warnings
    assert warning["code"] == "few_tail_outcomes"
    assert "once in 10,000 years" in warning["message"]


def test_a_dependence_leaves_the_total_without_an_occurrence():
    record = periods(FIRE, STORM, years=[100], methods="fft", dependence="comonotonic")
    fire, storm, total = record.tables["return_periods"]
    assert total["aggregate"] == pytest.approx(fire["aggregate"] + storm["aggregate"])
    assert total["occurrence"] is None
    assert not codes(record)


def test_a_market_book_is_left_out_and_cannot_stand_alone():
    report = {"reports": [{"type": "return_periods", "years": [10]}]}
    mapping = support.one_asset(
        losses=[cell(4, LIGHT)], methods=monte_carlo(paths=20_000), **report
    )
    own, total = riskrun.run(mapping, workers=1).tables["return_periods"]
    assert total == own | {"scope": "total"}
    assert "there are none" in support.refusal(support.one_asset(**report))
