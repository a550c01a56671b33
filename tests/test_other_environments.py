"""riskrun at its lowest declared versions, and on the newest Python. `.ci/run` installs both."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from clusters import dask_cluster
from packs import KEPT
from support import SCENARIOS, one_asset, refusal, write_yaml

OLDEST, NEWEST = os.environ.get("RISKRUN_OLDEST"), os.environ.get("RISKRUN_NEWEST")
pytestmark = pytest.mark.skipif(not (OLDEST and NEWEST), reason="needs two more environments")


def riskrun_in(python, *arguments):
    # Old libraries use parts of their own dependencies that have since been deprecated.
    kinds = ("Deprecation", "PendingDeprecation", "Future") if python == NEWEST else ()
    line = [python, *(f"-Werror::{kind}Warning" for kind in kinds), "-m", "riskrun", *arguments]
    return subprocess.run(line, capture_output=True, text=True, timeout=600)


@pytest.mark.parametrize("example", sorted(SCENARIOS.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_sealed_by_the_oldest_verifies_under_the_newest(tmp_path, example):
    sealed = riskrun_in(OLDEST, example, "--out", tmp_path / "pack")
    assert sealed.returncode in (0, 3), sealed.stderr
    verified = riskrun_in(NEWEST, "verify", tmp_path / "pack")
    assert verified.returncode == 0, verified.stdout + verified.stderr


@pytest.mark.parametrize("python", [OLDEST, NEWEST], ids=["oldest", "newest"])
def test_the_released_packs_verify(python):
    verified = riskrun_in(python, "verify", *KEPT)
    assert verified.returncode == 0, verified.stdout + verified.stderr


@pytest.mark.parametrize("python", [OLDEST, NEWEST], ids=["oldest", "newest"])
@pytest.mark.parametrize("kind", ["xlsx", "ods", "parquet"])
def test_each_kind_of_file_is_read(tmp_path, python, kind):
    book, path = pd.DataFrame({"factor": ["A"], "value": [1e6]}), tmp_path / f"book.{kind}"
    write = book.to_parquet if kind == "parquet" else book.to_excel
    write(path, index=False)
    mapping = one_asset(positions=str(path), methods="delta_normal", confidence=0.99)
    done = riskrun_in(python, write_yaml(tmp_path / "s.yaml", mapping), "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"][0]["var"] == pytest.approx(2.326348 * 0.02 * 1e6)


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_a_worker_with_another_python_is_refused_before_any_work(tmp_path):
    theirs = subprocess.check_output([NEWEST, "-V"], text=True).strip().rpartition(".")[0]
    if theirs == "Python {}.{}".format(*sys.version_info):
        pytest.skip("this is the newest Python")
    with dask_cluster(tmp_path, [NEWEST]) as (address, worker):
        message = refusal(one_asset(), scheduler=address, progress=pytest.fail)
        assert worker.poll() is None
    assert f"has {theirs}, and this machine has" in message


def test_a_client_with_too_old_a_dask_is_told_so(tmp_path):
    file = write_yaml(tmp_path / "s.yaml", one_asset())
    with dask_cluster(tmp_path, [sys.executable]) as (address, _):
        done = riskrun_in(OLDEST, file, "--scheduler", address)
    assert done.returncode == 2
    assert done.stderr.startswith("the scheduler has `distributed`"), done.stderr
