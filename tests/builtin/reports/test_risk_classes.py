import numpy as np
import pytest
from pytest import approx

import riskrun
from daily_cases import Z99, column
from support import scenario, write_history

NAMES, REST = ["A", "B", "USD"], "(time and cross effects)"
CHANGES = np.random.default_rng(0).normal(0, [0.01, 0.02, 0.005], (150, 3))


def split(tmp_path, method, fx_class=None, labels=None):
    levels = np.exp(np.vstack([np.zeros(3), CHANGES]).cumsum(axis=0))
    history = write_history(tmp_path / "h.csv", dict(zip(NAMES, levels.T.tolist(), strict=True)))
    book = scenario(
        factors=[
            {"type": "price", "history": history, "names": ["A"]},
            {"type": "price", "history": history, "names": ["B"], "currency": "USD"},
            {"type": "fx", "history": history, "quote": "direct", "risk_class": fx_class},
        ],
        positions=[
            {"factor": "A", "value": 600, "labels": labels or {}},
            {"factor": "B", "value": 400},
        ],
        window=150,
        methods=method,
        reports={"type": "contributions", "by": "risk_class"},
    )
    return riskrun.run(book).tables["contributions"]


@pytest.mark.parametrize(
    ("method", "tolerance"), [("delta_normal", 1e-9), ("delta_gamma", 0.03), ("monte_carlo", 0.04)]
)
def test_the_shares_are_eulers(tmp_path, method, tolerance):
    rows, covariance = split(tmp_path, method), np.cov(CHANGES.T)
    held = np.array([600, 400, 400])
    shares = Z99 * held * (covariance @ held) / np.sqrt(held @ covariance @ held)
    found = column(rows, "var")
    assert found["equity"] == approx(shares[:2].sum(), rel=tolerance)
    assert found["fx"] == approx(shares[2], abs=tolerance * shares.sum())
    alone = Z99 * np.sqrt(held[:2] @ covariance[:2, :2] @ held[:2])
    assert column(rows, "standalone_var")["equity"] == approx(alone, rel=tolerance)


def test_a_class_holds_the_products_of_its_own_factors(tmp_path):
    a, b, usd = np.expm1(CHANGES).T
    parts = {"equity": -600 * a - 400 * b, "fx": -400 * usd, REST: -400 * b * usd}
    whole = sum(parts.values())
    day = np.argsort(whole)[-2]
    exact = {name: losses[day] for name, losses in parts.items()}
    assert column(split(tmp_path, "historical"), "var") == approx(exact)
    assert column(split(tmp_path, "historical", "Equity"), "var") == approx({"equity": whole[day]})


def test_a_label_of_that_name_wins(tmp_path):
    rows = split(tmp_path, "delta_normal", labels={"risk_class": "growth"})
    assert [row["name"] for row in rows] == ["growth", "(no risk_class)"]
