"""Exit statuses, and what the command line says when a run fails."""

import errno
import os
import traceback
from importlib import metadata

import click

from riskrun.core.errors import InputError, PluginError
from riskrun.render.text import printable

FAULT, BAD_INPUT, BREACH, DIFFERENT = 1, 2, 3, 4
_MOST_PROBLEMS = 50
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def report_failure(error: Exception) -> int:
    """Say what went wrong, and return the exit status."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        target = error.filename or "a file"
        error = InputError(f"cannot write {target} ({error.strerror}); make room, and run again")
    if isinstance(error, InputError):
        print_input_error(error)
        return BAD_INPUT
    print_fault(error)
    return FAULT


def print_input_error(error: InputError) -> None:
    for problem in error.problems[:_MOST_PROBLEMS]:
        click.echo(printable(problem), err=True)
    if (more := len(error.problems) - _MOST_PROBLEMS) > 0:
        click.echo(f"... and {more:,} more", err=True)


def print_fault(error: Exception) -> None:
    """Name the package at fault. RISKRUN_DEBUG=1 adds the traceback."""
    if os.environ.get("RISKRUN_DEBUG"):
        traceback.print_exception(error)
    click.echo(printable(f"error: {_blame(error)}"), err=True)


def _blame(error: Exception) -> str:
    points = metadata.entry_points(group="riskrun")
    packages = {point.module.split(".")[0]: point.dist.name for point in points if point.dist}
    if isinstance(error, PluginError):
        if error.component is None:
            return str(error)
        kind = error.component if isinstance(error.component, type) else type(error.component)
        module = kind.__module__.split(".")[0]
        package = packages.get(module, module)
        return (
            f"{error.culprit} (from {package}) {error.fault}; report it to that package's authors"
        )
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = [frame.f_globals.get("__name__", "").split(".")[0] for frame in frames]
    package = next((packages[m] for m in reversed(modules) if m in packages), "riskrun")
    return (
        f"a fault in {package} ({type(error).__name__}: {error}); report it to its authors, "
        "with the traceback that RISKRUN_DEBUG=1 prints"
    )
