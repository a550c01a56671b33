import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import ledoit_wolf

import riskrun
from riskrun_builtin.analytics.covariance import nearest_correlation
from support import codes, refusal, scenario, write_history

NAMES = ["A", "B", "C"]
CHANGES = np.random.default_rng(8).normal(size=(60, 3)) @ [[2, 1, 0], [0, 3, 1], [0, 0, 0.1]] / 100


def matrix(record, table="covariance"):
    values = [row["value"] for row in record.tables[table]]
    return np.reshape(values, (round(len(values) ** 0.5), -1))


def book(covariance, factors=None, **keys):
    return scenario(
        factors=factors or {"type": "price", "levels": dict.fromkeys(NAMES, 1)},
        positions=[{"factor": name, "value": 1} for name in NAMES],
        covariance=covariance,
        methods="delta_normal",
        reports="covariance",
        **keys,
    )


@pytest.fixture
def estimated(tmp_path):
    history = write_history(tmp_path / "h.csv", dict(zip(NAMES, CHANGES.T, strict=True)))
    factors = {"type": "price", "history": history, "values": "log_returns"}
    return lambda covariance: matrix(riskrun.run(book(covariance, factors, window=50)))


def test_sample(estimated):
    assert estimated("sample") == pytest.approx(np.cov(CHANGES[-50:].T))


def test_ewma(estimated):
    products = np.einsum("ti,tj->tij", CHANGES[-50:], CHANGES[-50:]).reshape(50, 9)
    expected = pd.DataFrame(products).ewm(alpha=0.03).mean().to_numpy()[-1].reshape(3, 3)
    assert estimated({"type": "ewma", "decay": 0.97}) == pytest.approx(expected)


def test_ledoit_wolf_shrinks_correlations_and_keeps_variances(estimated):
    changes = CHANGES[-50:]
    correlation, intensity = ledoit_wolf(changes / changes.std(axis=0))
    deviations = changes.std(axis=0, ddof=1)
    assert 0 < intensity < 1
    assert estimated("ledoit_wolf") == pytest.approx(correlation * np.outer(deviations, deviations))


EXPECTED = np.array([[4, 1, 0], [1, 1, -1.5], [0, -1.5, 9]]) * 1e-4


@pytest.mark.parametrize(
    "keys",
    [
        {"names": NAMES, "matrix": EXPECTED},
        {"names": NAMES, "matrix": EXPECTED * 250, "per": "year"},
        {"names": ["C", "A", "B"], "matrix": [[9e-4], [0, 4e-4], [-1.5e-4, 1e-4, 1e-4]]},
        {"matrix": pd.DataFrame(EXPECTED, index=NAMES, columns=NAMES)},
        {
            "volatilities": {"B": 0.01, "SPARE": 0.5, "A": 0.02, "C": 0.03},
            "correlation": [[1], [0, 1], [0.5, 0, 1], [-0.5, 0, 0, 1]],
        },
    ],
)
def test_each_way_to_declare_one_matrix(keys):
    assert matrix(riskrun.run(book({"type": "declared", **keys}))) == pytest.approx(EXPECTED)


def test_a_correlation_table_is_matched_by_its_labels(tmp_path):
    (tmp_path / "c.csv").write_text(",C,B,A\nC,1,-0.5,0\nB,-0.5,1,0.5\nA,0,0.5,1\n")
    keys = {
        "volatilities": {"A": 0.02, "B": 0.01, "C": 0.03},
        "correlation": str(tmp_path / "c.csv"),
    }
    assert matrix(riskrun.run(book({"type": "declared", **keys}))) == pytest.approx(EXPECTED)


def test_the_repair_gives_highams_printed_matrix():
    """The example in Higham, "Computing the nearest correlation matrix"."""
    tridiagonal = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
    nearest = nearest_correlation(tridiagonal)
    assert nearest[0, 1:] == pytest.approx([-0.8084, 0.1916, 0.1068], abs=5e-5)
    assert nearest[1, 2] == pytest.approx(-0.6562, abs=5e-5)


def test_an_indefinite_matrix_is_refused_or_repaired_aloud():
    keys = {"type": "declared", "volatilities": dict.fromkeys(NAMES, 0.01), "correlation": -0.8}
    assert "set `repair: nearest`" in refusal(book(keys))
    record = riskrun.run(book(keys | {"repair": "nearest"}))
    assert codes(record) == {"matrix_repaired"}
    assert matrix(record, "correlation") == pytest.approx(1.5 * np.eye(3) - 0.5, abs=1e-8)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either `matrix` or `volatilities`"),
        ({"matrix": [[1]]}, "add `names`"),
        ({"names": NAMES, "matrix": [[1], [0, 1]]}, "2 rows for 3 names"),
        (
            {"names": NAMES, "matrix": [[1], [0, 1], [0, 1]]},
            "the row of C has 2 numbers; give it 3",
        ),
        ({"names": NAMES, "matrix": np.triu(EXPECTED)}, "the other way round"),
        ({"names": NAMES, "matrix": -EXPECTED}, "A cannot have a variance of -0.0004"),
        ({"names": ["A", "A", "B"], "matrix": EXPECTED}, "A stands twice"),
        ({"volatilities": {"A": 0.1, "B": 0.1}}, "lacks C"),
        ({"volatilities": {"A": -0.1}}, "at least 0"),
        ({"volatilities": {"A": 0.1}, "correlation": 30}, "from -1 to 1"),
        ({"volatilities": {"A": 0.1}, "correlation": "0,3"}, "`correlation` cannot be '0,3'"),
        ({"volatilities": dict.fromkeys(NAMES, 0.1), "correlation": EXPECTED}, "diagonal"),
    ],
)
def test_a_faulty_declaration(keys, message):
    assert message in refusal(book({"type": "declared", **keys}))


def test_a_volatility_in_percent_gets_a_warning():
    record = riskrun.run(book({"type": "declared", "volatilities": {"A": 2, "B": 0.01, "C": 0.01}}))
    assert codes(record) == {"large_volatility"}


def test_an_estimator_without_a_history_says_what_to_do():
    assert "give the factors a `history`, or declare the covariance" in refusal(book("sample"))
