"""As much as can be known of a scenario file that may lack its data, its parent or a plugin."""

import posixpath
from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from riskrun.audit.diffs.changes import Role
from riskrun.audit.diffs.roles import role_at, with_roles
from riskrun.core.component import Settings
from riskrun.core.errors import InputError, KeyPath, Place, listing
from riskrun.core.fields import DataPath
from riskrun.core.files import Files, SealedFiles
from riskrun.core.registry import Registry
from riskrun.core.scalars import Typed, untyped
from riskrun.engine.approval import approval_digests
from riskrun.scenario.digest import resolved
from riskrun.scenario.document import PlacedMapping
from riskrun.scenario.loader import Loaded, MissingScenario, extend, load
from riskrun.scenario.model import Scenario
from riskrun.scenario.parameters import Data, content_hash, leaves, named_data
from riskrun.scenario.yaml_reader import read_yaml

_KEYS = {"extends", *Scenario.model_fields}
_PLACEHOLDERS: dict[str, Any] = {"format": 1, "name": "-", "currency": "XXX"}
_EMPTY_BOOK = {"books": ["-"]}


@dataclass(frozen=True)
class Parameters:
    """A file of parameters."""

    path: str
    content: list[str] | None
    """Its hashes, or None if it is not there."""
    role: Role


@dataclass
class Outline:
    """One side of a comparison."""

    keys: dict[str, Any]
    """With defaults filled in; but as written, for a key that could not be validated."""
    digests: dict[str, str]
    """`model_digest` and `control_digest` of the keys alone, if every one could be validated."""
    inputs: dict[str, bytes | None]
    """Each data file's content, or None if the file is not there."""
    parameters: dict[str, Parameters]
    """By the key that names them."""
    unexplained: list[str]
    """The inputs that no field names, such as a variant's. They may hold parameters."""
    notes: list[str]


def written_keys(
    files: Files, file: str, must_be_whole: bool
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The file's own keys; and those with what it inherits, unless a parent is missing."""
    shown = files.shown(file)
    # Git gives the null device for a file that one side does not have.
    content = b"" if shown in ("/dev/null", "nul") else files.read_scenario(file)
    own, problems = read_yaml(content, shown, "")
    if own is not None and not (isinstance(own, dict) and own.keys() & _KEYS):
        raise InputError(f"{shown} is not a scenario; name a scenario or an audit pack's folder")
    whole, inherits = None, PlacedMapping.copy_of(own or {}, Place(shown))
    with nullcontext() if must_be_whole else suppress(MissingScenario):
        extend(inherits, files, file, problems)
        whole = inherits
    if problems:
        raise InputError.of(problems)
    return own or {}, whole


def outline(
    name: str,
    document: Mapping[str, Any],
    format: Any,
    registry: Registry,
    files: Files,
    read: list[str] | None = None,
) -> Outline:
    """`format` gives the defaults of a document without its own. A run knows what it `read`."""
    keys = {"format": format, **{key: document[key] for key in document if key != "extends"}}
    refused: dict[str, str] = {}
    try:
        loaded = _validated(keys, registry)
    except InputError:
        refused = dict(_refusals(keys, registry))
        loaded = _validated({k: v for k, v in keys.items() if k not in refused}, registry)
    found = resolved(loaded.scenario)
    for key in (*_PLACEHOLDERS, *_EMPTY_BOOK):
        found[key] = found[key] if key in document else [] if key in _EMPTY_BOOK else None
    found |= {key: untyped(document[key]) for key in document if key in (*refused, "extends")}
    parts = {path: part for path, part in loaded.parts if not refused.keys() & path[:1]}
    notes = [f"{name}: `{key}` is compared as written ({why})." for key, why in refused.items()]
    named, in_variants = _named_files(parts, files)
    paths = [*named, *in_variants] if read is None else read
    inputs = {posixpath.normpath(path): _content(files, path) for path in paths}
    if absent := [path for path in inputs if inputs[path] is None]:
        notes.append(f"{name}: the data in {listing(absent)} is not there, and was not compared.")
    digests = {} if refused else approval_digests(loaded, environment={})
    unexplained = sorted(inputs.keys() - set(map(posixpath.normpath, named)))
    keys = with_roles(found, parts)
    return Outline(keys, digests, inputs, _parameters(parts, files), unexplained, notes)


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


def _named_files(parts: Mapping[KeyPath, Settings], files: Files) -> tuple[list[str], list[str]]:
    """Those that fields name; and those in variants, where no field has said yet what is a path."""
    values = [value for part in parts.values() for value in leaves(vars(part))]
    paths = (value for value in values if isinstance(value, DataPath))
    texts = (posixpath.join(value.folder, value) for value in values if isinstance(value, Typed))
    named = [name for path in paths for name in files.names_for(path) or [path]]
    return named, list(filter(files.exists, texts))


def _content(files: Files, path: str) -> bytes | None:
    with suppress(InputError):
        return files.read(path)
    return None


def _parameters(parts: Mapping[KeyPath, Settings], files: Files) -> dict[str, Parameters]:
    found = {}
    for key, data, is_nightly in named_data(parts.items()):
        if not is_nightly and (located := _located(data)):
            path, sheet = located
            contents = [_content(files, name) for name in files.names_for(path)]
            hashes = [content_hash(content, sheet) for content in contents if content is not None]
            role = max(role_at(key, parts), Role.CONTROL)
            label = _label(key, parts)
            while label in found:  # One key may list several.
                label += "'"
            found[label] = Parameters(posixpath.normpath(path), hashes or None, role)
    return found


def _located(data: Data) -> tuple[str, str | None] | None:
    """The path and the sheet. None for a plugin's database, which a comparison does not ask."""
    if isinstance(data, DataPath):
        return data, None
    if not any(isinstance(value, DataPath) for _, value in data):
        return None
    with suppress(InputError):
        return data.stored(SealedFiles({})).part
    return None


def _label(key: KeyPath, parts: Mapping[KeyPath, Settings]) -> str:
    """With an item's name in the place of its number, so that the order of a list is no change."""
    steps = []
    for depth, step in enumerate(key, 1):
        own = dict(parts.get(key[:depth], ())) if isinstance(step, int) else {}
        steps.append(str(own.get("name") or own.get("id") or step))
    return ".".join(steps)
