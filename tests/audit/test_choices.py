"""Packs made while `auto` chose otherwise than it does at their replay."""

import json

import pytest

import awkward_books
import riskrun
from packs import edit_json, one_cell, rewrite_every_hash, write_desk
from riskrun_builtin.analytics.aggregation import exploring, sampling
from riskrun_builtin.analytics.market_risk import plan
from riskrun_builtin.samplers import auto

SIMULATED = {"type": "monte_carlo", "paths": 5000}


def verdicts_with_and_without_its_choices(pack):
    (found,) = riskrun.verify(pack).packs
    assert any("The recorded sampler was used" in note for note in found["notes"])
    edit_json(pack / "pack.json", lambda index: index.pop("choices"))
    rewrite_every_hash(pack)
    return found["verdict"], riskrun.verify(pack).passes


@pytest.mark.parametrize(
    "report",
    [
        {"type": "backtest", "method": SIMULATED, "days": 5},
        {"type": "contributions", "method": SIMULATED, "by": "desk"},
        {"type": "convergence", "method": SIMULATED, "paths": [5000], "runs": 4},
    ],
    ids=lambda report: report["type"],
)
def test_a_reports_own_simulations_get_their_sampler_back(tmp_path, monkeypatch, report):
    desk = write_desk(tmp_path, methods=["historical"], reports=[report])
    with monkeypatch.context() as patch:
        patch.setattr(auto, "_STRATA_COST", 1e9)
        riskrun.run(desk, out=tmp_path / "pack")
    assert verdicts_with_and_without_its_choices(tmp_path / "pack") == ("identical", False)


def test_so_do_those_that_explain_the_move_from_a_previous_run(tmp_path, monkeypatch):
    desk = write_desk(tmp_path, methods=[SIMULATED], reports=["var"])
    with monkeypatch.context() as patch:
        patch.setattr(auto, "_STRATA_COST", 1e9)
        riskrun.run(desk, {"window": 50}, out=tmp_path / "before")
        riskrun.run(desk, out=tmp_path / "pack", previous=tmp_path / "before")
    assert verdicts_with_and_without_its_choices(tmp_path / "pack") == ("identical", False)


def test_a_pilot_that_finds_otherwise_of_conditioning(tmp_path, monkeypatch):
    report = {"type": "convergence", "method": SIMULATED, "paths": [20_000], "runs": 4}
    heavy = one_cell(methods=["fft"], reports=[report])
    heavy["losses"][0]["severity"]["sigma"] = 2.5
    riskrun.run(heavy, out=tmp_path / "pack")
    monkeypatch.setattr(sampling, "_MARGIN", 1e12)
    assert verdicts_with_and_without_its_choices(tmp_path / "pack") == ("identical", False)


def test_a_sampler_that_the_scenario_names_is_no_choice(tmp_path):
    desk = write_desk(tmp_path, methods=[{**SIMULATED, "sampler": "plain"}])
    riskrun.run(desk, out=tmp_path / "pack")
    assert json.loads((tmp_path / "pack/pack.json").read_text())["choices"] == {}


@pytest.mark.parametrize("explored", [True, False])
@pytest.mark.parametrize(
    ("book", "unexploring"),
    [
        (awkward_books.jumps, (plan, "SUSPECT_SKEW", 1e9)),
        (awkward_books.insured_cell, (exploring, "_culprits", lambda *_: [])),
    ],
    ids=["market", "events"],
)
def test_a_replay_explores_if_the_run_did(tmp_path, monkeypatch, book, unexploring, explored):
    with monkeypatch.context() as patch:
        if not explored:
            patch.setattr(*unexploring)
        record = riskrun.run(book().scenario(paths=20_000), out=tmp_path / "pack")
    assert (record.results[-1]["sampler"] == "explored") == explored
    if explored:
        monkeypatch.setattr(*unexploring)
    (found,) = riskrun.verify(tmp_path / "pack").packs
    assert found["verdict"] == "identical"


def test_an_edit_that_makes_the_replay_fail_is_still_a_difference(tmp_path):
    riskrun.run(awkward_books.insured_cell().scenario(paths=5000), out=tmp_path)
    edit_json(
        tmp_path / "pack.json",
        lambda index: index.update(choices=dict.fromkeys(index["choices"], "{")),
    )
    (found,) = riskrun.verify(tmp_path).packs
    assert (found["verdict"], found["findings"][0]) == ("different", "pack.json has changed")
