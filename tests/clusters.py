"""A real Dask cluster on this machine."""

import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def dask(python, folder, *arguments):
    line = [python, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    line += ["--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(
        line, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def dask_cluster(folder, pythons):
    """Its address and its last worker. There is a worker for each Python, with no data at hand."""
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    worker = ("worker", address, "--nthreads", "1", "--no-nanny")
    with ExitStack() as running:
        running.enter_context(dask(sys.executable, folder, "scheduler", "--port", str(port)))
        workers = [running.enter_context(dask(python, folder, *worker)) for python in pythons]
        with Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=90)
        yield address, workers[-1]
