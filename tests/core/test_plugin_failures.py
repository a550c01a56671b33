"""What a user sees when a plugin is broken."""

import numpy as np
import pytest

import plugin_kinds as sound
import riskrun
from installed import install
from packs import one_cell
from support import cli, one_asset, registry_with, write_yaml

PROCESS = '''
from typing import Literal
import riskrun

class Moves(riskrun.Dynamics):
    dimension = 1

    def changes(self, normals, horizon, rng):
        return {changes}

class Theirs(riskrun.MarketProcess):
    """A process."""
    type: Literal["theirs"] = "theirs"

    def prepare(self, run):
        return Moves()

@riskrun.hookimpl
def riskrun_components():
    return [Theirs]
'''
SOUND = PROCESS.format(changes="0.01 * normals")


@pytest.fixture
def file(tmp_path):
    return write_yaml(tmp_path / "a.yaml", one_asset(process="theirs"))


def test_a_plugin_that_fails_to_import_is_named_and_the_rest_work(tmp_path, file):
    install(tmp_path / "site", "acme-broken", "import a_library_that_is_not_there")
    found = install(tmp_path / "site", "acme-sound", SOUND)
    done = cli(file, "--out", tmp_path / "pack", **found)
    assert done.returncode == 0
    assert "the plugin acme-broken failed to load (ModuleNotFoundError" in done.stderr
    alone = install(tmp_path / "other site", "acme-sound", SOUND, "1.1")
    verified = cli("verify", tmp_path / "pack", **alone)
    assert verified.returncode == 0
    assert "plugin acme-sound: 1.0 -> 1.1" in verified.stdout
    lacking = cli("verify", tmp_path / "pack")
    assert lacking.returncode == 2
    assert "the plugin acme-sound 1.0, which is not installed" in lacking.stderr


def test_two_components_with_one_name(tmp_path, file):
    install(tmp_path / "site", "acme-one", SOUND)
    done = cli(file, **install(tmp_path / "site", "acme-two", SOUND))
    assert done.returncode == 1
    assert all(name in done.stderr for name in ("acme-one", "acme-two", "'theirs'"))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ("normals * float('nan')", "the process 'theirs' (from acme-risk) returned NaN"),
        ("normals[:, 0]", "the process 'theirs' (from acme-risk) returned changes of shape"),
        ("{}['key']", "a fault in acme-risk (KeyError"),
    ],
)
def test_a_fault_is_blamed_on_its_package(tmp_path, file, changes, fault):
    done = cli(file, **install(tmp_path / "site", "acme-risk", PROCESS.format(changes=changes)))
    assert (done.returncode, done.stdout) == (1, "")
    assert fault in done.stderr
    assert "Traceback" not in done.stderr


CELL = {"name": "cell", "type": "compound_poisson", "rate": 3}
WEAR = [{"type": "attrition", "name": name} for name in ("wear", "tear")]
USES = {
    "power": (sound.Squares, "profits", one_asset(positions=sound.Power(factor="A", size=1))),
    "flat": (sound.Flat, "estimate", one_asset(covariance=sound.Flat(volatility=0.01))),
    "svd": (sound.Svd, "root", one_asset(decomposition="svd")),
    "logistic": (
        sound.Logistic,
        "quantiles",
        one_asset(process={"type": "gbm", "innovations": "logistic"}),
    ),
    "exponential": (
        sound.Exponential,
        "sample",
        one_cell(losses={**CELL, "severity": {"type": "exponential", "mean": 1}}),
    ),
    "UniformCell": (sound.UniformCell, "draw", one_cell(losses=WEAR)),
    "opposed": (sound.Opposed, "draw", one_cell(losses=WEAR, dependence="opposed")),
}


@pytest.mark.parametrize(
    "spoil", [lambda x: x * np.nan, lambda x: x[..., None]], ids=["NaN", "shape"]
)
@pytest.mark.parametrize("name", USES)
def test_bad_numbers_from_any_kind_are_its_own_fault(monkeypatch, name, spoil):
    owner, method, mapping = USES[name]
    real = getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *arguments: spoil(real(*arguments)))
    with pytest.raises(riskrun.PluginError, match=name) as raised:
        riskrun.run(mapping, registry=registry_with(*map(type, sound.COMPONENTS)))
    if issubclass(owner, riskrun.Cell):
        assert str(raised.value).startswith("the loss process 'attrition' made the cell 'wear'")
