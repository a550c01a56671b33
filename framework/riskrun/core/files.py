"""The one door through which a run reads files, so that each is read once and is on record."""

import glob
import hashlib
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import NamedTuple

from riskrun.core import limits
from riskrun.core.errors import InputError, suggestion

IN_MEMORY = re.compile(r"memory-[0-9a-f]{12}(?:-times)?\.csv")


def memory_path(content: bytes) -> str:
    """The name under which a table from memory is on record."""
    return f"memory-{hashlib.sha256(content).hexdigest()[:12]}.csv"


def timed_path(path: str) -> str:
    """That under which it is on record a second time, if its times of day are needed."""
    return path.removesuffix(".csv") + "-times.csv"


def matching(path: str, names: Iterable[str]) -> dict[str, str]:
    """Those of the names that a path stands for, by what takes the place of its `{name}`."""
    pattern = re.compile("(.+)".join(map(re.escape, path.split("{name}"))))
    matches = filter(None, map(pattern.fullmatch, names))
    return {"/".join(match.groups()): match[0] for match in matches}


class Part(NamedTuple):
    """A file, or one sheet of it."""

    path: str
    sheet: str | None = None


class Files:
    """A run's files, each named by its path from the main scenario's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.inputs: dict[str, bytes] = {}
        """The data that was read, in the order of first use."""
        self.scenarios: dict[str, bytes] = {}
        """The scenario file, then those that it extends."""
        self.encodings: dict[str, str] = {}
        """That of each text for which the scenario names none."""
        self._in_code_pages: dict[str, bytes] = {}
        """Those of the texts that are not Unicode, and so may have been misread."""
        self._year: int | None = None
        """The year in which the run was made, if a two-digit year has needed it."""
        self._is_nightly: dict[Part, bool] = {}
        """Whether each table was only ever read as a history, a register or positions."""
        self._unasked: set[str] = set()
        """The inputs that only the digests of an approval have read."""
        self._supplied: dict[str, bytes] = {}
        self._timed: dict[str, Callable[[], bytes]] = {}
        self._is_closed = False

    def read(self, path: str) -> bytes:
        """The bytes of a data file, which becomes one of the record's inputs."""
        return self.capture(path, lambda: self._load(path, limits.TABLE_BYTES, "a table", "1 GB"))

    def capture(self, name: str, fetch: Callable[[], bytes]) -> bytes:
        """Record what `fetch` returns as the input `name`. A replay does not call `fetch`."""
        if name not in self.inputs:
            if self._is_closed:
                raise InputError(f"{name} is not among the files that were read")
            self.inputs[name] = self._supplied[name] if name in self._supplied else fetch()
        self._unasked.discard(name)
        return self.inputs[name]

    def _note_use(self, part: Part, *, is_nightly: bool) -> None:
        self._is_nightly[part] = is_nightly and self._is_nightly.get(part, True)

    def read_scenario(self, path: str) -> bytes:
        if path not in self.scenarios:
            self.scenarios[path] = self._load(path, limits.SCENARIO_BYTES, "a scenario", "10 MB")
        return self.scenarios[path]

    def supply(self, content: bytes, timed: Callable[[], bytes] | None = None) -> str:
        """Give a path to a CSV table that came from memory. `timed` keeps its times of day."""
        path = memory_path(content)
        self._supplied[path] = content
        if timed:
            self._timed[path] = timed
        return path

    def _with_times(self, path: str) -> str:
        """The path of a table with its times of day, which one from memory otherwise loses."""
        twin = timed_path(path)
        if path in self._timed:
            self._supplied[twin] = self._timed.pop(path)()
        return twin if IN_MEMORY.fullmatch(path) and twin in self._supplied else path

    def _this_year(self) -> int:
        """A replay is told it, and does not ask the clock."""
        self._year = self._year or date.today().year
        return self._year

    def exists(self, path: str) -> bool:
        return path in self._supplied or os.path.isfile(self.folder / path)

    def names_in(self, folder: str) -> list[str]:
        """The names of the files in a folder, sorted."""
        try:
            return sorted(item.name for item in (self.folder / folder).iterdir() if item.is_file())
        except (OSError, ValueError):
            return []

    def names_for(self, path: str) -> list[str]:
        """The files that a path stands for, which may be several if it has `{name}`."""
        pattern = "*".join(map(glob.escape, path.split("{name}")))
        return sorted(Path(name).as_posix() for name in glob.glob(pattern, root_dir=self.folder))

    def sha256(self, path: str) -> str:
        return hashlib.sha256(self.inputs[path]).hexdigest()

    def shown(self, path: str) -> str:
        """The path as a message gives it: from the working folder, as the user would type it."""
        return path if IN_MEMORY.fullmatch(path) else os.path.normpath(self.folder / path)

    def _load(self, path: str, most_bytes: int, what: str, limit: str) -> bytes:
        file, shown = self.folder / path, self.shown(path)
        try:
            status = file.stat()
            if not stat.S_ISREG(status.st_mode):
                raise InputError(f"{shown} is not a regular file; name the file itself")
            if status.st_size > most_bytes:
                raise InputError(f"{shown} is over the limit of {limit} for {what}; cut it down")
            return file.read_bytes()
        except FileNotFoundError:
            remedy = "check the path, which starts from the folder of the file that names it"
            hint = suggestion(file.name, self.names_in(os.path.dirname(path)), remedy)
            raise InputError(f"there is no file {shown}; {hint}") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {shown} ({reason}); check the path") from None


class SealedFiles(Files):
    """Files that all come from memory, so that a replay reads nothing else.

    Messages name them from `folder`, as in the first run, so that its warnings come out the same.
    """

    def __init__(self, contents: Mapping[str, bytes], folder: str = "") -> None:
        super().__init__(Path(folder))
        self._supplied.update(contents)

    def capture(self, name: str, fetch: Callable[[], bytes]) -> bytes:
        return super().capture(name, lambda: self._load(name, 0, "", ""))

    def exists(self, path: str) -> bool:
        return path in self._supplied

    def names_in(self, folder: str) -> list[str]:
        parts = map(os.path.split, self._supplied)
        return sorted(name for parent, name in parts if parent == folder)

    def names_for(self, path: str) -> list[str]:
        return sorted(matching(path, self._supplied).values())

    def _load(self, path: str, most_bytes: int, what: str, limit: str) -> bytes:
        if path not in self._supplied:
            raise InputError(f"{path} is not among the sealed files; restore it")
        return self._supplied[path]


@contextmanager
def reading_ahead(files: Files) -> Iterator[None]:
    """What is read inside the block is on record, but no component has asked for it by that."""
    asked = files.inputs.keys() - files._unasked
    try:
        yield
    finally:
        files._unasked = files.inputs.keys() - asked


@contextmanager
def reading_nothing_new(files: Files, is_closed: bool = True) -> Iterator[None]:
    """Inside the block, a file that is not among the inputs yet is an input error."""
    was_closed, files._is_closed = files._is_closed, files._is_closed or is_closed
    try:
        yield
    finally:
        files._is_closed = was_closed
