"""As much as can be known of a scenario file that may lack its data, its parent or a plugin."""

import glob
import hashlib
import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskrun.core.errors import InputError, Place, listing
from riskrun.core.fields import DataPath
from riskrun.core.files import Files
from riskrun.core.registry import Registry
from riskrun.core.scalars import untyped
from riskrun.scenario.digest import model_digest, resolved
from riskrun.scenario.loader import load, parts_of
from riskrun.scenario.model import Scenario
from riskrun.scenario.yaml_reader import decode, read_yaml

_STAND_INS: dict[str, Any] = {"format": 1, "name": "-", "currency": "XXX"}
_EMPTY_BOOK = {"books": ["-"]}


@dataclass
class Outline:
    """One side of a comparison."""

    keys: dict[str, Any]
    """With defaults filled in; but as written, for a key that could not be validated."""
    model_digest: str | None
    """None unless every key could be validated."""
    inputs: dict[str, str | None] = field(default_factory=dict)
    """Each data file's hash, or None if the file is not there."""
    notes: list[str] = field(default_factory=list)


def written_keys(file: Path) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The file's own keys; and those with what it inherits, unless a parent is missing."""
    files, path = Files(file.parent), file.name
    own = _document(files, path)
    whole, seen = dict(own), {files.shown(path)}
    while isinstance(parent := whole.pop("extends", None), str):
        path = posixpath.join(getattr(parent, "folder", ""), parent)
        if not files.exists(path):
            return own, None
        if files.shown(path) in seen:
            raise InputError("`extends` goes round in a circle; remove one link", place=Place(path))
        seen.add(files.shown(path))
        whole = {**_document(files, path), **whole}
    return own, whole


def _document(files: Files, path: str) -> dict[str, Any]:
    shown = files.shown(path)
    # Git gives the null device for a file that one side does not have.
    content = b"" if shown in ("/dev/null", "nul") else files.read_scenario(path)
    value, problems = read_yaml(decode(content, shown), shown, posixpath.dirname(path))
    if problems:
        raise InputError.of(problems)
    if value is not None and not (
        isinstance(value, dict) and value.keys() & {"extends", *Scenario.model_fields}
    ):
        raise InputError(f"{shown} is not a scenario; name a scenario or an audit pack's folder")
    return dict(value or {})


def outline(file: Path, document: Mapping[str, Any], registry: Registry) -> Outline:
    keys = {key: value for key, value in document.items() if key != "extends"}
    refused: dict[str, str] = {}
    try:
        scenario = _validated(keys, registry)
    except InputError:
        refused = dict(_refusals(keys, registry))
        scenario = _validated({k: v for k, v in keys.items() if k not in refused}, registry)
    found = resolved(scenario)
    for key in (*_STAND_INS, *_EMPTY_BOOK):
        found[key] = found[key] if key in keys else [] if key in _EMPTY_BOOK else None
    found |= {key: untyped(document[key]) for key in document if key in (*refused, "extends")}
    notes = [f"{file}: `{key}` is compared as written ({why})." for key, why in refused.items()]
    inputs = dict(pair for path in _data_paths(scenario) for pair in _hashes(file.parent, path))
    if absent := [path for path, sha256 in inputs.items() if sha256 is None]:
        notes.append(f"{file}: the data in {listing(absent)} is not there, and was not compared.")
    return Outline(found, None if refused else model_digest(scenario), inputs, notes)


def _validated(keys: Mapping[str, Any], registry: Registry) -> Scenario:
    holds_nothing = not any(keys.get(key) for key in ("positions", "losses", "books"))
    whole = {**_STAND_INS, **keys, **(_EMPTY_BOOK if holds_nothing else {})}
    return load(whole, registry=registry).scenario


def _refusals(keys: Mapping[str, Any], registry: Registry) -> Iterator[tuple[str, str]]:
    """Each key that spoils those before it, with the reason."""
    accepted: dict[str, Any] = {}
    for key in sorted(keys, key=lambda key: key not in ("positions", "losses")):
        try:
            _validated({**accepted, key: keys[key]}, registry)
        except InputError as error:
            yield key, error.problems[0].message.split(";")[0]
        else:
            accepted[key] = keys[key]


def _data_paths(scenario: Scenario) -> Iterator[str]:
    for _, part in parts_of(scenario):
        yield from (str(value) for value in vars(part).values() if isinstance(value, DataPath))


def _hashes(folder: Path, path: str) -> Iterator[tuple[str, str | None]]:
    pattern = "*".join(map(glob.escape, path.split("{name}")))
    matches = sorted(glob.glob(pattern, root_dir=folder)) if "{name}" in path else []
    for name in matches or [path]:
        try:
            sha256 = hashlib.sha256(Files(folder).read(name)).hexdigest()
        except InputError:
            sha256 = None
        yield posixpath.normpath(Path(name).as_posix()), sha256
