"""Timing tools. Every target is a ratio between two things measured in the same run."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import yaml
from threadpoolctl import threadpool_limits

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
_scratch = tempfile.TemporaryDirectory(prefix="riskrun-benchmark-")
SCRATCH = Path(_scratch.name)


@dataclass(frozen=True)
class Measure:
    """A figure and its target. A `bench_*.py` module's `measure_*` functions yield these."""

    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def holds(self):
        too_low = self.at_least is not None and self.value < self.at_least
        return not (too_low or (self.at_most is not None and self.value > self.at_most))

    @property
    def target(self):
        bounds = [(">=", self.at_least), ("<=", self.at_most)]
        return " and ".join(f"{sign} {bound:,g}" for sign, bound in bounds if bound is not None)


def best_time(work, repeats=3, clock=time.perf_counter):
    """The least seconds of several calls, in process: noise only ever adds time."""
    seconds = []
    for _ in range(repeats):
        started = clock()
        work()
        seconds.append(clock() - started)
    return min(seconds)


def best_cpu_time(work, repeats=3):
    return best_time(work, repeats, time.process_time)


def cpu_times(*works, repeats=5):
    """The least CPU seconds of each work on one core. They take turns, so noise hits all alike."""
    with one_core():
        rounds = [[best_cpu_time(work, 1) for work in works] for _ in range(repeats)]
    return [min(seconds) for seconds in zip(*rounds, strict=True)]


@contextmanager
def one_core():
    """Holds BLAS to one thread and, on Linux, this thread and those that it starts to one core."""
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        if hasattr(os, "sched_setaffinity"):
            cores = os.sched_getaffinity(0)
            stack.callback(os.sched_setaffinity, 0, cores)
            os.sched_setaffinity(0, {max(cores)})
        yield


@cache
def load_jax():
    """JAX in double precision on one core, or None without the `benchmark` extra."""
    if not find_spec("jax"):
        return None
    with one_core():
        import jax

        jax.config.update("jax_platforms", "cpu")
        jax.config.update("jax_enable_x64", True)
        jax.devices()  # It sizes its pool of threads now, by the cores that it may use.
    return jax


def against_peers(what, ours, script, target, jax_script=None, repeats=5):
    """Yields our speed over a NumPy script's and, where JAX is installed, over its `jit`'s.

    `ours` and `script` do the job. `jax_script(jax)` returns a function that does it, and hands
    back a plain number. Only the best of its calls counts, so compiling is not held against it.
    """
    peers = {"the script": (script, target)}
    if jax_script and (jax := load_jax()):
        peers["JAX"] = jax_script(jax), 1
    seconds, *theirs = cpu_times(ours, *(work for work, _ in peers.values()), repeats=repeats)
    for (peer, (_, least)), other in zip(peers.items(), theirs, strict=True):
        detail = f"{seconds:.3f} s of CPU against {other:.3f} s"
        yield Measure(f"{what}, times as fast as {peer}", other / seconds, least, detail=detail)


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    output: str

    @property
    def record(self):
        return json.loads(self.output)


# A small parent, since a child's peak memory starts from that of the process that forked it.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:], stderr=subprocess.DEVNULL)
seconds = time.perf_counter() - started
print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(status)
"""


def whole_process(*arguments, repeats=1):
    """The quickest of several runs of `python ARGUMENTS`, with its peak memory."""
    runs = []
    # Compiling the sources on every start is no part of an installed program's time.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    for _ in range(repeats):
        line = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, check=True, env=environment)
        seconds, peak = map(float, done.stderr.split())
        runs.append(
            Process(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stdout)
        )
    return min(runs, key=lambda run: run.seconds)


def riskrun_process(scenario, *options, repeats=1):
    """`riskrun FILE --json` as a whole process, for a path or a mapping."""
    if isinstance(scenario, dict):
        path = SCRATCH / "scenario.yaml"
        path.write_text(yaml.safe_dump(scenario, sort_keys=False), encoding="utf-8")
        scenario = path
    return whole_process("-m", "riskrun", scenario, "--json", *options, repeats=repeats)


def coverage(rows, exact, measure):
    """The percentage of result rows whose figure ± 1.96 standard errors holds the exact value."""
    hits = [abs(row[measure] - exact) <= 1.96 * row[f"{measure}_se"] for row in rows]
    return 100 * sum(hits) / len(hits)
