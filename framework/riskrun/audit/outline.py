"""As much as can be known of a scenario file that may lack its data, its parent or a plugin."""

import glob
import os
import posixpath
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskrun.audit.layout import sha256
from riskrun.core.component import Settings
from riskrun.core.errors import InputError, KeyPath, Place, listing
from riskrun.core.fields import DataPath
from riskrun.core.files import Files
from riskrun.core.registry import Registry
from riskrun.core.scalars import untyped
from riskrun.scenario.digest import model_digest, resolved
from riskrun.scenario.document import PlacedMapping
from riskrun.scenario.loader import Loaded, MissingScenario, extend, load, parts_of
from riskrun.scenario.model import Scenario
from riskrun.scenario.yaml_reader import read_yaml

_KEYS = {"extends", *Scenario.model_fields}
_PLACEHOLDERS: dict[str, Any] = {"format": 1, "name": "-", "currency": "XXX"}
_EMPTY_BOOK = {"books": ["-"]}


@dataclass
class Outline:
    """One side of a comparison."""

    keys: dict[str, Any]
    """With defaults filled in; but as written, for a key that could not be validated."""
    model_digest: str | None
    """None unless every key could be validated."""
    inputs: dict[str, str | None]
    """Each data file's hash, or None if the file is not there."""
    notes: list[str]


def written_keys(file: Path) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The file's own keys; and those with what it inherits, unless a parent is missing."""
    files, shown = Files(file.parent), os.path.normpath(file)
    # Git gives the null device for a file that one side does not have.
    content = b"" if shown in ("/dev/null", "nul") else files.read_scenario(file.name)
    own, problems = read_yaml(content, shown, "")
    if own is not None and not (isinstance(own, dict) and own.keys() & _KEYS):
        raise InputError(f"{shown} is not a scenario; name a scenario or an audit pack's folder")
    whole, inherits = None, PlacedMapping.copy_of(own or {}, Place(shown))
    with suppress(MissingScenario):
        extend(inherits, files, file.name, problems)
        whole = inherits
    if problems:
        raise InputError.of(problems)
    return own or {}, whole


def outline(
    name: Path,
    document: Mapping[str, Any],
    format: Any,
    registry: Registry,
    inputs: dict[str, str | None] | None = None,
) -> Outline:
    """`format` gives the defaults of a document without its own. A pack knows its `inputs`."""
    keys = {"format": format, **{key: document[key] for key in document if key != "extends"}}
    refused: dict[str, str] = {}
    try:
        loaded = _validated(keys, registry)
    except InputError:
        refused = dict(_refusals(keys, registry))
        loaded = _validated({k: v for k, v in keys.items() if k not in refused}, registry)
    scenario = loaded.scenario
    found = resolved(scenario)
    for key in (*_PLACEHOLDERS, *_EMPTY_BOOK):
        found[key] = found[key] if key in document else [] if key in _EMPTY_BOOK else None
    found |= {key: untyped(document[key]) for key in document if key in (*refused, "extends")}
    parts = {path: part for path, part in parts_of(scenario) if not refused.keys() & path[:1]}
    notes = [f"{name}: `{key}` is compared as written ({why})." for key, why in refused.items()]
    if inputs is None:
        values = (value for part in parts.values() for value in vars(part).values())
        paths = (str(value) for value in values if isinstance(value, DataPath))
        inputs = dict(pair for path in paths for pair in _hashes(Files(name.parent), path))
    if absent := [path for path in inputs if inputs[path] is None]:
        notes.append(f"{name}: the data in {listing(absent)} is not there, and was not compared.")
    digest = None if refused else model_digest(loaded)
    return Outline(_with_order(found, parts), digest, inputs, notes)


def _with_order(value: Any, parts: Mapping[KeyPath, Settings], path: KeyPath = ()) -> Any:
    """The value, with an `OrderedDict` for each mapping whose order its component gives a meaning.

    One that is only written, for want of its plugin or in a variant, cannot be asked: all count.
    """
    if isinstance(value, list):
        return [_with_order(item, parts, (*path, at)) for at, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    items = {key: _with_order(item, parts, (*path, key)) for key, item in value.items()}
    ordered = list(items) if "type" in items else []
    if part := parts.get(path):
        fields = type(part).model_fields
        ordered = [fields[name].alias or name for name in fields if name in part.ordered_keys()]
    for key in ordered:
        if isinstance(items[key], dict) and (part or "type" not in items[key]):
            items[key] = OrderedDict(items[key])
    return items


def _validated(keys: Mapping[str, Any], registry: Registry) -> Loaded:
    holds_nothing = not any(keys.get(key) for key in ("positions", "losses", "books"))
    whole = {**_PLACEHOLDERS, **keys, **(_EMPTY_BOOK if holds_nothing else {})}
    return load(whole, registry=registry)


def _refusals(keys: Mapping[str, Any], registry: Registry) -> Iterator[tuple[str, str]]:
    """Each key that spoils those before it, with the reason."""
    accepted: dict[str, Any] = {}
    for key in sorted(keys, key=lambda key: (key != "format", key not in ("positions", "losses"))):
        try:
            _validated({**accepted, key: keys[key]}, registry)
        except InputError as error:
            yield key, error.problems[0].message.split(";")[0]
        else:
            accepted[key] = keys[key]


def _hashes(files: Files, path: str) -> Iterator[tuple[str, str | None]]:
    pattern = "*".join(map(glob.escape, path.split("{name}")))
    matches = sorted(glob.glob(pattern, root_dir=files.folder)) if "{name}" in path else []
    for name in matches or [path]:
        try:
            hashed = sha256(files.read(name))
        except InputError:
            hashed = None
        yield posixpath.normpath(Path(name).as_posix()), hashed
