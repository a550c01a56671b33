"""A night that goes wrong: closed pipes, full disks, signals and long work."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

import riskrun
from reviews import commit
from riskrun.engine import forecast
from support import cli, command, fx_book, one_asset, refusal, scenario, write_yaml

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and signals")

QUICK = one_asset(methods="delta_normal")
BREACHED = QUICK | {"reports": {"type": "limits", "limits": [{"name": "firm", "limit": 1}]}}
CELL = {
    "type": "compound_poisson",
    "name": "fraud",
    "rate": 1e5,
    "severity": {"type": "lognormal", "mu": 5, "sigma": 1},
}
# The command line, which sends itself a signal as it writes the pack's manifest.
SIGNALLED = """
import os, pathlib, sys
from riskrun.cli.main import main
number, step = int(sys.argv.pop(1)), sys.argv.pop(1)
real = getattr(pathlib.Path, step)
def signalling(path, argument):
    done = real(path, argument)
    if path.name == "manifest.sha256":
        os.kill(os.getpid(), number)
    return done
setattr(pathlib.Path, step, signalling)
main()
"""


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_keeps_the_status_and_the_pack(tmp_path, options):
    file = write_yaml(tmp_path / "s.yaml", BREACHED)
    reader, writer = os.pipe()
    os.close(reader)
    line = command(file, *options, *(["--out", tmp_path / "pack"] if options else []))
    done = subprocess.run(line, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 3
    assert (tmp_path / "pack/manifest.sha256").exists() == bool(options)


def test_a_full_disk_is_named_and_no_fault_of_ours(tmp_path):
    with open("/dev/full", "w") as full:
        line = command(write_yaml(tmp_path / "s.yaml", BREACHED))
        done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "cannot write the output (No space left on device); make room" in done.stderr
    assert "fault" not in done.stderr and "Exception" not in done.stderr


def test_closed_streams_keep_the_status_and_the_pack(tmp_path):
    line = command(write_yaml(tmp_path / "s.yaml", BREACHED), "--out", tmp_path / "pack")
    assert subprocess.run(line, preexec_fn=lambda: os.closerange(0, 3)).returncode == 3
    assert riskrun.verify(tmp_path / "pack")


def with_room_for(size, *arguments):
    import resource

    return subprocess.run(
        command(*arguments),
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
    )


def test_examples_that_did_not_fit_do_not_block_the_retry(tmp_path):
    assert with_room_for(4_000, "examples", tmp_path).returncode == 2
    assert cli("examples", tmp_path).returncode == 0


def test_no_room_for_a_temporary_file_is_no_fault_of_ours(tmp_path):
    riskrun.run(QUICK, out=tmp_path / "pack")
    zipped = shutil.make_archive(tmp_path / "pack", "zip", tmp_path / "pack")
    commit(tmp_path)
    done = with_room_for(0, "diff", f"HEAD:{zipped}", zipped)
    assert done.returncode == 2
    assert "cannot write a temporary file" in done.stderr and "TMPDIR" in done.stderr


def test_a_pack_that_does_not_fit_leaves_nothing(tmp_path):
    done = with_room_for(2_000, write_yaml(tmp_path / "s.yaml", QUICK), "--out", tmp_path / "pack")
    assert done.returncode == 2
    assert "File too large" in done.stderr and "fault" not in done.stderr
    assert os.listdir(tmp_path) == ["s.yaml"]


def signalled(folder, number, step):
    (folder / "pack").mkdir()
    file = write_yaml(folder / "s.yaml", QUICK)
    line = [sys.executable, "-c", SIGNALLED, str(int(number)), step, file, "--out", folder / "pack"]
    return subprocess.run(line, capture_output=True, text=True)


@pytest.mark.parametrize("step", ["write_bytes", "rename"])
def test_sigterm_leaves_no_part_of_a_pack(tmp_path, step):
    done = signalled(tmp_path, signal.SIGTERM, step)
    assert (done.returncode, done.stderr.strip()) == (143, "interrupted by SIGTERM")
    assert os.listdir(tmp_path / "pack") == []


def test_what_sigkill_left_is_explained(tmp_path):
    assert signalled(tmp_path, signal.SIGKILL, "write_bytes").returncode == -signal.SIGKILL
    (left,) = os.listdir(tmp_path / "pack")
    message = refusal(QUICK, out=tmp_path / "pack")
    assert left in message and "was killed" in message


def test_long_work_says_so_off_a_terminal_and_stops_at_sigterm(tmp_path):
    mapping = scenario(losses=CELL, horizons="1y", methods={"type": "monte_carlo", "paths": 1e9})
    line = command(write_yaml(tmp_path / "s.yaml", mapping), "--workers", 1)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        try:
            notice = process.stderr.readline()
            process.terminate()
            assert process.wait(60) == 143
        finally:
            process.kill()
    assert "this run needs about" in notice and "the method `fft`" in notice


@pytest.fixture
def second_a_block(monkeypatch):
    """A clock on which each report of progress takes a second."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(forecast, "monotonic", lambda: next(ticks))


def notices(caplog, mapping):
    """What is logged by the tenth block, where the run is cut short."""
    heard = []

    def stop_early(*progress):
        heard.append(progress)
        if len(heard) == 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        riskrun.run(mapping, progress=stop_early, workers=1)
    return caplog.messages


@pytest.mark.parametrize(
    ("blocks", "horizons", "expected"),
    [(500, [1], None), (904, [1], "15 minutes"), (301, [1, 2, 3], "15 minutes")],
)
def test_the_forecast_counts_the_horizons_to_come(
    second_a_block, caplog, blocks, horizons, expected
):
    method = {"type": "monte_carlo", "sampler": "plain", "paths": 16_384 * blocks}
    found = notices(caplog, fx_book(methods=method, horizons=horizons))
    assert len(found) == (expected is not None)
    assert all(f"about {expected} more; `sampler: auto` may" in notice for notice in found)


def test_a_precision_is_forecast_by_the_paths_that_it_will_need(second_a_block, caplog):
    method = {"type": "monte_carlo", "sampler": "plain", "precision": 1e-4}
    assert len(notices(caplog, fx_book(methods=method))) == 1


@pytest.mark.parametrize(("report", "key"), [("backtest", "days"), ("estimation", "bootstrap")])
def test_a_report_names_its_own_quicker_way(second_a_block, caplog, report, key):
    mapping = fx_book(methods="historical", reports={"type": report, key: 1_000})
    (notice,) = notices(caplog, mapping)
    assert "is quicker" in notice and f"`{key}`" in notice


def test_a_broken_distributed_is_named(tmp_path):
    (tmp_path / "distributed.py").write_text("raise AttributeError('dask.config has no merge')")
    file = write_yaml(tmp_path / "s.yaml", QUICK)
    done = cli(file, "--scheduler", "tcp://127.0.0.1:1", PYTHONPATH=str(tmp_path))
    assert done.returncode == 2
    assert "`distributed`, which does not load (dask.config has no merge)" in done.stderr


def test_the_thread_limits_are_set_before_numpy_loads(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def watch(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'numpy':\n"
        "        print('limit', os.environ['VECLIB_MAXIMUM_THREADS'])\n"
        "sys.addaudithook(watch)\n"
    )
    done = cli("plugins", PYTHONPATH=str(tmp_path), VECLIB_MAXIMUM_THREADS="8")
    assert done.stdout.startswith("limit 1\n")
