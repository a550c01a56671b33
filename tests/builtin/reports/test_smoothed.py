from typing import Literal

import numpy as np
import pytest
from pytest import approx
from scipy.stats import beta
from scipy.stats.mstats import hdquantiles

import riskrun
from riskrun.audit.integrity.page_agreement import view_faults
from support import one_asset, registry_with, result, scenario, write_history

GAINS = np.random.default_rng(5).standard_t(4, (200, 3)) * [1, 2, 3]


def desks(folder, gains=GAINS, **keys):
    """One unit of each of three prices, which change by just these amounts."""
    levels = 1000 + np.vstack([np.zeros(3), gains]).cumsum(axis=0)
    history = write_history(folder / "h.csv", dict(zip("ABC", levels.T, strict=True)))
    base = {
        "factors": {"type": "price", "change": "absolute", "history": history},
        "positions": [{"id": n, "factor": n, "quantity": 1, "book": n} for n in "ABC"],
        "hierarchy": ["book"],
        "window": "all",
        "confidence": 0.95,
        "methods": "historical",
        "reports": ["contributions", "hierarchy"],
    }
    return scenario(**base | keys)


def smoothed(record):
    found = [row["var_smoothed"] for row in record.tables["contributions"]]
    by_node = [row["contribution_smoothed"] for row in record.tables["hierarchy"]]
    assert by_node == approx([result(record)["var"], *found])
    assert sum(found) == approx(result(record)["var"])
    return np.array(found)


@pytest.mark.parametrize("by", ["position", "factor"])
def test_they_are_the_slopes_of_scipys_harrell_davis_quantile(tmp_path, by):
    def quantile(sizes):
        return hdquantiles(-GAINS @ sizes, [0.95])[0]

    reports = [{"type": "contributions", "by": by}, "hierarchy"]
    record = riskrun.run(desks(tmp_path, reports=reports))
    slopes = np.array([quantile(1 + d) - quantile(1 - d) for d in 1e-7 * np.eye(3)]) / 2e-7
    assert smoothed(record) == approx(slopes * result(record)["var"] / slopes.sum(), rel=1e-5)
    assert "Smoothed VaR" in record._repr_html_()
    assert "VaR from one day" in record._repr_html_()


def test_a_plugins_weighted_outcomes_are_smoothed_by_their_weights(tmp_path):
    weights = 0.99 ** np.arange(200.0)[::-1]
    weights /= weights.mean()

    class Aged(riskrun.Method):
        type: Literal["aged"] = "aged"

        def losses(self, run, horizon):
            moves = riskrun.Moves(run.market.spot, run.market.changes().values, 0.0)
            losses, layout = run.book.revaluation(moves.spot, 0.0)(moves), riskrun.Layout(weights)
            found = riskrun.EmpiricalLosses([riskrun.Outcomes(losses, layout)])
            found.moves = [lambda: (moves, layout)]
            return {riskrun.MARKET: found}

    record = riskrun.run(desks(tmp_path, methods="aged"), registry=registry_with(Aged))
    order, n = np.argsort(-GAINS.sum(axis=1)), 200**2 / (weights @ weights)
    reached = beta.cdf(np.append(0, weights[order].cumsum() / 200), (n + 1) * 0.95, (n + 1) * 0.05)
    means = np.diff(reached) @ -GAINS[order]
    assert smoothed(record) == approx(means * result(record)["var"] / means.sum())


def test_a_scale_of_the_wrong_sign_does_not_turn_a_risk_into_a_hedge(tmp_path):
    gains = np.zeros((200, 3))
    gains[:, 0] = 0.1 + np.arange(200) / 1e4
    gains[:5, 1] = -50
    record = riskrun.run(desks(tmp_path, gains))
    assert result(record)["var"] < 0 < hdquantiles(-gains.sum(axis=1), [0.95])[0]
    steady, risky, _ = smoothed(record)
    assert steady < 0 < risky


def test_a_simulation_needs_no_smoothing():
    record = riskrun.run(
        one_asset(methods={"type": "monte_carlo", "paths": 200}, reports="contributions")
    )
    assert record.tables["contributions"][0]["var_smoothed"] is None


def test_a_page_that_ranked_by_one_day_still_agrees_with_a_replay(tmp_path):
    gains = np.zeros((200, 3))
    gains[:, 0] = -np.arange(200) / 10
    gains[190] = gains[190, ::-1]  # On the day of the VaR alone, another desk makes the loss.
    record = riskrun.run(desks(tmp_path, gains, reports={"type": "contributions", "top": 1}))
    rows = record.tables["contributions"]
    by_day, by_days = (max(rows, key=lambda row: abs(row[k])) for k in ("var", "var_smoothed"))
    assert by_day is not by_days
    rest = result(record)["var"] - by_day["var"]
    page = f'<td data-view="contributions/var">{rest:.4f}</td>'
    assert not list(view_faults(page.encode(), record))
