"""Who made a run, when, and from which commit. It is the maker's own word: no replay checks it."""

import getpass
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from riskrun.core import programs
from riskrun.core.errors import InputError
from riskrun.core.files import Files
from riskrun.scenario.loader import Source, names_pack


def stamp_of(source: Source, files: Files) -> dict[str, Any]:
    """`commit` and `modified` are None for a scenario that is not a file under git."""
    is_file = not (isinstance(source, Mapping) or names_pack(source))
    scenarios = [(files.folder / path, content) for path, content in files.scenarios.items()]
    commit = _commit(scenarios[0][0].resolve().parent) if is_file else None
    return {
        "time": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "user": _user(),
        "commit": commit,
        "modified": not all(_is_in(commit, *each) for each in scenarios) if commit else None,
    }


def stamp_text(stamp: Mapping[str, Any]) -> str:
    words = f"{stamp.get('time')} by {stamp.get('user')}"
    if not stamp.get("commit"):
        return f"{words}, from no git commit"
    changed = ", from which the scenario differs" if stamp.get("modified") else ""
    return f"{words}, at commit {stamp['commit']}{changed}"


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return f"uid {os.getuid()}"


def _commit(folder: Path) -> str | None:
    done = programs.call(
        "git", "-C", folder, "rev-parse", "--verify", "--quiet", "HEAD", purpose="`--stamp`"
    )
    # 1 is a repository without commits. Past that, git fails alike on none and on one it refuses.
    if done.returncode > 1 and any((up / ".git").exists() for up in (folder, *folder.parents)):
        reason = programs.complaint(done)
        raise InputError(f"git cannot read the repository of {folder} ({reason}); run `git status`")
    return done.stdout.decode().strip() or None


def _is_in(commit: str, file: Path, content: bytes) -> bool:
    """Whether the commit holds the bytes that were read, line ends as git would convert them."""
    file = file.resolve()

    def git(*arguments: str) -> bytes:
        done = programs.call(
            "git", "-C", file.parent, *arguments, purpose="`--stamp`", given=content
        )
        return done.stdout

    held = git("rev-parse", "--verify", "--quiet", f"{commit}:./{file.name}")
    as_read = (f"--path={file.name}", "--no-filters")
    return any(held == git("hash-object", "--stdin", way) for way in as_read) and bool(held)
