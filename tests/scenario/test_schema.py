import json

import pytest
import yaml
from jsonschema import Draft202012Validator

import riskrun
from packs import invoke
from plugin_kinds import Exponential, Ledger, Monthly, Power
from riskrun.scenario.digest import resolved
from riskrun.scenario.loader import load
from riskrun.scenario.schema import scenario_schema
from support import ROOT, SCENARIOS, one_asset, registry_with

EXAMPLES = sorted([*SCENARIOS.rglob("*.yaml"), *(ROOT / "tests/fixtures").glob("*.yaml")])


@pytest.fixture(scope="module")
def schema():
    return json.loads(invoke("schema").stdout)


def faults(schema, text):
    """As an editor sees the file: dates are text."""
    document = json.loads(json.dumps(yaml.safe_load(text), default=str))
    return [error.message for error in Draft202012Validator(schema).iter_errors(document)]


def test_it_is_a_schema_with_help(schema):
    Draft202012Validator.check_schema(schema)
    ewma = schema["$defs"]["covariance.ewma"]
    component = riskrun.Registry.installed().find("covariance", "ewma")
    assert ewma["description"].splitlines()[0] == component.__doc__.splitlines()[0]
    assert ewma["properties"]["decay"]["default"] == 0.94
    assert all(key["description"] for key in schema["properties"].values())


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.name)
def test_every_example_validates(schema, file):
    assert faults(schema, file.read_text("utf-8")) == []


def test_a_resolved_scenario_validates(schema):
    assert faults(schema, json.dumps(resolved(load(SCENARIOS / "parex_fx.yaml").scenario))) == []


@pytest.mark.parametrize(
    "line",
    [
        "covariance: ewma",
        "methods: {type: monte_carlo, paths: 1e6, sampler: sobol}",
        "methods: [historical, {type: monte_carlo, paths: 1.0e+4}]",
        "confidence: 0.95",
        "horizons: [1, 1y]",
        "window: all",
        "as_of: 2024-01-31",
        "version: 1.10",
        "books: [2024, NO]",
        "positions: book.csv",
        "positions: [{path: book.csv, where: {year: 2024}}, {type: file, path: b.xlsx, sheet: 1}]",
        "positions: [{factor: 700, value: 1e6}, {currency: USD, amount: -5, labels: {desk: 1}}]",
        "factors: {type: price, history: a.csv, names: 600002}",
        "factors: {type: price, history: {path: a.csv}, names: {A: 1}}",
        "covariance: {type: declared, matrix: c.csv}",
        "covariance: {type: declared, names: [A, B], matrix: [[1e-4], [0, 1e-4]]}",
        "reports: {type: histogram, method: historical}",
        "losses: {name: 1, type: compound_poisson, events: e.csv, severity: empirical}",
    ],
)
def test_what_the_loader_takes_validates(schema, tmp_path, line):
    (tmp_path / "base.yaml").write_text(yaml.safe_dump(one_asset()))
    (tmp_path / "a.yaml").write_text(text := f"extends: base.yaml\n{line}")
    load(tmp_path / "a.yaml")
    assert faults(schema, text) == []


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("confidense: 0.99", "'confidense' was unexpected"),
        ("covariance: ewm", "'ewm' is not one of"),
        ("covariance: {type: ewma, decai: 0.9}", "'decai' was unexpected"),
        ("covariance: {decay: 0.9}", "'type' is a required property"),
        ("methods: [{type: monte_carlo, paths: many}]", "'many' does not match"),
        ("seed: -1", "less than the minimum"),
        ("format: 3", "is not one of [1, 2]"),
        ("factors: [{type: fx, history: a.csv}]", "'quote' is a required property"),
        ("process: heston", "'heston' is not one of"),
        ("positions: [{type: cash, currency: USD, amuont: 1}]", "'amuont' was unexpected"),
        ("losses: {name: a, type: compound_poisson, severity: {type: gamma}}", "'shape' is a"),
    ],
)
def test_a_mistake_is_flagged(schema, line, fault):
    assert fault in " ".join(faults(schema, line))


FIT = "losses: {name: a, type: compound, frequency: poisson, events: %s, severity: %s}"


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (FIT % ("e.csv", "{type: fitted, family: exponential}"), None),
        (FIT % ("{type: monthly}", "{type: fitted, family: [gpd, exponential]}"), None),
        (FIT % ("e.csv", "{type: fitted, family: [gpd, lognromal]}"), "'lognromal' is not one of"),
        (FIT % ("e.csv", "{type: fitted, family: expert}"), "'expert' is not one of"),
        (FIT % ("{type: joint_falls, capital: 1}", "empirical"), "'history' is a required"),
        ("positions: [{type: power, factor: A, size: 2}, {type: ledger, desk: fx}]", None),
        ("positions: [{type: power, factor: A}]", "'size' is a required property"),
        ("positions: {type: ledger}", "'desk' is a required property"),
    ],
)
def test_a_plugins_families_and_missing_keys_are_known(line, fault):
    found = faults(scenario_schema(registry_with(Exponential, Ledger, Monthly, Power)), line)
    assert [fault in message for message in found] == ([True] if fault else [])
