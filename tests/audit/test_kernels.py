"""C and NumPy give the same run: the record says which ran, and each verifies the other's pack."""

import json
import shutil

import pytest

import riskrun
import riskrun_builtin
from installed import install
from loss_cases import cell, registry
from packs import invoke
from riskrun.engine import environment
from riskrun.simulation import cluster
from riskrun_builtin.kernels import native
from support import SCENARIOS, cli, one_asset, refusal, scenario, write_yaml
from twins import assert_twins, needs_c, running

BOOK = {"extends": str(SCENARIOS / "models" / "parex_book.yaml"), "name": "book"}
FEW_PATHS = {"type": "monte_carlo", "paths": 20_000}
SPLICE = {"type": "lognormal_pareto", "mu": 9, "sigma": 0.8, "x0": 20_000, "beta": 3.5}
RUNS = {
    "linear": BOOK | {"reports": ["var", "contributions"]},
    "garch": BOOK | {"process": "garch", "horizons": 3},
    "losses": scenario(format=2, losses=[cell(20), cell(20, SPLICE, "splice")], confidence=0.99),
}
PLUGIN = '''
from typing import Literal
import riskrun

class Unit(riskrun.Covariance):
    """One percent."""
    type: Literal["unit"] = "unit"
    def estimate(self, run):
        return [[1e-4]]

@riskrun.hookimpl
def riskrun_components():
    return [Unit]

@riskrun.hookimpl
def riskrun_environment():
    return %s
'''


@needs_c
@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize(("sealer", "verifier"), [("c", "numpy"), ("numpy", "c")])
def test_a_pack_sealed_with_one_verifies_under_the_other(tmp_path, name, sealer, verifier):
    libraries, pack = {"c": native.library(), "numpy": None}, tmp_path / "pack"
    file = write_yaml(tmp_path / "run.yaml", RUNS[name] | {"methods": FEW_PATHS})
    with running(libraries[sealer]):
        assert invoke("run", file, "--out", pack).exit_code == 0
    assert json.loads((pack / "record.json").read_text())["environment"]["kernels"] == sealer
    with running(libraries[verifier]):
        done = invoke("verify", pack)
    assert done.exit_code == 0
    assert f"kernels: {sealer} -> {verifier}" in done.stdout


def shares(**keys):
    """Twenty shares, some of them foreign, and cash."""
    names = [f"S{at}" for at in range(20)]
    positions = [{"factor": name, "value": 1e5 * (at - 6)} for at, name in enumerate(names)]
    volatilities = dict.fromkeys([*names, "USD"], keys.pop("volatility", 0.02))
    return scenario(
        factors=[
            {"type": "price", "levels": dict.fromkeys(names[:13], 50)},
            {"type": "price", "levels": dict.fromkeys(names[13:], 50), "currency": "USD"},
            {"type": "fx", "quote": "direct", "levels": {"USD": 0.9}},
        ],
        positions=[*positions, {"type": "cash", "currency": "USD", "amount": -1e6}],
        covariance={"type": "declared", "volatilities": volatilities, "correlation": 0.3},
        **{"horizons": [1, 3], **keys},
    )


def assert_same_both_ways(mapping):
    def work():
        results = riskrun.run(mapping, registry=registry(), workers=1).results
        return [[row["var"], row["es"]] for row in results]

    assert_twins(work, rtol=1e-11)


@needs_c
@pytest.mark.parametrize(
    ("sampler", "process"),
    [
        ("plain", "gbm"),
        ("plain", {"type": "gbm", "drift": "zero"}),
        ("antithetic", "gbm"),
        ("stratified", {"type": "gbm", "drift": "zero"}),
        ("plain", {"type": "gbm", "scheme": "euler"}),
        ("stratified", {"type": "student_t", "dof": 5}),
    ],
)
def test_books_have_the_same_figures_both_ways(sampler, process):
    methods = {"type": "monte_carlo", "sampler": sampler, "paths": 4096}
    assert_same_both_ways(shares(methods=methods, process=process))


@needs_c
@pytest.mark.parametrize(
    ("sampler", "terms"),
    [
        ("plain", {}),
        ("sobol", {}),
        ("conditional", {}),
        ("plain", {"discount_rate": 0.1}),
        ("conditional", {"max_loss": 90}),
        ("plain", {"insurance": {"deductible": 9}}),
        ("plain", {"insurance": {"deductible": 9, "annual_limit": 50}}),
    ],
)
def test_cells_have_the_same_figures_both_ways(sampler, terms):
    methods = FEW_PATHS | {"sampler": sampler}
    assert_same_both_ways(scenario(losses=[cell(20, **terms)], confidence=0.99, methods=methods))


def test_a_runaway_factor_is_refused_on_the_short_way_too():
    mapping = shares(volatility=0.9, horizons=2500, methods=FEW_PATHS | {"sampler": "plain"})
    assert "grows more than e^100-fold" in refusal(mapping)


@needs_c
def test_threads_change_no_digit():
    mapping = RUNS["garch"] | {"methods": FEW_PATHS | {"paths": 50_000}}
    one, three = (riskrun.run(mapping, workers=count).results[0] for count in (1, 3))
    assert [one[key] for key in ("var", "es", "var_se")] == [
        three[k] for k in ("var", "es", "var_se")
    ]


@needs_c
def test_a_dask_worker_with_other_kernels_is_refused():
    with running(None):
        of_the_client = cluster._versions.__wrapped__()
    fault, _ = cluster.run_batch(b"riskrun_builtin", b"", of_the_client)
    assert "(kernels: c), not riskrun" in fault
    assert "(kernels: numpy); install" in fault


def test_the_digest_of_the_code_covers_the_c_and_not_its_build(tmp_path, monkeypatch):
    shutil.copytree(riskrun_builtin.__path__[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(riskrun_builtin, "__path__", [str(tmp_path)])
    digests = set()
    for name in ("compiled-any.so", "compiled-other.so", "draws.c", "kernels.h"):
        with (tmp_path / "kernels" / name).open("a") as file:
            file.write("\n")
        digests.add(environment._source_hash.__wrapped__("riskrun_builtin"))
    assert len(digests) == 3


def test_a_plugin_that_is_used_adds_to_the_environment(tmp_path):
    variables = install(tmp_path, "acme", PLUGIN % '{"numpy": "its own"}')
    files = [
        write_yaml(tmp_path / f"{n}.yaml", m)
        for n, m in enumerate([one_asset(covariance="unit"), one_asset()])
    ]
    used, unused = (json.loads(cli(f, "--json", **variables).stdout)["environment"] for f in files)
    assert used.pop("source of acme").startswith("sha256:")
    assert used == unused | {"acme numpy": "its own", "plugins": used["plugins"]}


def test_a_plugin_whose_hook_fails_is_named(tmp_path):
    variables = install(tmp_path, "acme", PLUGIN % "1 / 0")
    done = cli(write_yaml(tmp_path / "run.yaml", one_asset(covariance="unit")), **variables)
    assert "the `riskrun_environment` of acme failed: ZeroDivisionError" in " ".join(
        done.stderr.split()
    )
