"""Files as git has them at a revision. They are only read: nothing is checked out."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from subprocess import CompletedProcess

from riskrun.core.errors import InputError, suggestion
from riskrun.core.files import Files, matching
from riskrun.core.programs import call, complaint

_REVISION_AND_PATH = re.compile(r"((?:[^:{]|\{[^}]*\})+):(.*)", re.DOTALL)
"""A colon between braces, as in `main@{10:30}`, is the revision's own."""
_DRIVE = re.compile(r"[A-Za-z]:[\\/]")
_FROM_HERE = re.compile(r"\.\.?([\\/]|$)")
_LFS_POINTER = b"version https://git-lfs.github.com/spec/"
_LINK = "120000"


@dataclass(frozen=True)
class _Blob:
    name: str
    size: int
    is_link: bool


@dataclass(frozen=True)
class Revision:
    """A repository's files at one revision. They are named by their paths in its work tree."""

    name: str
    root: Path
    tree: str

    @classmethod
    def around(cls, path: Path, name: str, spelt: str) -> "Revision":
        """That of the repository which holds `path`, or once did."""
        folder = next(filter(os.path.isdir, (path, *path.parents)))
        top = _git(folder, "rev-parse", "--show-toplevel")
        root = Path(os.fsdecode(top.stdout.rstrip(b"\r\n")))
        absent = f"there is no file {spelt}, and"
        if top.returncode:
            fault = f"{absent} git finds no repository at {folder} ({complaint(top)})"
            raise InputError(f"{fault}; name a file, a pack, or REVISION:PATH in a repository")
        tree = _git(root, "rev-parse", "--verify", "--end-of-options", f"{name}^{{tree}}")
        if tree.returncode or not re.fullmatch(rb"[0-9a-f]+\s*", tree.stdout):
            fault = f"{absent} the repository {root} has no revision '{name}'"
            raise InputError(f"{fault}; name a commit, a tag or a branch, as in HEAD~1:model.yaml")
        return cls(name, root, tree.stdout.decode().strip())

    @cached_property
    def blobs(self) -> dict[Path, _Blob]:
        found = {}
        for line in self._asked("ls-tree", "-r", "-l", "-z", self.tree).split(b"\0")[:-1]:
            about, _, path = os.fsdecode(line).partition("\t")
            mode, kind, name, size = about.split()
            if kind == "blob":
                found[self.root / path] = _Blob(name, int(size), mode == _LINK)
        return found

    def has(self, path: Path) -> bool:
        return self.followed(path) in self.blobs or bool(self.under(path))

    def under(self, folder: Path) -> list[str]:
        """The names of the files in a folder and in its subfolders, from there."""
        start = os.path.join(self.followed(folder), "")
        paths = (str(path) for path in self.blobs)
        return [Path(path[len(start) :]).as_posix() for path in paths if path.startswith(start)]

    def entries(self, folder: Path) -> dict[str, Callable[[], bytes] | None]:
        """A folder's files, as those of a pack."""
        paths = {name: self.followed(folder) / name for name in self.under(folder)}
        return {
            n: None if self.blobs[p].is_link else partial(self.read, p) for n, p in paths.items()
        }

    def followed(self, path: Path) -> Path:
        """Where the revision's own links lead."""
        path = Path(os.path.normpath(path))
        for _ in range(40):  # As the kernel gives up on a circle.
            links = (p for p in (*reversed(path.parents), path) if p in self.blobs)
            if not (link := next((p for p in links if self.blobs[p].is_link), None)):
                break
            target = link.parent / os.fsdecode(self.read(link)) / path.relative_to(link)
            path = Path(os.path.normpath(target))
        return path

    def read(self, path: Path) -> bytes:
        content = self._asked("cat-file", "blob", self.blobs[path].name)
        if content.startswith(_LFS_POINTER):
            fault = f"{self.shown(path)} is kept in Git LFS"
            raise InputError(f"{fault}; check the revision out, with `git worktree add`")
        return content

    def contents_of(self, files: Mapping[str, Path]) -> dict[str, bytes] | None:
        """What some of today's files held at the revision. None if it has not one of them."""
        paths = {name: file.resolve() for name, file in files.items()}
        if not any(path in self.blobs for path in paths.values()):
            return None
        return {
            name: self.read(path) if path in self.blobs else path.read_bytes()
            for name, path in paths.items()
            if path in self.blobs or not self.keeps(path)
        }

    def keeps(self, path: Path) -> bool:
        """False for a file outside the repository, and for one that git is told to ignore."""
        if not path.is_relative_to(self.root):
            return False
        return path in self.blobs or _git(self.root, "check-ignore", "--", path).returncode != 0

    def shown(self, path: Path) -> str:
        return f"{self.name}:{Path(os.path.relpath(path, self.root)).as_posix()}"

    def _asked(self, *arguments: str) -> bytes:
        if (done := _git(self.root, *arguments)).returncode:
            raise InputError(f"git cannot read {self.name} ({complaint(done)}); fetch it")
        return done.stdout


