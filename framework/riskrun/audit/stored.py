"""Reads an audit pack, and nothing outside it."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pydantic import BaseModel, ValidationError

from riskrun.audit import layout
from riskrun.core.errors import InputError
from riskrun.render.flat import Rows, named_tables

Model = TypeVar("Model", bound=BaseModel)
_MANIFEST_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *](?:\./)?(.+)")


class StoredPack:
    """A pack's folder. Only regular files that lie inside it can be read: no link is followed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not any(os.path.lexists(folder / name) for name in (layout.MANIFEST, layout.RECORD)):
            raise InputError(f"{folder} is not an audit pack; name a folder that `--out` wrote")
        try:
            self._is_regular = dict(_entries(folder, ""))
        except OSError as error:
            raise _unreadable(error) from None
        self._contents: dict[str, bytes] = {}

    def read(self, name: str) -> bytes | None:
        if name not in self._contents and self._is_regular.get(name):
            try:
                self._contents[name] = (self.folder / name).read_bytes()
            except OSError as error:
                raise _unreadable(error) from None
        return self._contents.get(name)

    @property
    def names(self) -> list[str]:
        return sorted(self._is_regular)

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

    def contents(self, copies: Sequence[layout.Copy]) -> dict[str, bytes]:
        """Those of the copies that are there, by their paths in the run."""
        found = {copy.path: self.read(copy.file) for copy in copies}
        return {path: content for path, content in found.items() if content is not None}

    def against_manifest(self) -> dict[str, str]:
        """What is wrong with each file that the manifest does not bear out."""
        faults = {
            name: "is a link or a special file, and was not read"
            for name, is_regular in self._is_regular.items()
            if not is_regular
        }
        if (manifest := self.read(layout.MANIFEST)) is None:
            return {layout.MANIFEST: "is missing", **faults}
        listed = {layout.MANIFEST}
        for number, line in enumerate(manifest.decode(errors="replace").splitlines(), 1):
            if not (entry := _MANIFEST_LINE.fullmatch(line)):
                faults.setdefault(layout.MANIFEST, f"has no hash and name on line {number}")
                continue
            listed.add(name := entry[2])
            if (content := self.read(name)) is None:
                faults.setdefault(name, "is missing")
            elif layout.sha256(content) != entry[1].lower():
                faults[name] = "has changed"
        added = {name: "was added" for name in self._is_regular if name not in listed}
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


def _entries(folder: Path, prefix: str) -> Iterator[tuple[str, bool]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _entries(folder / entry.name, f"{prefix}{entry.name}/")
            else:
                yield prefix + entry.name, entry.is_file(follow_symlinks=False)


def _once_each(pairs: Sequence[tuple[str, Any]]) -> Mapping[str, Any]:
    """A repeated key would show a reader one figure and give a program another."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError("a key is repeated")
    return mapping


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a figure")


def _unreadable(error: OSError) -> InputError:
    return InputError(f"cannot read {error.filename} ({error.strerror}); check its permissions")
