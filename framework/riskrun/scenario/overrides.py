"""Overrides of single keys, as in `--set methods.0.paths=1e6`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

from riskrun.core.component import SHORT_FORM
from riskrun.core.errors import InputError, Place
from riskrun.core.fields import DataPath
from riskrun.core.files import IN_MEMORY
from riskrun.core.scalars import Typed
from riskrun.scenario.document import PlacedList, PlacedMapping
from riskrun.scenario.model import Scenario
from riskrun.scenario.yaml_reader import read_yaml

_PART = r"""(?:"[^"]*"|'[^']*'|[^."'=]+)"""
_KEY = re.compile(rf"{_PART}(?:\.{_PART})*")


@dataclass(frozen=True)
class Layer:
    """The overrides of one command. A run from a pack has the pack's, and then its own."""

    values: Mapping[str, Any]
    folder: str = ""
    """The folder from which a path in them starts, seen from the scenario's."""

    @property
    def rooted(self) -> dict[str, Any]:
        return {key: _rooted(value, self.folder) for key, value in self.values.items()}


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and the value of `a.b.0=value`. The value is YAML."""
    key, place = _KEY.match(text), Place(f"--set {text}")
    if not key or not text.startswith("=", key.end()):
        raise InputError("this is no assignment; write it like methods.0.paths=1e6", place=place)
    written = text[key.end() + 1 :]
    if not written.strip():
        raise InputError("the value is empty; give one, or `null` for the default", place=place)
    value, problems = read_yaml(written, f"--set {key[0]}", "")
    if problems:
        raise InputError.of(problems)
    return key[0].strip(), value


def _rooted(value: Any, folder: str) -> Any:
    """`value`, with any path in it starting from `folder`. A table from memory is in none."""
    if isinstance(value, DataPath) or (isinstance(value, str) and IN_MEMORY.fullmatch(value)):
        return value
    if isinstance(value, str | PathLike):
        return Typed(fspath(value), folder, getattr(value, "quoted", False))
    if isinstance(value, Mapping):
        return {key: _rooted(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rooted(item, folder) for item in value]
    return value


def overridden(document: PlacedMapping, overrides: Mapping[str, Any]) -> PlacedMapping:
    """A copy of the document with each dotted key set. A value of None removes its key."""
    for key, value in overrides.items():
        place = Place(f"--set {key}")
        if not _KEY.fullmatch(key):
            message = 'this is no dotted key; write it like a.b.0, or names."SAP.DE"'
            raise InputError(message, place=place)
        parts = [part.strip("\"'") for part in re.findall(_PART, key)]
        if parts[0] == "extends":
            raise InputError("`extends` cannot be overridden; edit the file", place=place)
        field = Scenario.model_fields.get(parts[0])
        if len(parts) > 1 and parts[0] not in document and field and not field.is_required():
            document = _set(document, parts[:1], field.default, place)
        document = _set(document, parts, value, place)
    return document


def _set(node: Any, parts: list[str], value: Any, place: Place) -> Any:
    """Copies each level on the way down, since an alias may share it with another key."""
    if not parts:
        return value
    step, rest = parts[0], parts[1:]
    is_mapping = isinstance(node, Mapping)
    is_index = step.isascii() and step.isdigit() and len(step) < 10
    if isinstance(node, list | tuple):
        if not is_index and len(node) == 1:
            return _set_item(node, 0, parts, value, place)
        if not is_index or int(step) > len(node):
            message = f"this list has no item '{step}'; give a number from 0 to {len(node)}"
            raise InputError(message, place=place)
        return _set_item(node, int(step), rest, value, place)
    is_lone_item = is_index and is_mapping and ("type" in node or bool(rest))
    if (step in ("0", "1") or is_lone_item) and not (is_mapping and step in node):
        return _set([] if node is None else [node], parts, value, place)
    if not is_mapping:
        node = {} if node is None else {SHORT_FORM: node}
    mapping = PlacedMapping.copy_of(node, place)
    if not rest and value is None and step in mapping:
        del mapping[step]
    elif rest or value is not None:
        places = mapping.places.get(step, (place, place)) if rest else (place, place)
        mapping.put(step, _set(mapping.get(step), rest, value, place), *places)
    return mapping


def _set_item(items: Any, index: int, rest: list[str], value: Any, place: Place) -> PlacedList:
    copy = PlacedList(items if index < len(items) else [*items, None], getattr(items, "places", {}))
    if not rest or index not in copy.places:
        copy.places[index] = (place, place)
    copy[index] = _set(copy[index], rest, value, place)
    return copy
