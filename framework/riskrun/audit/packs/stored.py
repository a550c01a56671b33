"""Reads an audit pack, and nothing outside it."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NoReturn, Self, TypeVar

from pydantic import BaseModel, ValidationError

from riskrun.audit.packs import layout, line_ends
from riskrun.audit.packs.clutter import is_clutter
from riskrun.audit.packs.holders import Archive, Entries, folder_entries
from riskrun.core.errors import InputError
from riskrun.render.flat import Rows, named_tables

Model = TypeVar("Model", bound=BaseModel)
CHANGED = "has changed"
_MANIFEST_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *](?:\./)?(.+)")


class StoredPack:
    """A pack's files as they were sealed: without clutter, and with their own line ends.

    Only regular files that lie inside it can be read: no link is followed.
    """

    def __init__(self, folder: Path, entries: Entries | None = None) -> None:
        """`entries` are those of a pack that is not a folder itself, such as a zipped one."""
        self.folder = folder
        self._entries = folder_entries(folder) if entries is None else entries
        self._contents: dict[str, bytes] = {}
        self.converted: set[str] = set()
        """Those of the files read so far whose line ends had to be put back."""
        self._lines = [
            _MANIFEST_LINE.fullmatch(line)
            for line in (self.read(layout.MANIFEST) or b"").decode(errors="replace").splitlines()
        ]
        self._hashes = {line[2]: line[1].lower() for line in self._lines if line}
        self.clutter = sorted(
            name
            for name, read in self._entries.items()
            if read and name not in self._hashes and is_clutter(name, read)
        )
        for name in self.clutter:
            del self._entries[name]

    @classmethod
    def in_archive(cls, archive: Archive, folder: str) -> Self:
        return cls(archive.path / folder, archive.entries(folder))

    def read(self, name: str) -> bytes | None:
        if name not in self._contents and (read := self._entries.get(name)):
            self._contents[name] = self._as_sealed(name, content := read())
            if self._contents[name] != content:
                self.converted.add(name)
        return self._contents.get(name)

    def _as_sealed(self, name: str, content: bytes) -> bytes:
        if name in layout.SEAL:
            return line_ends.with_lf(content)
        sealed = self._hashes.get(name)
        if sealed in (None, layout.sha256(content)):
            return content
        runs: Sequence[int] = ()
        if name != layout.INDEX:
            with suppress(DamagedPack):
                runs = self.index.line_ends.get(name, ())
        originals = line_ends.originals(content, runs)
        return next((text for text in originals if layout.sha256(text) == sealed), content)

    @property
    def names(self) -> list[str]:
        return sorted(self._entries)

    @property
    def digest(self) -> str | None:
        manifest = self.read(layout.MANIFEST)
        return None if manifest is None else layout.pack_digest(manifest)

    @cached_property
    def record(self) -> layout.StoredRecord:
        return self._parsed(layout.RECORD, layout.StoredRecord)

    @cached_property
    def index(self) -> layout.Index:
        return self._parsed(layout.INDEX, layout.Index)

    @property
    def tables(self) -> dict[str, Rows]:
        return named_tables(self.record)

    @property
    def resolved(self) -> dict[str, Any]:
        return layout.mapping(self.record.scenario.get("resolved"))

    @property
    def for_a_replay(self) -> list[str]:
        """The names of the files that a later pack keeps of this one."""
        copies = (*self.index.scenarios, *self.index.inputs)
        return [layout.MANIFEST, layout.RECORD, layout.INDEX, *(copy.file for copy in copies)]

    @cached_property
    def previous(self) -> "StoredPack | None":
        """What it keeps of the previous pack."""
        if self.index.previous is None:
            return None
        names = (name for name in self._entries if name.startswith(layout.PREVIOUS))
        entries: Entries = {
            name.removeprefix(layout.PREVIOUS): partial(bytes, content)
            for name in names
            if (content := self.read(name)) is not None
        }
        return StoredPack(self.folder / layout.PREVIOUS, entries)

    def contents(self, copies: Sequence[layout.Copy]) -> dict[str, bytes]:
        """Those of the copies that are there, by their paths in the run."""
        found = {copy.path: self.read(copy.file) for copy in copies}
        return {path: content for path, content in found.items() if content is not None}

    def against_manifest(self) -> dict[str, str]:
        """What is wrong with each file that the manifest does not bear out."""
        unread = [name for name, read in self._entries.items() if read is None]
        faults = dict.fromkeys(unread, "is a link or a special file, and was not read")
        if self.read(layout.MANIFEST) is None:
            return {layout.MANIFEST: "is missing", **faults}
        for number, line in enumerate(self._lines, 1):
            if not line:
                faults.setdefault(layout.MANIFEST, f"has no hash and name on line {number}")
            elif (content := self.read(line[2])) is None:
                faults.setdefault(line[2], "is missing")
            elif layout.sha256(content) != line[1].lower():
                faults[line[2]] = CHANGED
        added = dict.fromkeys(self._entries.keys() - {*self._hashes, *layout.SEAL}, "was added")
        return dict(sorted((added | faults).items()))

    def _parsed(self, name: str, model: type[Model]) -> Model:
        if (content := self.read(name)) is None:
            raise DamagedPack(f"{self.folder / name} is missing; restore it")
        try:
            value = json.loads(content, object_pairs_hook=_once_each, parse_constant=_refuse)
            return model.model_validate(value)
        except ValidationError as error:
            if isinstance(value, dict) and type(at := value.get("format")) is int and at > 1:
                message = f"{self.folder / name} has the format {at}; use a later riskrun"
                raise InputError(message) from None
            first = error.errors()[0]
            reason = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        except (ValueError, RecursionError) as error:
            reason = str(error)
        raise DamagedPack(f"{self.folder / name} is damaged ({reason}); restore it")


class DamagedPack(InputError):
    """The record or the index cannot be read."""


def _once_each(pairs: Sequence[tuple[str, Any]]) -> Mapping[str, Any]:
    """A repeated key would show a reader one figure and give a program another."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError("a key is repeated")
    return mapping


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a figure")
