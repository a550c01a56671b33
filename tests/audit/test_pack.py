import json
import shutil
import subprocess
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskrun
from packs import invoke, sha256, write_desk
from riskrun.audit.packs import destination
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from support import cli, one_asset, refusal, scenario, write_history, write_yaml

QUICK = {"methods": "delta_normal"}


def names_in(folder):
    return {f.relative_to(folder).as_posix() for f in folder.rglob("*") if f.is_file()}


def test_a_pack_holds_the_run_and_verifies_with_the_originals_gone(tmp_path):
    file = write_desk(tmp_path / "work")
    record = riskrun.run(file, out=tmp_path / "pack")
    pack = shutil.move(tmp_path / "pack", tmp_path / "else where")
    assert names_in(pack) == {
        *("manifest.sha256", "pack.json", "record.json", "resolved.yaml"),
        *("report.html", "report.xlsx", "scenario/desk.yaml", "scenario/model.yaml"),
        *("inputs/book.csv", "inputs/prices.csv", "tables/results.csv", "tables/positions.csv"),
    }
    assert (pack / "scenario/desk.yaml").read_bytes() == file.read_bytes()
    assert json.loads((pack / "record.json").read_text()) == record.to_dict()
    assert record.pack_digest == f"sha256:{sha256(pack / 'manifest.sha256')}"
    assert {"riskrun", "numpy", "scipy", "blas", "cpu", "plugins"} <= record.environment.keys()
    shutil.rmtree(tmp_path / "work")
    done = invoke("verify", pack, "--digest", record.pack_digest)
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (0, "Verdict: identical")
    assert "were drawn again, and match" in done.stdout


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="there is no sha256sum")
def test_sha256sum_reads_the_manifest_and_the_same_run_has_the_same_digest(tmp_path):
    packs = [riskrun.run(one_asset(**QUICK), out=tmp_path / name) for name in "ab"]
    assert packs[0].pack_digest == packs[1].pack_digest
    command = ["sha256sum", "--strict", "-c", "manifest.sha256"]
    checked = subprocess.check_output(command, cwd=tmp_path / "a", text=True)
    assert checked.count(": OK") == len(names_in(tmp_path / "a")) - 1


def test_a_breach_still_writes_the_pack_and_json_stays_pure(tmp_path):
    limits = {"type": "limits", "limits": [{"name": "desk", "limit": 1}]}
    file = write_yaml(tmp_path / "a.yaml", one_asset(reports=limits, **QUICK))
    done = cli(file, "--json", "--out", tmp_path / "pack")
    assert done.returncode == 3
    assert json.loads(done.stdout)["tables"]["limits"][0]["breached"]
    assert sha256(tmp_path / "pack/manifest.sha256") in done.stderr
    assert "A limit is breached" in (tmp_path / "pack/report.html").read_text("utf-8")
    assert invoke("verify", tmp_path / "pack").exit_code == 0


