"""Who computes a block changes no digit."""

import os
import signal
import socket
import subprocess
import sys
import time

import pytest

import riskrun
from awkward_books import insured_cell, jumps
from clusters import dask_cluster
from support import cli, command, fx_book, refusal, write_yaml

CELL = {
    "name": "fraud",
    "type": "compound_poisson",
    "rate": 500,
    "severity": {"type": "lognormal", "mu": 8, "sigma": 1.5},
}
METHODS = [
    {"paths": 400_000, "sampler": "plain"},
    {"paths": 30_000, "sampler": "antithetic"},
    {"paths": 30_000, "sampler": "sobol"},
    {"precision": 3e-5},
]
BOOK = fx_book(methods=[{"type": "monte_carlo", **keys} for keys in METHODS], reports="histogram")
MIXED = fx_book(losses=CELL, methods={"type": "monte_carlo", "paths": 60_000}, horizons=10)
EXPLORED = jumps().scenario(paths=40_000) | insured_cell().keys | {"horizons": 10}

PLUGIN = """
from typing import Literal
import numpy, riskrun

class Still(riskrun.Dynamics):
    dimension = 1
    def changes(self, normals, horizon, rng):
        return numpy.zeros((len(normals), 4))

class Frozen(riskrun.MarketProcess):
    type: Literal["frozen"] = "frozen"
    def prepare(self, run):
        return Still()

@riskrun.hookimpl
def riskrun_components():
    return [Frozen]
"""


def digits(record):
    return record.results, record.tables


@pytest.mark.parametrize("mapping", [BOOK, MIXED])
def test_threads_change_no_digit(mapping):
    one, two, five = (digits(riskrun.run(mapping, workers=count)) for count in (1, 2, 5))
    assert one == two == five


def test_another_horizon_or_order_of_positions_moves_no_draw():
    first = riskrun.run(fx_book(horizons=10)).results[-1]
    other = fx_book(horizons=[1, 10])
    other["positions"].reverse()
    assert riskrun.run(other).results[-1] == first


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster"), [sys.executable] * 2) as found:
        yield found


@pytest.mark.xdist_group("cluster")
class TestCluster:
    @pytest.mark.parametrize("mapping", [BOOK, MIXED, EXPLORED])
    def test_it_changes_no_digit(self, cluster, mapping):
        assert digits(riskrun.run(mapping, scheduler=cluster[0])) == digits(riskrun.run(mapping))

    def test_a_worker_without_the_plugin_is_named(self, cluster, tmp_path):
        (tmp_path / "frozen_plugin.py").write_text(PLUGIN)
        about = tmp_path / "frozen_risk-2.0.dist-info"
        about.mkdir()
        (about / "METADATA").write_text("Metadata-Version: 2.1\nName: frozen-risk\nVersion: 2.0\n")
        (about / "entry_points.txt").write_text("[riskrun]\nfrozen = frozen_plugin\n")
        file = write_yaml(tmp_path / "s.yaml", fx_book(process="frozen"))
        done = cli(file, "--scheduler", cluster[0], PYTHONPATH=str(tmp_path))
        assert done.returncode == 1
        assert "lacks frozen-risk 2.0; install it on every worker" in done.stderr
        assert "Traceback" not in done.stderr

    def test_bad_input_found_on_a_worker_is_still_bad_input(self, cluster):
        mapping = fx_book(process={"type": "gbm", "drift": {"USD": 500}})
        mapping["methods"] = {"type": "monte_carlo", "sampler": "plain"}
        assert "grows more than" in refusal(mapping, scheduler=cluster[0])

    def test_a_killed_worker_changes_no_digit(self, cluster):
        address, victim = cluster
        mapping = fx_book(methods={"type": "monte_carlo", "paths": 6_000_000})

        def kill_midway(label, done, total):
            if total / 4 < done < total / 2:
                victim.kill()

        survived = riskrun.run(mapping, scheduler=address, progress=kill_midway)
        assert victim.wait(5) == -signal.SIGKILL
        assert digits(survived) == digits(riskrun.run(mapping))


def test_an_unreachable_scheduler_is_bad_input(tmp_path):
    # Bound but not listening, so that the port is ours and refuses every connection.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli(write_yaml(tmp_path / "s.yaml", fx_book()), "--scheduler", address)
    assert done.returncode == 2
    assert done.stderr.startswith(f"no Dask scheduler answers at {address}; check the address")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(tmp_path):
    import pty

    mapping = fx_book(methods={"type": "monte_carlo", "paths": 1e9})
    line = command(write_yaml(tmp_path / "s.yaml", mapping), "--out", tmp_path / "pack")
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    try:
        shown, deadline = b"", time.monotonic() + 60
        while b"of 1,000,000,000" not in shown and time.monotonic() < deadline:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 4096)
        assert (process.communicate(timeout=30)[0], process.returncode) == (b"", 130)
    finally:
        process.kill()
        os.close(screen)
    assert b"of 1,000,000,000" in shown
    assert b"Traceback" not in shown
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]
