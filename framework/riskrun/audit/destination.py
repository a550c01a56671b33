"""Puts a pack's files into their folder, all of them or none."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from riskrun.audit.layout import MANIFEST
from riskrun.core.errors import InputError

_STAGE = ".partial"


def check_destination(out: str | os.PathLike[str]) -> None:
    """Refuse a folder that could not take a pack, before any work is spent on it."""
    if not os.fspath(out):
        raise InputError("the pack's folder has no name; name a new or empty folder")
    folder = Path(out)
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if _is_there(p))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder; name a new or empty folder for the pack")
        if nearest == folder and any(folder.iterdir()):
            raise _not_empty(folder)
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"cannot write to {nearest}; name another folder for the pack")
    except (OSError, ValueError) as error:
        raise _unwritable(folder, error) from None


def write_folder(out: str | os.PathLike[str], files: Mapping[str, bytes]) -> None:
    folder = Path(out)
    try:
        if folder.exists():
            _fill(folder, files)
        else:
            _create(folder, files)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _is_there(path: Path) -> bool:
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def _create(folder: Path, files: Mapping[str, bytes]) -> None:
    stage = folder.parent / f"{_STAGE}-{secrets.token_hex(4)}"
    try:
        _write(stage, files)
        stage.rename(folder)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _fill(folder: Path, files: Mapping[str, bytes]) -> None:
    """The folder itself stays, as it may be a mount, a shell's own, or have rights set on it."""
    stage, moved = folder / _STAGE, []
    stage.mkdir()  # Of two runs that aim at one folder, the second fails here or just below.
    try:
        if len(os.listdir(folder)) > 1:
            raise _not_empty(folder)
        _write(stage, files)
        for name in sorted(os.listdir(stage), key=lambda name: name == MANIFEST):
            moved.append(name)
            (stage / name).rename(folder / name)
        moved.clear()
    finally:
        for name in moved:
            with suppress(OSError):
                (folder / name).rename(stage / name)
        shutil.rmtree(stage, ignore_errors=True)


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _not_empty(folder: Path) -> InputError:
    return InputError(f"{folder} is not empty; name a new or empty folder for the pack")


def _unwritable(folder: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"cannot write the pack to {folder} ({reason}); name another folder")