def test_a_folder_that_cannot_take_the_pack_is_refused_before_any_work(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    doomed = one_asset(factors={"type": "price", "history": "missing.csv"})
    assert "is not empty" in refusal(doomed, out=tmp_path)
    assert "is not a folder" in refusal(doomed, out=tmp_path / "notes.txt")
    assert "is not a folder" in refusal(doomed, out=tmp_path / "notes.txt" / "pack")
    assert "has no name" in refusal(doomed, out="")
    assert "there is no file" in refusal(doomed, out=tmp_path / "pack")
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("failing", ["write_bytes", "rename"])
def test_a_write_that_fails_leaves_nothing(tmp_path, monkeypatch, exists, failing):
    if exists:
        (tmp_path / "pack").mkdir()
    real = getattr(Path, failing)

    def fail_late(path, argument):
        if path.name == "manifest.sha256" or path.name.startswith(".partial"):
            raise OSError(28, "No space left on device")
        return real(path, argument)

    monkeypatch.setattr(Path, failing, fail_late)
    with pytest.raises(riskrun.InputError, match="No space left"):
        destination.write_folder(tmp_path / "pack", {"a/b": b"1", "manifest.sha256": b"2"})
    assert [path.name for path in tmp_path.rglob("*")] == ["pack"] * exists


def test_the_working_folder_can_take_the_pack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    riskrun.run(one_asset(**QUICK), out=".")
    assert verify(Path()).verdict == Verdict.IDENTICAL


def test_overrides_replay_as_typed_and_from_their_own_folder(tmp_path, monkeypatch):
    file = write_desk(tmp_path / "work")
    (tmp_path / "work/other.csv").write_text("id,factor,value\n0700,A,5\n")
    monkeypatch.chdir(tmp_path / "work")
    sets = ["positions=other.csv", "version=1.10", "methods.0.paths=1e4", "reports=null"]
    assert invoke(file, *(f"--set={one}" for one in sets), "--out", "../pack").exit_code == 0
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(tmp_path / "work")
    assert verify(tmp_path / "pack").verdict == Verdict.IDENTICAL


def test_python_values_and_frames_replay(tmp_path):
    days = pd.bdate_range("2024-01-01", periods=40)
    prices = pd.DataFrame({"NO": 100 + np.sin(np.arange(40))}, days)
    book = {"factor": ["NO"], "value": [np.float64(1e6)], "id": ["0700"]}
    variants = {"half": {"positions": pd.DataFrame({**book, "value": [5e5]}), "version": "2.0"}}
    mapping = scenario(
        name="null",
        version=1.5,
        as_of=date(2024, 2, 20),
        window=np.int64(30),
        confidence=(0.9, 1 - 1e-5),
        factors={"type": "price", "history": prices},
        positions=[book],
        methods=[{"type": "monte_carlo", "paths": 3000}],
        reports=[{"type": "compare", "variants": variants, "method": "monte_carlo"}],
    )
    riskrun.run(mapping, {"seed": 4}, out=tmp_path / "mapping")
    assert verify(tmp_path / "mapping").verdict == Verdict.IDENTICAL
    frame = pd.DataFrame({"factor": ["A"], "value": [7.0]})
    riskrun.run(write_desk(tmp_path), {"positions": frame}, out=tmp_path / "override")
    assert verify(tmp_path / "override").verdict == Verdict.IDENTICAL


def test_a_number_written_as_text_replays(tmp_path):
    riskrun.run(one_asset(horizons=["10"], **QUICK), out=tmp_path / "pack")
    assert verify(tmp_path / "pack").verdict == Verdict.IDENTICAL


def test_files_get_safe_names_whatever_their_paths(tmp_path):
    paths = ["x/Łódź $(prices).csv", "y/łódź $(prices).csv", "../nul.csv"]
    groups = []
    for name, path in zip("ABC", paths, strict=True):
        (tmp_path / "in" / path).parent.mkdir(parents=True, exist_ok=True)
        write_history(tmp_path / "in" / path, {name: 100 + np.cos(np.arange(20))})
        groups.append({"type": "price", "history": path, "names": [name]})
    groups[0]["history"] = str(tmp_path / "in" / paths[0])
    positions = [{"factor": name, "value": 1} for name in "ABC"]
    mapping = scenario(factors=groups, positions=positions, window="all", **QUICK)
    riskrun.run(write_yaml(tmp_path / "in/-a b.yaml", mapping), out=tmp_path / "pack")
    inputs = {"odz_prices.csv", "odz_prices-2.csv", "_nul.csv"}
    assert names_in(tmp_path / "pack/inputs") == inputs
    assert names_in(tmp_path / "pack/scenario") == {"a_b.yaml"}
    shutil.rmtree(tmp_path / "in")
    assert verify(tmp_path / "pack").verdict == Verdict.IDENTICAL


def test_a_file_for_each_series_replays(tmp_path):
    for name in ("A", "B", "unused"):
        write_history(tmp_path / f"{name}.csv", {"close": 100 + np.cos(np.arange(20) + len(name))})
    factors = {"type": "price", "history": "{name}.csv"}
    positions = [{"factor": name, "value": 1} for name in "AB"]
    mapping = scenario(factors=factors, positions=positions, window="all", **QUICK)
    riskrun.run(write_yaml(tmp_path / "a.yaml", mapping), out=tmp_path / "pack")
    assert names_in(tmp_path / "pack/inputs") == {"A.csv", "B.csv"}
    assert verify(tmp_path / "pack").verdict == Verdict.IDENTICAL
