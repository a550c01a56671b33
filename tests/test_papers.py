"""The example scenarios run, and give the figures of their papers."""

import numpy as np
import pytest
from scipy import stats

import riskrun
from support import SCENARIOS, cli, result


def run(name, **overrides):
    return riskrun.run(SCENARIOS / f"{name}.yaml", overrides)


@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_runs_says_where_it_comes_from_and_fits_the_screen(path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    record = riskrun.run(path)
    assert len(record.scenario["resolved"]["description"]) > 100
    assert not record.breached
    lines = [line for line in repr(record).splitlines() if not line.startswith("warning (")]
    assert max(map(len, lines)) <= 80
    assert "…" not in "".join(lines)


def test_the_practitioners_single_asset():
    record = run("single_asset")
    assert result(record, method="monte_carlo")["var"] == pytest.approx(46_527, abs=1)
    assert result(record, method="delta_normal")["var"] == pytest.approx(46_527, abs=0.5)


def test_kovacs_eigenvalues_loadings_and_var():
    record = run("kovac_matrix")
    printed = [4.113557e-5, 1.557681e-5, 1.049455e-5, 6.5133e-6, 3.39299e-6, 2.24155e-6]
    assert [row["value"] for row in record.tables["eigenvalues"]] == pytest.approx(
        printed, rel=2e-5
    )
    first = {row["factor"]: row["value"] for row in record.tables["loadings"] if row["rank"] == 1}
    assert [first[c] for c in ("USD", "PLN", "JPY", "HUF")] == pytest.approx(
        [0.004339644, 0.001656125, 0.004421192, -0.000114227], rel=1e-4
    )
    assert result(record)["var"] == pytest.approx(89_003, abs=1140)
    assert len(record.tables["histogram"]) == 30


def test_wus_figure_lies_between_ours_with_and_without_the_drift():
    rows = run("wu_index").tables["compare"]
    drifting, still = (row["var"] for row in rows if row["scope"] == "total")
    assert (drifting, still) == pytest.approx((43.8, 47.4), abs=0.05)
    assert drifting < 46.14 < still


def test_wus_shares_alone_are_lognormal():
    rows = [r for r in run("wu_stocks").tables["compare"] if r["variant"] == "bank alone"]
    assert {row["horizon"] for row in rows} == {1, 5, 21}
    for row in rows:
        exact = -6.78 * np.expm1(stats.norm.ppf(0.05) * 0.0251 * np.sqrt(row["horizon"]))
        assert row["var"] == pytest.approx(exact, rel=1e-4)


def test_the_parex_book_has_the_papers_open_position_and_ratios():
    reports = ["positions", "factors"]
    levels = [0.66, 0.9, 0.95, 0.97, 0.99]
    record = run("parex_fx", reports=reports, confidence=levels, methods="monte_carlo")
    values = np.array([row["value"] for row in record.tables["positions"]])
    assert len(values) == len(record.tables["factors"]) == 34
    assert 0.08 * values[values > 0].sum() == pytest.approx(701_560)

    def ratio(horizon, confidence):
        base = result(record, horizon=1, confidence=0.95)["var"]
        return result(record, horizon=horizon, confidence=confidence)["var"] / base

    # Each printed figure is one run of 10,000 paths, good to about 1.5%.
    printed = np.array([25_392, 78_699, 100_778, 120_470, 145_650]) / 100_778
    assert [ratio(1, level) for level in levels] == pytest.approx(printed, rel=0.05)
    assert ratio(10, 0.95) == pytest.approx(317_680 / 100_778, rel=0.02)
    assert ratio(10, 0.99) == pytest.approx(447_430 / 100_778, rel=0.02)


def test_the_funds_draft_in_the_first_steps_gives_the_examples_figure(tmp_path):
    files = [SCENARIOS / "data" / f"synthetic_fund_{name}.csv" for name in ("holdings", "prices")]
    (tmp_path / "my.yaml").write_text(cli("init", *files, "--currency", "USD").stdout)
    drafted, tidied = riskrun.run(tmp_path / "my.yaml"), riskrun.run(SCENARIOS / "fund.yaml")
    assert drafted.results == tidied.results
    assert drafted.tables["reconciliation"][2]["value"] == pytest.approx(52_000 * 118.4 * 1.0705)
