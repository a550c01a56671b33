"""Refuses a Dask cluster that could not run this machine's tasks."""

from contextlib import suppress
from typing import Any

from riskrun.core.errors import InputError

_TRIAL_SECONDS = 10


def check_cluster(client: Any, has_workers: bool) -> None:
    found = client.get_versions()
    here = found["client"]["packages"]
    others = {"the scheduler": found["scheduler"]["packages"]}
    others |= {f"the worker {name}": about["packages"] for name, about in found["workers"].items()}
    for who, there in others.items():
        # Tasks travel as bytecode, which crashes another release of Python.
        theirs, ours = (".".join(side["python"].split(".")[:2]) for side in (there, here))
        if theirs != ours:
            raise _unlike(who, "Python", theirs, ours)
    unlike = [who for who, there in others.items() if there["distributed"] != here["distributed"]]
    # Near releases work together, and only a trial shows which are near enough.
    if unlike and has_workers and not _runs_a_task(client):
        who = unlike[0]
        raise _unlike(who, "`distributed`", others[who]["distributed"], here["distributed"])


def _runs_a_task(client: Any) -> bool:
    # A busy cluster may be slow to answer, which is no fault.
    try:
        with suppress(TimeoutError):
            client.submit(bytes, pure=False).result(timeout=_TRIAL_SECONDS)
    except Exception:
        return False
    return True


def _unlike(who: str, program: str, theirs: str, ours: str) -> InputError:
    return InputError(
        f"{who} has {program} {theirs}, and this machine has {ours}; install the same on the whole "
        "cluster, or leave --scheduler out"
    )
