"""A plugin of each kind gives the figure that its mathematics says, and its pack verifies."""

import math

import pytest
from jsonschema import Draft202012Validator
from scipy import optimize, stats

import riskrun
from plugin_kinds import COMPONENTS, Ledger
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from riskrun.scenario.schema import scenario_schema
from riskrun.testing import check_component
from support import one_asset, registry_with, result, scenario

REGISTRY = registry_with(*map(type, COMPONENTS))
Z = stats.norm.ppf(0.99)
PATHS = {"type": "monte_carlo", "paths": 40_000}
WEAR = {"type": "attrition", "name": "wear"}


def fall(change):
    return -1e6 * math.expm1(-change)


def poisson_cell(**keys):
    cell = {"name": "cell", "type": "compound_poisson", **keys}
    return scenario(losses=cell, confidence=0.99, methods=PATHS)


def compound_exponential_var(rate, mean):
    def tail(x):
        counts = range(1, 60)
        return stats.poisson.pmf(counts, rate) @ stats.gamma.sf(x, counts, scale=mean)

    return optimize.brentq(lambda x: tail(x) - 0.01, 1, 100 * mean)


def market(**keys):
    return one_asset(**{"methods": PATHS, **keys})


CASES = {
    "factor": (market(factors="walk", methods="historical"), 1e4),
    "position": (market(positions={"type": "power", "factor": "A", "size": 100}), fall(0.04 * Z)),
    "covariance": (market(covariance={"type": "flat", "volatility": 0.01}), fall(0.01 * Z)),
    "decomposition": (market(decomposition="svd"), fall(0.02 * Z)),
    "process": (market(process="doubled"), fall(0.04 * Z)),
    "innovation": (
        market(process={"type": "gbm", "innovations": "logistic"}),
        fall(0.02 * math.log(99) * math.sqrt(3) / math.pi),
    ),
    "severity": (
        poisson_cell(rate=3, severity={"type": "exponential", "mean": 100}),
        compound_exponential_var(3, 100),
    ),
    # A geometric sum of exponentials exceeds x with the chance 0.75 exp(−x / 400).
    "frequency": (
        poisson_cell(
            type="compound",
            frequency={"type": "geometric", "mean": 3},
            severity={"type": "exponential", "mean": 100},
        ),
        400 * math.log(75),
    ),
    "loss_process": (scenario(losses=WEAR, confidence=0.99, methods=PATHS), 990),
    "events": (
        poisson_cell(
            events={"type": "monthly"}, observed=["2020-01-01", "2020-12-31"], severity="empirical"
        ),
        100 * stats.poisson.ppf(0.99, 12 * 365.25 / 366),
    ),
    "dependence": (
        scenario(
            losses=[WEAR, {**WEAR, "name": "tear"}, {**WEAR, "name": "rust"}],
            dependence="opposed",
            confidence=0.99,
            methods=PATHS,
        ),
        1990,
    ),
    "method": (market(methods="ladder", confidence=0.9), 91e4),
    "sampler": (market(methods={**PATHS, "sampler": "wide"}), fall(0.02 * Z)),
    "report": (market(reports="gross"), fall(0.02 * Z)),
    "table": (market(positions={"type": "ledger", "desk": "rates"}), fall(0.04 * Z)),
}


@pytest.fixture(scope="module")
def validator():
    return Draft202012Validator(scenario_schema(REGISTRY))


def test_every_kind_is_here():
    kinds = {entry.component.kind for entry in REGISTRY.entries()}
    assert kinds == {component.kind for component in COMPONENTS} == CASES.keys()


@pytest.mark.parametrize("component", COMPONENTS, ids=lambda component: component.kind)
def test_a_plugin_of_this_kind(component, validator, tmp_path):
    check_component(component)
    mapping, expected = CASES[component.kind]
    validator.validate(mapping)
    record = riskrun.run(mapping, out=tmp_path, registry=REGISTRY)
    found = result(record)
    assert (found["var_se"] or 0) < 0.03 * expected
    assert found["var"] == pytest.approx(expected, abs=4 * (found["var_se"] or 1e-6))
    assert record.tables.get("gross") == ([{"gross": 1e6}] if component.kind == "report" else None)
    assert record.environment["plugins"]["test-plugin"] == "1.0"
    assert verify(tmp_path, registry=REGISTRY).verdict == Verdict.IDENTICAL


def test_a_replay_needs_the_plugin_but_not_its_database(tmp_path, monkeypatch):
    riskrun.run(CASES["table"][0], out=tmp_path, registry=REGISTRY)
    monkeypatch.setattr(Ledger, "fetch", None)
    assert verify(tmp_path, registry=REGISTRY).verdict == Verdict.IDENTICAL
    with pytest.raises(
        riskrun.InputError, match=r"plugin test-plugin 1\.0, which is not installed"
    ):
        verify(tmp_path)


def test_a_plugin_that_only_a_table_names_is_on_record():
    book = {"type": ["power"], "factor": ["A"], "size": [1]}
    used = riskrun.run(market(positions=[book]), registry=REGISTRY).environment["plugins"]
    assert list(used) == ["riskrun", "test-plugin"]
    assert list(riskrun.run(market(), registry=REGISTRY).environment["plugins"]) == ["riskrun"]
