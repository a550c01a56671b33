"""Where packs are kept: in a folder, or in a zip archive, which is read and never unpacked."""

import os
import re
import stat
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from riskrun.audit.packs import layout
from riskrun.audit.packs.clutter import is_clutter
from riskrun.core import limits
from riskrun.core.errors import InputError, listing
from riskrun.tables.formats.unpacking import unpacking

Entries: TypeAlias = dict[str, Callable[[], bytes] | None]
"""How to read each file, by its name in the pack. A link or a special file is never read."""

_LEADS_OUT = re.compile(r"^/|^[A-Za-z]:|(^|/)\.\.(/|$)")
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""Under any other, `zipfile` unpacks all that it meets, however little was asked for."""


def is_marked_as_pack(folder: Path) -> bool:
    return any(os.path.lexists(folder / name) for name in layout.MARKS)


def folder_entries(folder: Path) -> Entries:
    if not is_marked_as_pack(folder):
        holds_packs = any(folder.glob(f"*/{layout.MANIFEST}"))
        hint = f", or those inside it as {folder / '*'}" if holds_packs else ""
        raise InputError(f"{folder} is not an audit pack; name a folder that `--out` wrote{hint}")
    with _reading():
        return dict(_walk(folder, ""))


def _walk(folder: Path, prefix: str) -> Iterator[tuple[str, Callable[[], bytes] | None]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            name, path = prefix + entry.name, folder / entry.name
            if entry.is_dir(follow_symlinks=False):
                yield from _walk(path, f"{name}/")
            else:
                yield name, partial(_read, path) if entry.is_file(follow_symlinks=False) else None


def _read(file: Path) -> bytes:
    with _reading():
        return file.read_bytes()


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fault = f"cannot read {error.filename} ({error.strerror})"
        raise InputError(f"{fault}; check its permissions") from None


@dataclass(frozen=True)
class Archive:
    """An open zip file, with a pack at its top or in any number of its folders."""

    path: Path
    _zip: zipfile.ZipFile
    _packs: dict[str, dict[str, zipfile.ZipInfo]]
    """Each pack's members by their names in it, by its folder."""
    _others: dict[str, zipfile.ZipInfo]

    @property
    def folders(self) -> list[str]:
        return sorted(self._packs)

    def entries(self, folder: str) -> Entries:
        members = self._packs[folder]
        self._refuse_past_limit(self.path / folder, [*members.values()])
        return {
            name: partial(self._read, member) if _is_regular(member) else None
            for name, member in members.items()
        }

    def strays(self) -> list[str]:
        """The files that belong to no pack, and so are vouched for by nothing."""
        others = sorted(self._others.items())
        return [name for name, one in others if not is_clutter(name, partial(self._read, one))]

    def _read(self, member: zipfile.ZipInfo) -> bytes:
        self._refuse_past_limit(self.path / member.filename, [member])
        if member.compress_type not in _BOUNDED_METHODS:
            raise InputError(f"{self.path} is not compressed as is usual, by deflate; unzip it")
        with unpacking(str(self.path)), self._zip.open(member) as stream:
            # No more than it declares, whatever it holds. The extra byte has its checksum tested.
            return stream.read(member.file_size + 1)

    @staticmethod
    def _refuse_past_limit(what: Path, members: Sequence[zipfile.ZipInfo]) -> None:
        if sum(member.file_size for member in members) > limits.TABLE_BYTES:
            raise InputError(f"{what} unpacks to over the limit of 1 GB; if you trust it, unzip it")


@contextmanager
def opened_archive(path: Path) -> Iterator[Archive]:
    if not zipfile.is_zipfile(path):
        fault = f"{path} is not an audit pack, nor a whole zip file"
        raise InputError(f"{fault}; name a folder that `--out` wrote, or a zip of such folders")
    with unpacking(str(path)):
        file = zipfile.ZipFile(path)
    with file:
        members = _members(path, file)
        marked = {name.parent for name in members if name.name in layout.MARKS}
        if not marked:
            raise InputError(f"{path} holds no audit pack; zip the folders that `--out` wrote")
        packs: dict[str, dict[str, zipfile.ZipInfo]] = {}
        others = {}
        for name, member in members.items():
            # The outermost, so that a pack inside another counts as files added to that one.
            if folder := next(filter(marked.__contains__, reversed(name.parents)), None):
                packs.setdefault(str(folder), {})[str(name.relative_to(folder))] = member
            else:
                others[str(name)] = member
        yield Archive(path, file, packs, others)


def _members(path: Path, file: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Refuses an archive of which unzipping would make other files than those that are read."""
    members, unsafe = {}, []
    for member in file.infolist():
        name = member.filename.replace("\\", "/")  # As Windows PowerShell writes them.
        if _LEADS_OUT.search(name) or PurePosixPath(name) in members:
            unsafe.append(member.filename)
        elif not name.endswith("/"):
            members[PurePosixPath(name)] = member
    if unsafe:
        raise InputError(
            f"{path} has names that are repeated or lead out of it ({listing(unsafe, 3)}); "
            "do not unzip it, and ask for the packs again"
        )
    return members


def _is_regular(member: zipfile.ZipInfo) -> bool:
    return stat.S_IFMT(member.external_attr >> 16) in (0, stat.S_IFREG)
