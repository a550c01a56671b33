"""Both digests, pinned: no later release may change them."""

import hashlib
import json
import shutil

import pytest

import riskrun
from support import one_asset, scenario, write_history, write_yaml

PRICES = {"A": [10, 11, 10.5, 12, 11.5, 11], "B": [5, 5.5, 5.25, 5, 5.5, 6]}
BASE = scenario(
    factors=[{"type": "price", "history": "prices.csv"}],
    positions=[{"type": "asset", "factor": "A", "value": 100}],
    window=3,
    methods="delta_normal",
)


@pytest.fixture
def digests(tmp_path):
    write_history(tmp_path / "prices.csv", PRICES)

    def of(**changes):
        about = riskrun.run(write_yaml(tmp_path / "s.yaml", BASE | changes)).scenario
        return about["digest"], about["model_digest"]

    return of


def sha256(text):
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def test_both_digests_are_the_hashes_of_the_documented_text(digests, tmp_path):
    data = hashlib.sha256((tmp_path / "prices.csv").read_bytes()).hexdigest()
    model = (
        '{"currency":"EUR","factors":[{"history":{"path":"","type":"file"},"type":"price"}],'
        '"format":1,"methods":["delta_normal"],"window":3}'
    )
    whole = (
        '[{"currency":"EUR","factors":[{"history":{"path":{"":"DATA"},"type":"file"},'
        '"type":"price"}],"format":1,"methods":["delta_normal"],"name":"test",'
        '"positions":[{"factor":"A","type":"asset","value":100}],"window":3},["DATA"]]'
    )
    assert digests() == (sha256(whole.replace("DATA", data)), sha256(model))


def test_spelt_out_defaults_change_neither(digests):
    assert digests() == digests(
        covariance={"type": "sample", "window": 3},
        process={"type": "gbm", "steps": 1, "drift": "zero_log"},
        factors={"type": "price", "history": {"path": "prices.csv"}, "currency": "EUR"},
        confidence=[0.99],
        horizons=1.0,
        periods_per_year=250,
        seed=0,
        reports=[{"type": "var"}],
    )


def test_comments_key_order_and_the_folder_change_neither(digests, tmp_path):
    expected = digests()
    moved = tmp_path / "elsewhere"
    file = write_yaml(moved / "renamed.yaml", dict(reversed(BASE.items())))
    file.write_text("# reviewed\n" + file.read_text())
    shutil.copy(tmp_path / "prices.csv", moved)
    about = riskrun.run(file).scenario
    assert (about["digest"], about["model_digest"]) == expected


@pytest.mark.parametrize(
    "change",
    [
        {"positions": {"factor": "B", "quantity": -3}},
        {"as_of": "2024-01-05"},
        {"name": "other"},
        {"version": "2"},
        {"description": "words"},
        {"nav": 1000},
        {"reports": "positions"},
        {"factors": {"type": "price", "history": "prices.csv", "levels": {"A": 12}}},
    ],
)
def test_the_nightly_changes_keep_the_model_digest(digests, change):
    (digest, model), (other_digest, other_model) = digests(), digests(**change)
    assert other_model == model
    assert other_digest != digest


def test_new_data_changes_only_the_digest(digests, tmp_path):
    digest, model = digests()
    write_history(tmp_path / "prices.csv", {"A": [*PRICES["A"], 13]})
    assert digests()[0] != digest
    assert digests()[1] == model


@pytest.mark.parametrize(
    "change",
    [{"window": 4}, {"covariance": "ewma"}, {"confidence": 0.95}, {"seed": 1}, {"gaps": "drop"}],
)
def test_a_change_of_model_changes_both(digests, change):
    assert not set(digests()) & set(digests(**change))


def test_key_order_counts_where_it_names_a_matrixs_rows():
    def model(names, correlation):
        covariance = {"type": "declared", "volatilities": dict.fromkeys(names, 0.01)}
        mapping = one_asset(covariance=covariance | {"correlation": correlation})
        return riskrun.run(mapping | {"methods": "delta_normal"}).scenario["model_digest"]

    assert model("ABC", 0.5) == model("CBA", 0.5)
    matrix = [[1], [0.5, 1], [0, 0.2, 1]]
    assert model("ABC", matrix) != model("CBA", matrix)


def test_the_resolved_scenario_runs_again_to_the_same_digest_and_figures(digests, tmp_path):
    first = riskrun.run(write_yaml(tmp_path / "s.yaml", BASE | {"methods": "monte_carlo"}))
    resolved = first.scenario["resolved"]
    assert resolved["covariance"] == {"type": "sample", "window": 3}
    (tmp_path / "resolved.yaml").write_text(json.dumps(resolved))
    second = riskrun.run(tmp_path / "resolved.yaml")
    assert (second.scenario["digest"], second.results) == (first.scenario["digest"], first.results)
