"""The resolved scenario, and the two digests that identify a run and its model."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined, to_jsonable_python

from riskrun.core.component import Component, Settings
from riskrun.core.fields import DataPath, Inherited, NotModel
from riskrun.core.files import memory_path
from riskrun.core.formats import format_defaults
from riskrun.core.memory_tables import as_csv, is_table
from riskrun.core.scalars import untyped
from riskrun.scenario.model import Scenario


def resolved(scenario: Scenario) -> dict[str, Any]:
    """The scenario as JSON with every default filled in. It is itself a valid scenario."""
    return dict(_Writer(scenario, brief=False, model_only=False, path=str).write(scenario))


def digest(scenario: Scenario, inputs: Mapping[str, str]) -> str:
    """Covers the scenario and its inputs' hashes, which stand in for the data's paths."""

    def hashes(path: str) -> dict[str, str]:
        pattern = re.compile("(.+)".join(map(re.escape, path.split("{name}"))))
        matches = filter(None, map(pattern.fullmatch, inputs))
        return {"/".join(match.groups()): inputs[match[0]] for match in matches}

    brief = _Writer(scenario, brief=True, model_only=False, path=hashes).write(scenario)
    return _sha256([brief, sorted(set(inputs.values()))])


def model_digest(scenario: Scenario) -> str:
    """Covers what stays the same from night to night."""
    return _sha256(
        _Writer(scenario, brief=True, model_only=True, path=lambda _: "").write(scenario)
    )


def _sha256(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class _Writer:
    scenario: Scenario
    brief: bool
    """Leave out keys at their defaults, so that a key added by a later release changes nothing."""
    model_only: bool
    path: Callable[[str], Any]

    def write(self, value: Any) -> Any:
        # First, since nearly every value of a large scenario is one of these.
        if value is None or type(value) in (str, int, bool):
            return value
        if type(value) is float and math.isfinite(value):
            return int(value) if self.brief and value.is_integer() else value
        if isinstance(value, Settings):
            return self._settings(value)
        if isinstance(value, DataPath):
            return self.path(str(value))
        if isinstance(value, Mapping):
            return {str(key): self.write(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.write(item) for item in value]
        if is_table(value):
            return memory_path(as_csv(value))
        return to_jsonable_python(untyped(value), fallback=repr, inf_nan_mode="strings")

    def _settings(self, settings: Settings) -> Any:
        written = {}
        for name, field in type(settings).model_fields.items():
            if self.model_only and any(isinstance(mark, NotModel) for mark in field.metadata):
                continue
            value, default = getattr(settings, name), self._default(settings, name, field)
            item = self.write(default if value is None and _inherits(field) else value)
            if self.brief and name in settings.ordered_keys():
                item = list(item.items())
            is_default = (
                self.brief and default is not PydanticUndefined and item == self.write(default)
            )
            if not is_default or name == "type":
                written[field.alias or name] = item
        if self.brief and isinstance(settings, Component) and len(written) == 1:
            return settings.type
        return written

    def _default(self, settings: Settings, name: str, field: FieldInfo) -> Any:
        if key := _inherits(field):
            return getattr(self.scenario, key)
        if isinstance(settings, Scenario) and name in (implied := settings.implied_defaults()):
            return implied[name]
        if name in (by_format := format_defaults(type(settings), self.scenario.format)):
            return by_format[name]
        if field.default_factory is None:
            return field.default
        return _made_default(field)


@cache
def _made_default(field: FieldInfo) -> Any:
    """Cached, as pydantic inspects the factory's signature on every call."""
    if field.default_factory_takes_validated_data:
        return PydanticUndefined
    return field.get_default(call_default_factory=True)


@cache
def _inherits(field: FieldInfo) -> str | None:
    return next((mark.key for mark in field.metadata if isinstance(mark, Inherited)), None)
