"""The command line, as a process."""

import json
import subprocess
import sys

import pytest

import riskrun
from support import SCENARIOS, cli, fx_book, one_asset, write_yaml


def test_json_is_the_record_alone_with_warnings_apart(tmp_path):
    file = write_yaml(tmp_path / "s.yaml", one_asset(process="gbm"))
    done = cli(file, "--json", "--set", "methods=delta_normal", "--workers", "1")
    record = json.loads(done.stdout, parse_constant=pytest.fail)
    assert done.returncode == 0
    assert record == riskrun.run(file, {"methods": "delta_normal"}).to_dict() | {
        "scenario": record["scenario"]
    }
    assert record["scenario"]["overrides"] == {"methods": "delta_normal"}
    assert done.stderr.startswith("warning (unused_setting): ")


def test_a_pipe_gets_plain_tables_in_any_encoding(tmp_path):
    file = write_yaml(tmp_path / "s.yaml", one_asset(name="Kováč", reports=["var", "histogram"]))
    done = cli(file, PYTHONUTF8="0", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "")
    assert "45,46" in done.stdout
    assert "+/- s.e." in done.stdout
    assert "VaR 99%" in done.stdout
    assert "\x1b" not in done.stdout
    assert done.stdout.count("|monte_carlo") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["s.yaml", "--set", "confidence=95"], "--set confidence: a confidence is a fraction"),
        (["s.yaml", "--set", "seed"], "--set seed: this is no assignment"),
        (["s.yml"], "there is no file s.yml; did you mean 's.yaml'?"),
        (["."], "is not a regular file"),
        (["chek", "s.yaml"], "did you mean 'check'?"),
        (["plugins", "ewm"], "did you mean 'ewma'?"),
        (["s.yaml", "--workers", "0"], "--workers"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, arguments, message):
    write_yaml(tmp_path / "s.yaml", one_asset())
    done = cli(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_check_reads_the_data_of_every_file_and_simulates_nothing(tmp_path):
    write_yaml(tmp_path / "long.yaml", fx_book(methods={"type": "monte_carlo", "paths": 10**9}))
    write_yaml(tmp_path / "short.yaml", fx_book(window=100_000))
    done = cli("check", "short.yaml", "long.yaml", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stdout.startswith("long.yaml: ok, model sha256:")
    assert done.stderr.startswith("short.yaml:")


def test_a_keys_help_gives_its_default_in_each_format():
    assert "default all, and [] from format 2" in " ".join(cli("plugins", "file").stdout.split())


def test_plugins_lists_components_and_explains_one():
    listing = [line.split()[:3] for line in cli("plugins").stdout.splitlines()]
    assert ["covariance", "ewma", "riskrun"] in listing
    help_text = " ".join(cli("plugins", "ewma").stdout.split())
    assert "exponentially weighted" in help_text
    assert "[number; default 0.94]" in help_text


def test_examples_copies_everything_and_overwrites_nothing(tmp_path):
    assert cli("examples", tmp_path).returncode == 0
    assert cli(tmp_path / "minimal.yaml").returncode == 0
    assert {p.name for p in tmp_path.glob("*.yaml")} == {p.name for p in SCENARIOS.glob("*.yaml")}
    (tmp_path / "minimal.yaml").write_text("mine")
    assert cli("examples", tmp_path).returncode == 2
    assert (tmp_path / "minimal.yaml").read_text() == "mine"


def test_version():
    assert cli("--version").stdout.startswith("riskrun 0.")


def test_a_plain_run_imports_no_heavy_library():
    script = (
        "import sys, runpy\n"
        f"sys.argv = ['riskrun', {str(SCENARIOS / 'minimal.yaml')!r}]\n"
        "try: runpy.run_module('riskrun', run_name='__main__')\n"
        "finally: print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"pandas", "scipy.stats", "scipy.optimize", "matplotlib", "jinja2", "distributed"}
    assert not heavy & set(done.stderr.split())
