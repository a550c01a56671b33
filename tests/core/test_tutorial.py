"""Runs the code in docs/plugins.md, and holds its reference to the product."""

import json
import math
import os
import re
import subprocess
import sys
import tomllib

import pytest
import yaml

import riskrun
from installed import install
from support import ROOT, cli, registry_with, result

PAGE = (ROOT / "docs" / "plugins.md").read_text("utf-8")
FILES = dict(re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", PAGE, re.DOTALL))


def test_the_tutorial_works(tmp_path):
    project = tomllib.loads(FILES["pyproject.toml"])["project"]
    (module,) = project["entry-points"]["riskrun"].values()
    found = install(tmp_path / "site", project["name"], FILES[f"{module}.py"], project["version"])
    assert (tmp_path / "site" / f"{module}.py").exists()
    for name in ("fraud.yaml", "test_acme.py"):
        (tmp_path / name).write_text(FILES[name])
    assert "The tail index." in cli("plugins", "log_logistic", **found).stdout
    record = json.loads(cli("fraud.yaml", "--json", cwd=tmp_path, **found).stdout)
    simulated, exact = (row for row in record["results"] if row["scope"] == "total")
    assert simulated["var"] == pytest.approx(exact["var"], abs=4 * simulated["var_se"] + 200)
    assert record["environment"]["plugins"]["acme-risk"] == "1.0"
    tests = [sys.executable, "-m", "pytest", "test_acme.py"]
    assert b"1 passed" in subprocess.check_output(tests, cwd=tmp_path, env=os.environ | found)


def test_the_frequency_and_the_loss_process_work():
    plugin = {"__name__": __name__}
    exec(FILES["acme_losses.py"], plugin)
    registry = registry_with(plugin["Storms"], plugin["Fleet"])
    record = riskrun.run(yaml.safe_load(FILES["acme_losses.yaml"]), registry=registry)
    # A geometric sum of exponentials exceeds x with the chance 0.75 exp(−x / 200,000).
    storms = result(record, scope="storms", method="fft")
    assert storms["var"] == pytest.approx(2e5 * math.log(750), rel=1e-4)
    simulated, exact = (result(record, method=method) for method in ("monte_carlo", "fft"))
    assert simulated["var"] == pytest.approx(exact["var"], abs=4 * simulated["var_se"])


def test_every_public_name_is_listed():
    listed = set(re.findall(r"`(\w+)`", PAGE.split("## Public names")[1].split("|---|---|")[1]))
    assert listed - {"model_digest"} == set(riskrun.__all__)


def test_every_kind_has_its_contract_described():
    rows = re.findall(r"^\| `(\w+)` \| `([A-Z]\w+)` \|", PAGE, re.MULTILINE)
    assert all(getattr(riskrun, contract).kind == kind for kind, contract in rows)
    kinds = {entry.component.kind for entry in riskrun.Registry.installed().entries()}
    assert {kind for kind, _ in rows} == kinds
