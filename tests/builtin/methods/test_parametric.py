import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import riskrun
from support import codes, result, scenario, write_history

RNG = np.random.default_rng(8)
GAINS = RNG.standard_t(7, (300, 3)) - RNG.exponential(1, (300, 1)) + 1.2
SIZES = np.array([3.0, -1.0, 2.0])
EXPANDED = {"type": "parametric", "distribution": "cornish_fisher"}


def fund(folder, gains=GAINS, **keys):
    """Three prices that change by just these amounts."""
    levels = 5000 + np.vstack([np.zeros(3), gains]).cumsum(axis=0)
    history = write_history(folder / "h.csv", dict(zip("ABC", levels.T, strict=True)))
    held = zip("ABC", SIZES.tolist(), strict=True)
    base = {
        "format": 2,
        "factors": {"type": "price", "change": "absolute", "history": history},
        "positions": [{"id": n, "factor": n, "quantity": q, "book": n} for n, q in held],
        "window": "all",
        "confidence": 0.95,
        "methods": EXPANDED,
    }
    return scenario(**base | keys)


def textbook_var(sizes, level=0.95, horizon=1):
    """As it is usually written: on the profits, in their lower tail."""
    profits, z = GAINS @ sizes, stats.norm.ppf(1 - level)
    s, k = stats.skew(profits) / horizon**0.5, stats.kurtosis(profits) / horizon
    w = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    return -horizon * profits.mean() - w * profits.std() * horizon**0.5


def textbook_es(sizes, horizon=1):
    z = np.linspace(stats.norm.ppf(0.95), 7.5, 801)
    quantiles = textbook_var(sizes, stats.norm.cdf(z), horizon)
    return integrate.simpson(quantiles * stats.norm.pdf(z), x=z) / 0.05


@pytest.mark.parametrize("mean", [True, False])
def test_the_normal_law(tmp_path, mean):
    method = {"type": "parametric", "mean": mean}
    found = result(riskrun.run(fund(tmp_path, methods=method, horizons=4)))
    law = stats.norm(-4 * mean * (GAINS @ SIZES).mean(), 2 * (GAINS @ SIZES).std())
    assert found["var"] == approx(law.ppf(0.95))
    assert found["es"] == approx(law.expect(lb=found["var"], conditional=True))


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_expansion_and_its_slopes(tmp_path, horizon):
    reports = ["contributions", {"type": "contributions", "by": "factor"}, "hierarchy"]
    record = riskrun.run(fund(tmp_path, horizons=horizon, hierarchy=["book"], reports=reports))
    assert not codes(record)
    rows, steps = record.tables["contributions"], np.diag(SIZES)
    for key, figure in (("var", textbook_var), ("es", textbook_es)):
        assert result(record)[key] == approx(figure(SIZES, horizon=horizon))
        up, down = (
            np.array([figure(SIZES + h * step, horizon=horizon) for step in steps])
            for h in (1e-5, -1e-5)
        )
        assert [row[key] for row in rows] == approx(np.tile((up - down) / 2e-5, 2), rel=1e-5)
    alone = [textbook_var(step, horizon=horizon) for step in steps]
    assert [row["standalone_var"] for row in rows[:3]] == approx(alone)
    assert [row["var"] for row in record.tables["hierarchy"][1:]] == approx(alone)


def test_the_histogram_inverts_the_quantiles(tmp_path):
    rows = riskrun.run(fund(tmp_path, reports="histogram")).tables["histogram"][:-1]
    levels = np.cumsum([row["probability"] for row in rows])
    assert textbook_var(SIZES, levels) == approx([row["to"] for row in rows], abs=1e-6)


@pytest.mark.parametrize(
    "gains", [RNG.uniform(-1, 1, 300), RNG.lognormal(0, 1.2, 300)], ids=["flat", "skewed"]
)
def test_an_expansion_that_falls_is_a_warning(tmp_path, gains):
    record = riskrun.run(fund(tmp_path, np.tile(gains[:, None], 3), reports="histogram"))
    assert "expansion_invalid" in codes(record)
    assert "Risk that is not measured" in repr(record)
    assert sum(row["probability"] for row in record.tables["histogram"]) == approx(1)


def test_a_cubic_that_turns_only_far_out_is_none(tmp_path):
    gains = RNG.permutation(stats.norm.ppf((np.arange(300) + 0.5) / 300))
    assert stats.kurtosis(gains) < 0
    assert not codes(riskrun.run(fund(tmp_path, np.tile(gains[:, None], 3))))


def test_a_steady_gain_has_no_spread(tmp_path):
    record = riskrun.run(fund(tmp_path, np.ones((50, 3)), allow="all", reports="contributions"))
    assert result(record)["var"] == result(record)["es"] == approx(-SIZES.sum())
    assert [row["var"] for row in record.tables["contributions"]] == approx(-SIZES)


@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_one_huge_day_each_way_is_a_warning_though_the_tail_rises(tmp_path, confidence):
    gains = GAINS.copy()
    gains[:2] = [[200], [-200]]
    record = riskrun.run(fund(tmp_path, gains, confidence=confidence))
    assert any("no law of its variance" in warning["message"] for warning in record.warnings)


def test_a_backtests_failed_days_give_one_warning_though_today_holds(tmp_path):
    gains = GAINS.copy()
    gains[90:92] = [[200], [-200]]
    keys = {"window": 200, "confidence": 0.99}
    assert "expansion_invalid" not in codes(riskrun.run(fund(tmp_path, gains, **keys)))
    record = riskrun.run(fund(tmp_path, gains, reports={"type": "backtest", "days": 30}, **keys))
    assert [warning["code"] for warning in record.warnings].count("expansion_invalid") == 1
