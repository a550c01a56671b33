"""The reports' lines say which figure they are of, and leave out nothing that reverses it."""

import numpy as np
import pytest

import riskrun
from riskrun.render import verdict
from support import scenario, write_history

CHANGES = np.array([0.01, -0.01] * 30 + [-0.2] + [0.02, -0.02] * 30)
SHORT = {"type": "historical", "window": 40}


@pytest.fixture
def book(tmp_path):
    levels = 100 * np.cumprod(1 + CHANGES)
    history = write_history(tmp_path / "history.csv", {"A": levels, "B": levels})
    positions = [{"id": name, "factor": name, "quantity": 1000} for name in "AB"]
    factors = {"type": "price", "history": history}
    return scenario(factors=factors, positions=positions, methods="historical", window=100)


def lines_of(book, *reports, previous=None, **keys):
    record = riskrun.run(book | {"reports": list(reports) or "var", **keys}, previous=previous)
    return verdict.verdict_of(record)


def test_a_past_day_that_is_worse_than_any_scenario_is_shown(book):
    lines = lines_of(book, {"type": "stress", "shocks": {"Slip": {"A": -0.01}}})
    losses = [line.value for line in lines if line.topic.startswith("Worst")]
    value = 1000 * 100 * np.prod(1 + CHANGES)
    assert losses == pytest.approx([0.01 * value, 0.4 * value])


@pytest.mark.parametrize(
    ("method", "words"), [(None, ""), (SHORT, ", by the report's own historical")]
)
def test_a_figure_by_another_method_says_so(book, method, words):
    limits = {"type": "limits", "limits": [{"name": "Firm", "limit": 1e9}], "method": method}
    split = {"type": "contributions", "by": "position", "method": method}
    limit, share, _ = lines_of(book, limits, split)[4:]
    assert limit.note.endswith(f"1 day{words}.")
    assert share.topic.endswith(f"by position{words}")


def test_ordinary_warnings_are_named_in_the_first_line(book):
    twice = [position | {"id": "same"} for position in book["positions"]]
    summary = lines_of(book, positions=twice, window=40)[1]
    assert summary.name == "Nothing is flagged, but read the warnings"
    assert "1 repeated_id" in summary.note


def test_one_breach_beside_two_red_backtests_is_one_breach(book, monkeypatch):
    red = [riskrun.Headline("Backtest", name, status="red") for name in "ab"]
    monkeypatch.setattr("riskrun_builtin.reports.stress.worst_day_headlines", lambda *_: red)
    limits = {"type": "limits", "limits": [{"name": "Firm", "limit": 1}]}
    assert lines_of(book, "stress", limits)[1].name == "A limit is breached"


def test_a_full_screen_still_shows_causes_that_offset_each_other(book, tmp_path, monkeypatch):
    monkeypatch.setattr(verdict, "_FIRST_SCREEN", 0)
    riskrun.run(book, out=tmp_path / "eve")
    doubled = [position | {"quantity": 2000} for position in book["positions"]]
    lines = lines_of(book, previous=tmp_path / "eve", positions=doubled, window=40)
    changes = [line.value for line in lines if line.topic == "Why the VaR moved"]
    assert sum(changes) == pytest.approx(lines[2].value - lines_of(book)[2].value)
    assert min(changes) < 0 < max(changes)


def test_a_previous_figure_of_another_kind_is_no_move(book, tmp_path):
    riskrun.run(book, out=tmp_path / "eve")
    lines = lines_of(book, previous=tmp_path / "eve", methods="parametric", horizons=[1, 5])
    assert lines[2].note.startswith("By historical it was")
    assert lines[4].note == "The previous run has no such figure."
