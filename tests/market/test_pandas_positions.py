import numpy as np
import pandas as pd
import pytest
from pytest import approx

import riskrun
from support import codes, refusal, result, scenario

NAMES = ["AAPL", "NA", "7203", "USD"]
RETURNS = np.random.default_rng(0).normal(0, 0.01, (250, 4))
LEVELS = pd.DataFrame(
    np.vstack([np.ones(4), 1 + RETURNS]).cumprod(axis=0),
    pd.bdate_range("2024-01-01", periods=251),
    NAMES,
)
VALUES = pd.Series([1e6, -2e5, 3e5], NAMES[:3], name="value")
VAR = np.sort(-RETURNS[:, :3] @ VALUES)[-3]


def fund(positions, **keys):
    factors = [
        {"type": "price", "history": LEVELS[NAMES[:3]]},
        {"type": "fx", "quote": "direct", "history": LEVELS[["USD"]]},
    ]
    base = {"format": 2, "nav": 1e7, "factors": factors, "methods": "historical"}
    return scenario(**base | keys, positions=positions)


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize(
    "positions",
    [
        VALUES,
        VALUES.rename_axis("Ticker"),
        (VALUES / 1e7).rename("Weight"),
        (VALUES / LEVELS.iloc[-1]).dropna().rename("quantity"),
        {"value": VALUES},
        [VALUES[:1], VALUES[1:]],
        {"path": VALUES.rename("MV"), "columns": {"value": "MV"}},
        {"path": pd.DataFrame({"sector": "a", "value": VALUES}), "labels": ["sector"]},
        VALUES.to_frame().assign(book="b").rename_axis("name").set_index("book", append=True),
        pd.DataFrame({"factor": VALUES.index, "value": VALUES.array}, list("xyz")),
        pd.DataFrame({"type": "asset", "value": VALUES})
        .T.assign(Till=["cash", 5])
        .T.assign(currency="EUR"),
    ],
)
def test_the_index_names_the_factors(positions, number):
    assert result(riskrun.run(fund(positions, format=number)))["var"] == approx(VAR)


def test_its_pack_verifies_from_a_mapping_and_from_overrides(tmp_path):
    given = fund(VALUES / 2, benchmark=VALUES)
    record = riskrun.run(given, {"positions": VALUES}, out=tmp_path / "pack")
    assert result(record)["var"] == approx(VAR)
    assert riskrun.verify(tmp_path / "pack").passes


@pytest.mark.parametrize(
    ("positions", "remedy"),
    [
        (VALUES.rename(None), "`rename` it 'quantity', 'value' or 'weight'"),
        (VALUES.rename("June"), "`rename` it 'quantity', 'value' or 'weight'"),
        (VALUES.reset_index(drop=True), "index it by factor"),
        (VALUES.to_frame().assign(sector="a"), "{'path': your_frame, 'labels': ['sector']}"),
        (VALUES.rename({"AAPL": "APL"}), "did you mean 'AAPL'"),
    ],
)
def test_nothing_is_guessed(positions, remedy):
    assert remedy in refusal(fund(positions))


def test_a_frame_that_format_1_reads_as_cash_keeps_its_figure_and_warns():
    record = riskrun.run(fund(VALUES.to_frame().assign(currency="USD"), format=1))
    assert result(record)["var"] == approx(np.sort(-RETURNS[:, 3] * VALUES.sum())[-3])
    assert "ignored_term" in codes(record)