def _git(folder: Path, *arguments: str | Path) -> CompletedProcess[bytes]:
    return call("git", "-C", folder, *arguments, purpose="REVISION:PATH")


def at_revision(spelt: str) -> tuple[Revision, Path] | None:
    """What `REVISION:PATH` means, or None for a plain path.

    As in git, PATH starts from the repository's top, unless it starts with a dot. Where the top
    has no such file, it starts from the working folder too.
    """
    parts = _REVISION_AND_PATH.fullmatch(spelt)
    if not parts or os.path.lexists(spelt) or _DRIVE.match(spelt) or os.path.splitdrive(spelt)[0]:
        return None
    name, written = parts.groups()
    here = Path(os.path.realpath(Path(written).parent), Path(written).name)
    here = Path(os.path.normpath(here))
    revision = Revision.around(here, name, spelt)
    from_top = [] if _FROM_HERE.match(written) else [revision.root / written]
    if path := next(filter(revision.has, [*from_top, here]), None):
        return revision, Path(os.path.normpath(path))
    known = [path.relative_to(revision.root).as_posix() for path in revision.blobs]
    hint = suggestion(written, known, f"give its path from {revision.root}")
    raise InputError(f"the revision {name} has no file {written}; {hint}")


class RevisionFiles(Files):
    """A scenario's files at a revision. Those that git does not keep are read as they are today."""

    def __init__(self, revision: Revision, folder: Path) -> None:
        super().__init__(folder)
        self._revision = revision
        self.from_disk: list[str] = []

    def exists(self, path: str) -> bool:
        file = self._file(path)
        if file in self._revision.blobs or path in self._supplied:
            return True
        return os.path.isfile(file) and not self._revision.keeps(file)

    def names_in(self, folder: str) -> list[str]:
        kept = [name for name in self._revision.under(self._file(folder)) if "/" not in name]
        others = [name for name in super().names_in(folder) if name not in kept]
        return sorted(kept + [name for name in others if self.exists(os.path.join(folder, name))])

    def names_for(self, path: str) -> list[str]:
        folder = os.path.dirname(path.partition("{name}")[0])
        names = (os.path.join(folder, name) for name in self._revision.under(self._file(folder)))
        on_disk = filter(self.exists, super().names_for(path))
        return sorted({*matching(path, names).values(), *on_disk})

    def shown(self, path: str) -> str:
        file = self._file(path)
        return self._revision.shown(file) if self._revision.keeps(file) else super().shown(path)

    def _file(self, path: str) -> Path:
        return self._revision.followed(self.folder / path)

    def _load(self, path: str, most_bytes: int, what: str, limit: str) -> bytes:
        revision, file = self._revision, self._file(path)
        if not revision.keeps(file):
            content = super()._load(str(file), most_bytes, what, limit)
            self.from_disk.append(path)
            return content
        if file not in revision.blobs:
            fault = f"there is no file {revision.shown(file)}"
            raise InputError(f"{fault}; name a revision that has it, or commit it")
        if revision.blobs[file].size > most_bytes:
            fault = f"{revision.shown(file)} is over the limit of {limit} for {what}"
            raise InputError(f"{fault}; cut it down")
        return revision.read(file)
