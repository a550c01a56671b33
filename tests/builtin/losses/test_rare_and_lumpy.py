"""Cells whose losses come in lumps, or hardly ever: where an error bar most easily lies."""

import numpy as np
import pytest
from scipy import stats

import riskrun
from support import codes, figures, result, scenario, write_history

HEAVY = {"type": "lognormal", "mu": 10, "sigma": 2}


def cell(name, rate, severity, **keys):
    return {"name": name, "type": "compound_poisson", "rate": rate, "severity": severity, **keys}


def always(amount):
    return {"type": "empirical", "amounts": [amount]}


@pytest.mark.parametrize("years", [2, 5])
def test_each_policy_year_has_the_negative_binomials_dispersion(years):
    keys = {
        "type": "compound_negative_binomial",
        "dispersion": 5,
        "insurance": {"annual_limit": 20},
    }
    row = figures(scenario(losses=cell("a", 10, always(1), **keys), horizons=f"{years}y"))
    counts = np.arange(400)
    uninsured = stats.nbinom(2.5, 0.2).pmf(counts) @ np.maximum(counts - 20, 0)
    assert row["expected_loss"] == pytest.approx(years * uninsured, abs=4 * row["expected_loss_se"])


def test_the_error_beside_a_jump_between_atoms_spans_it():
    # P(two events or more) is 0.00112, so the VaR is 2, and a run often finds 1.
    rows = [figures(scenario(losses=cell("a", 0.048, always(1)), seed=seed)) for seed in range(60)]
    assert {row["var"] for row in rows} == {1, 2}
    assert np.mean([abs(row["var"] - 2) <= 1.96 * row["var_se"] for row in rows]) >= 0.92


@pytest.mark.parametrize("sampler", ["auto", "conditional"])
def test_a_total_with_a_rare_plain_cell_has_a_true_error_and_a_warning(sampler):
    cells = [cell("a", 5, HEAVY), cell("b", 2e-5, always(1e9))]
    exact = figures(scenario(losses=cells, methods="fft"))["var"]
    for seed in range(8):
        method = {"type": "monte_carlo", "sampler": sampler}
        record = riskrun.run(scenario(losses=cells, methods=method, seed=seed))
        assert abs(result(record)["var"] - exact) < 4 * result(record)["var_se"]
        assert any("paths of 'b' exceed the VaR" in w["message"] for w in record.warnings)


def test_an_es_above_a_cap_that_few_paths_pass_is_warned_of():
    capped = cell("a", 0.05, {"type": "lognormal", "mu": 14, "sigma": 1.5}, max_loss=2e7)
    record = riskrun.run(scenario(losses=capped))
    assert result(record)["var"] == 2e7
    assert "es_error_understated" in codes(record)


def test_groups_of_a_register_that_are_empty_blank_or_spelt_twice(tmp_path):
    lines = ["Retail,5000", "retail,7000", ",9000", "Tiny,10"]
    (tmp_path / "r.csv").write_text(
        "date,line,loss\n" + "".join(f"2020-03-0{day + 1},{x}\n" for day, x in enumerate(lines))
    )
    keys = {"by": "line", "threshold": 1000, "observed": ["2020-01-01", "2020-12-31"]}
    register = cell("ops", None, "empirical", events=str(tmp_path / "r.csv"), **keys)
    record = riskrun.run(scenario(losses=register, methods="fft"))
    assert {row["scope"] for row in record.results} == {"ops/", "ops/Retail", "ops/retail", "total"}
    said = {warning["code"]: warning["message"] for warning in record.warnings}
    assert "ops/Tiny" in said["few_events"]
    assert "ops/, ops/Retail, ops/retail" in said["suspect_cell"]


def test_observing_for_longer_than_the_prices_run_is_warned_of(tmp_path):
    history = write_history(tmp_path / "h.csv", {"A": [10, 9, 10, 8, 9, 7]})
    events = {"type": "joint_falls", "history": history, "capital": 1}
    falls = cell("a", None, "empirical", events=events, observed=["2020-01-01", "2024-12-31"])
    assert "suspect_cell" in codes(riskrun.run(scenario(losses=falls, methods="fft")))


def test_sobols_es_on_a_heavy_tail_has_at_least_the_error_of_independent_paths():
    method = {"type": "monte_carlo", "sampler": "sobol", "paths": 20_000}
    reports = {"type": "outcomes", "paths": 30_000}
    record = riskrun.run(scenario(losses=cell("a", 5, HEAVY), methods=method, reports=reports))
    row, losses = result(record), record.to_frame("outcomes")["loss"]
    assert row["es_se"] > 0.98 * stats.sem(np.maximum(losses - row["var"], 0)) / 0.001
