"""Calls the programs that riskrun leans on, such as git and ssh-keygen."""

import os
import shutil
import subprocess

from riskrun.core.errors import InputError


def require(program: str, purpose: str) -> str:
    """The program's path. `purpose` is what needs it, such as "`--sign`"."""
    if path := shutil.which(program):
        return path
    raise InputError(f"{purpose} needs the program {program}, which is not on the PATH; install it")


def call(
    program: str, *arguments: str | os.PathLike[str], purpose: str, given: bytes = b""
) -> subprocess.CompletedProcess[bytes]:
    """Run it without a shell, with `given` as its input. The caller judges its exit status.

    A user's text must not pass for an option: make a path absolute, or put it after the
    program's own end of options.
    """
    command = [require(program, purpose), *arguments]
    try:
        return subprocess.run(command, input=given, capture_output=True, check=False)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{purpose} could not start {program} ({reason}); check it") from None


def complaint(done: subprocess.CompletedProcess[bytes]) -> str:
    """The last thing that a failed program said, for a message."""
    lines = done.stderr.decode(errors="replace").strip().splitlines()
    return lines[-1].strip() if lines else f"exit status {done.returncode}"
