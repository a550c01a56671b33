"""Loads a pack's scenario, to run it again with some keys changed."""

import os
import posixpath
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from riskrun.audit.integrity.opening import opened_pack, refuse_unsound
from riskrun.audit.packs.holders import is_marked_as_pack
from riskrun.audit.packs.stored import StoredPack
from riskrun.audit.replay import missing_plugins, sealed_scenario
from riskrun.core.errors import InputError, Problem
from riskrun.core.files import Files, matching
from riskrun.core.registry import Registry
from riskrun.scenario.loader import Loaded, working_folder
from riskrun.scenario.overrides import Layer
from riskrun.scenario.parameters import leaves


def reopened(path: Path, overrides: Mapping[str, Any], registry: Registry) -> Loaded:
    """From its stored files, with its recorded overrides and then these."""
    if path.is_dir() and not is_marked_as_pack(path):
        neither = f"{path} is not a regular file, nor an audit pack"
        raise InputError(f"{neither}; name a scenario's file, or a folder that `--out` wrote")
    with opened_pack(path) as pack:
        refuse_unsound(pack)
        files = _RerunFiles(pack, overrides)
        more = [Layer(overrides, files.overrides_folder)] if overrides else []
        try:
            loaded = sealed_scenario(pack, registry, files, more)
        except InputError as error:
            reasons = [Problem(f"{path}: {why}") for why in missing_plugins(pack, registry)]
            raise InputError.of([*reasons, *error.problems]) from None
    # A file of the same absolute path may have been saved in another encoding since.
    files.encodings = {
        name: page for name, page in files.encodings.items() if not files._is_new(name)
    }
    return loaded


class _RerunFiles(Files):
    """A pack's files. Only one that a new override names is read from the disk.

    What no file holds, such as a calendar's further years, is fetched as in any run.
    """

    def __init__(self, pack: StoredPack, overrides: Mapping[str, Any]) -> None:
        index = pack.index
        super().__init__(Path(index.folder))
        stored = pack.contents([*index.inputs, *index.scenarios])
        # The working folder, spelt so that a file in it never has a stored file's name.
        self.overrides_folder = posixpath.join(working_folder(self.folder), "./")
        while any(name.startswith(self.overrides_folder) for name in stored):
            self.overrides_folder += "./"
        texts = (os.fspath(v) for v in leaves(overrides) if isinstance(v, str | os.PathLike))
        self._absolute = list(filter(os.path.isabs, texts))
        self._supplied = {name: stored[name] for name in stored if not self._is_new(name)}
        self._pack, self._disk = pack.folder, Files(Path())

    def _is_new(self, path: str) -> bool:
        is_absolute = any(matching(named, [path]) for named in self._absolute)
        return is_absolute or path.startswith(self.overrides_folder)

    def _on_disk(self, path: str) -> str:
        """The scenario's own folder may be gone."""
        return path if os.path.isabs(path) else path.removeprefix(self.overrides_folder).lstrip("/")

    def exists(self, path: str) -> bool:
        return (
            self._disk.exists(self._on_disk(path)) if self._is_new(path) else path in self._supplied
        )

    def names_in(self, folder: str) -> list[str]:
        if self._is_new(inside := f"{folder}/") or folder in map(os.path.dirname, self._absolute):
            return self._disk.names_in(self._on_disk(inside))
        parts = map(os.path.split, self._supplied)
        return sorted(name for parent, name in parts if parent == folder)

    def _load(self, path: str, most_bytes: int, what: str, limit: str) -> bytes:
        if self._is_new(path):
            return self._disk._load(self._on_disk(path), most_bytes, what, limit)
        if path not in self._supplied:
            fault = f"{self._pack} holds no copy of {path}, as its run did not read it"
            raise InputError(f"{fault}; name the file with `--set`")
        return self._supplied[path]
