"""Puts a pack's files into their folder, all of them or none."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from riskrun.audit.packs.layout import MANIFEST
from riskrun.core.errors import InputError

_STAGE = ".partial-"


def check_destination(out: str | os.PathLike[str]) -> None:
    """Refuse a folder that could not take a pack, before any work is spent on it."""
    if not os.fspath(out):
        raise InputError("the pack's folder has no name; name a new or empty folder")
    folder = Path(out)
    try:
        # Unlike `lexists`, `exists` raises for a name that is too long or out of reach.
        paths = (folder, *folder.absolute().parents)
        nearest = next(path for path in paths if path.exists() or path.is_symlink())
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
            folder.parent.mkdir(parents=True, exist_ok=True)
            with _staged(folder.parent, files) as stage:
                stage.rename(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _fill(folder: Path, files: Mapping[str, bytes]) -> None:
    """The folder itself stays, as it may be a mount, a shell's own, or have rights set on it."""
    with _staged(folder, files) as stage, ExitStack() as undoing:
        # Of two runs that aim at one folder, each sees the other's stage or files.
        if len(os.listdir(folder)) == 1:
            for name in sorted(os.listdir(stage), key=lambda name: name == MANIFEST):
                undoing.callback(_take_back, folder / name, stage / name)
                (stage / name).rename(folder / name)
            undoing.pop_all()
            return
    raise _not_empty(folder)


def _take_back(moved: Path, staged: Path) -> None:
    """A signal may come just before a move, or just after it."""
    if not staged.exists():
        moved.rename(staged)


@contextmanager
def _staged(parent: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    with TemporaryDirectory(prefix=_STAGE, dir=parent) as scratch:
        stage = Path(scratch, ".partial")  # A temporary folder's own rights are its owner's alone.
        for name, content in files.items():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).write_bytes(content)
        yield stage


def _not_empty(folder: Path) -> InputError:
    if stage := next(folder.glob(f"{_STAGE}*"), None):
        return InputError(
            f"{folder} holds the hidden folder {stage.name}, so another run is writing its pack "
            f"there, or was killed as it did; if none is running, empty {folder} and run again"
        )
    return InputError(f"{folder} is not empty; name a new or empty folder for the pack")


def _unwritable(folder: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"cannot write the pack to {folder} ({reason}); name another folder")
