import pytest

import riskrun
from riskrun.scenario.loader import load
from riskrun.scenario.overrides import parse_assignment
from support import one_asset, refusal, scenario, write_history, write_yaml


def set_to(source, *assignments):
    return load(source, dict(map(parse_assignment, assignments))).scenario


def test_a_file_takes_what_it_leaves_out_and_each_path_starts_from_its_own_file(tmp_path):
    model = {"factors": {"type": "price", "history": "p.csv"}, "window": 2, "seed": 5}
    write_yaml(tmp_path / "approved" / "base.yaml", scenario(**model))
    write_history(tmp_path / "approved" / "p.csv", {"A": [100, 80, 100]})
    write_yaml(
        tmp_path / "approved" / "model.yaml", {"extends": "base.yaml", "methods": "historical"}
    )
    desk = {"extends": "../approved/model.yaml", "seed": 6, "positions": "p.csv"}
    write_yaml(tmp_path / "desk" / "s.yaml", desk)
    (tmp_path / "desk" / "p.csv").write_text("factor,value\nA,1000\n")
    record = riskrun.run(tmp_path / "desk" / "s.yaml")
    assert record.results[0]["var"] == pytest.approx(200)
    assert record.scenario["resolved"]["seed"] == 6
    assert {found["path"] for found in record.inputs} == {"p.csv", "../approved/p.csv"}


def test_an_error_points_into_the_file_that_wrote_the_key(tmp_path):
    (tmp_path / "base.yaml").write_text("# approved\nconfidence: 95\n")
    child = write_yaml(tmp_path / "s.yaml", one_asset(extends="base.yaml"))
    assert refusal(child).startswith(f"{tmp_path / 'base.yaml'}:2:13:")


def test_a_circle_and_a_missing_parent_are_refused(tmp_path):
    first = write_yaml(tmp_path / "first.yaml", {"extends": "second.yaml"})
    assert "first.yaml:1:10: there is no file" in refusal(first)
    write_yaml(tmp_path / "second.yaml", {"extends": "first.yaml"})
    assert "circle" in refusal(first)


def test_overrides_reach_into_defaults_bare_names_and_lists_of_one():
    changed = set_to(
        one_asset(decomposition="eigen", reports="histogram"),
        "methods.0.paths=1e3",
        "methods.1=delta_normal",
        "process.steps=4",
        "reports.bins=7",
        "factors.0.levels.A=3",
        "decomposition=null",
        "confidence=[0.9, 0.95]",
        "version=1.10",
    )
    assert [method.type for method in changed.methods] == ["monte_carlo", "delta_normal"]
    assert (changed.methods[0].paths, changed.process.steps, changed.reports[0].bins) == (
        1000,
        4,
        7,
    )
    assert (changed.factors[0].levels, changed.decomposition.type) == ({"A": 3}, "cholesky")
    assert (changed.confidence, changed.version) == ([0.9, 0.95], "1.10")


def test_a_quoted_part_keeps_its_dot():
    changed = set_to(one_asset(), 'factors.levels."SAP.DE"=5')
    assert changed.factors[0].levels == {"A": 100, "SAP.DE": 5}


def test_an_override_changes_neither_an_alias_nor_the_callers_mapping():
    shared = {"factor": "A", "value": 1}
    changed = set_to(one_asset(positions=[shared, shared]), "positions.1.value=2")
    assert [position.value for position in changed.positions] == [1, 2]
    assert shared["value"] == 1


def test_a_path_in_an_override_starts_from_the_working_folder(tmp_path, monkeypatch):
    file = write_yaml(tmp_path / "models" / "s.yaml", one_asset(methods="delta_normal"))
    (tmp_path / "today.csv").write_text("factor,value,desk\nA,500,x\nA,9,y\n")
    monkeypatch.chdir(tmp_path)
    overrides = {"positions": "today.csv", "positions.where.desk": "x", "seed": 3}
    record = riskrun.run(file, overrides)
    assert record.results[0]["var"] == pytest.approx(500 * 0.02 * 2.3263478740)
    assert record.scenario["overrides"] == overrides


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sead": 1}, "--set sead: `sead` is not a key here; did you mean 'seed'?"),
        ({"methods.0.paths": "x"}, "--set methods.0.paths: `paths` cannot be 'x'"),
        ({"positions.5.value": 1}, "--set positions.5.value: this list has no item '5'"),
        ({"seed": True}, "`seed` cannot be 'true'"),
        ({"a..b": 1}, "no dotted key"),
    ],
)
def test_a_bad_override_is_named(overrides, message):
    assert message in refusal(one_asset(), overrides)
