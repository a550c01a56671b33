import numpy as np
import pytest
from scipy import stats

import riskrun
from support import fx_book, one_asset, refusal, result, scenario, write_history, write_yaml

Z = stats.norm.ppf(0.99)


def test_factor_statistics_agree_with_scipy(tmp_path):
    changes = np.random.default_rng(12).standard_t(6, 80) / 100
    history = write_history(tmp_path / "h.csv", {"A": changes})
    mapping = scenario(
        factors={"type": "price", "history": history, "values": "log_returns"},
        positions={"factor": "A", "value": 1},
        methods={"type": "historical", "window": 60},
        reports="factors",
    )
    (row,), used = riskrun.run(mapping).tables["factors"], changes[-60:]
    assert row["observations"] == 60
    assert [row[key] for key in ("mean", "volatility", "skew", "kurtosis", "jarque_bera_p")] == (
        pytest.approx(
            [
                used.mean(),
                used.std(ddof=1),
                stats.skew(used),
                stats.kurtosis(used),
                stats.jarque_bera(used).pvalue,
            ]
        )
    )


def test_the_histogram_of_a_closed_form_is_exact():
    mapping = one_asset(methods="delta_normal", reports={"type": "histogram", "bins": 9})
    rows = riskrun.run(mapping).tables["histogram"]
    edges = [row["from"] for row in rows] + [rows[-1]["to"]]
    expected = np.diff(stats.norm.cdf(edges, scale=20_000))
    assert [row["probability"] for row in rows] == pytest.approx(expected, abs=2e-5)


def test_a_far_tail_does_not_squeeze_the_histogram_into_one_bar():
    rows = riskrun.run(one_asset(0.9, -1, reports="histogram")).tables["histogram"]
    widths = [row["to"] - row["from"] for row in rows]
    assert len(rows) == 30
    assert widths[-1] > 10 * widths[0]
    assert max(row["probability"] for row in rows) < 0.5


def test_a_report_takes_the_scenarios_method_of_that_type_or_one_of_its_own():
    methods = ["delta_normal", {"type": "historical", "window": 100}]
    own = {"type": "historical", "window": 40}
    for method, count in (("historical", 100), (own, 40)):
        mapping = fx_book(methods=methods, reports={"type": "outcomes", "method": method})
        assert len(riskrun.run(mapping).tables["outcomes"]) == count


def test_convergence_follows_the_theory_of_a_sample_quantile():
    mapping = one_asset(
        process={"type": "gbm", "scheme": "euler", "drift": "zero"},
        methods={"type": "monte_carlo", "sampler": "plain"},
        confidence=0.95,
        reports={"type": "convergence", "paths": [1000, 10_000], "runs": 150},
    )
    for row, theory in zip(
        riskrun.run(mapping).tables["convergence"], [0.041, 0.0128], strict=True
    ):
        assert row["cv"] == pytest.approx(theory, rel=0.2)
        assert row["reported_se"] == pytest.approx(row["sd"], rel=0.2)
        assert row["mean"] == pytest.approx(20_000 * stats.norm.ppf(0.95), rel=0.015)


def test_convergence_needs_a_simulation():
    assert "does not simulate" in refusal(one_asset(methods="delta_normal", reports="convergence"))


def test_compare_runs_each_variant():
    variants = {"base": {}, "calm": {"covariance.volatilities.A": 0.01, "horizons": 9}}
    mapping = one_asset(methods="delta_normal", reports={"type": "compare", "variants": variants})
    record = riskrun.run(mapping)
    found = {r["variant"]: r["var"] for r in record.tables["compare"] if r["scope"] == "total"}
    assert found == pytest.approx({"base": 20_000 * Z, "calm": 30_000 * Z})
    assert result(record)["var"] == found["base"]


def test_an_error_in_a_variant_points_at_it(tmp_path):
    report = {"type": "compare", "variants": {"odd": {"process.steps": 0}}}
    file = write_yaml(tmp_path / "s.yaml", one_asset(reports=report))
    line = file.read_text().splitlines().index("      process.steps: 0") + 1
    assert f"s.yaml:{line}:22: in the variant 'odd', `steps` cannot be 0" in refusal(file)
