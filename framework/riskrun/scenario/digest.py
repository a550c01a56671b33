"""The resolved scenario, and the digests that identify a run, its model and its controls."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined, to_jsonable_python

from riskrun.core.component import Component, Settings
from riskrun.core.fields import ChoosesModel, DataPath, Inherited, NotModel
from riskrun.core.files import Files, matching, memory_path
from riskrun.core.formats import format_defaults
from riskrun.core.memory_tables import as_csv, is_table
from riskrun.core.scalars import untyped
from riskrun.losses.dependence import Dependence
from riskrun.market.covariance import Covariance, Decomposition
from riskrun.market.process import MarketProcess
from riskrun.scenario.loader import Loaded
from riskrun.scenario.method import Method
from riskrun.scenario.model import Scenario
from riskrun.scenario.parameters import all_content, content, nightly_fields
from riskrun.scenario.report import Report
from riskrun.tables.source import TableSource


def resolved(scenario: Scenario) -> dict[str, Any]:
    """The scenario as JSON with every default filled in. It is itself a valid scenario."""
    return dict(_Writer(scenario, path=str, brief=False).write(scenario))


def digest(loaded: Loaded) -> str:
    """Covers the scenario and its inputs' hashes, which stand in for the data's paths."""
    scenario, files = loaded.scenario, loaded.loading.files
    inputs = {name: files.sha256(name) for name in files.inputs if name not in files._unasked}

    def hashes(path: str) -> dict[str, str]:
        return {series: inputs[name] for series, name in matching(path, inputs).items()}

    return _sha256([_Writer(scenario, hashes).write(scenario), sorted(set(inputs.values()))])


def model_digest(loaded: Loaded) -> str:
    """Covers the model. From format 2 on, so are its tables of parameters and reports' choices."""
    scenario, files = loaded.scenario, loaded.loading.files
    if scenario.format == 1:
        return _sha256(_Writer(scenario, model_only=True).write(scenario))
    writer = _Writer(scenario, model_only=True, parameters=files)
    model = writer.write(scenario)
    if choices := set(filter(None, map(writer.choices_of, scenario.reports))):
        model["reports"] = sorted(choices)
    return _sha256(model)


def control_digest(loaded: Loaded, sources: Mapping[str, str]) -> str:
    """Covers all that `digest` does but the date and the nightly data, and the plugins' source."""
    scenario, files = loaded.scenario, loaded.loading.files
    keys = _Writer(scenario, parameters=files, variants=loaded.controlled).write(scenario)
    keys.pop("as_of", None)
    return _sha256([keys, all_content(loaded.parts, files), sources])


def chooses_model(report: Report, name: str) -> bool:
    """Whether a report's field is part of the model: it says so, or holds a method or the like."""
    value = getattr(report, name)
    return ChoosesModel() in type(report).model_fields[name].metadata or any(
        isinstance(item, Method | Covariance | Decomposition | MarketProcess | Dependence)
        for item in (value if isinstance(value, list | tuple) else [value])
    )


def _sha256(value: Any) -> str:
    return "sha256:" + hashlib.sha256(_text(value).encode()).hexdigest()


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)


@dataclass(frozen=True)
class _Writer:
    scenario: Scenario
    path: Callable[[str], Any] = lambda path: ""
    brief: bool = True
    """Leave out keys at their defaults, so that a key added by a later release changes nothing."""
    model_only: bool = False
    parameters: Files | None = None
    """With these, a table of parameters is written with its content."""
    variants: Mapping[int, Mapping[str, Any]] | None = None
    """What to write in the place of a variant's changes, by their identity."""

    def choices_of(self, report: Report) -> str | None:
        """The report's keys that choose a model, if it sets any."""
        written, fields = self._settings(report), type(report).model_fields
        keys = {fields[name].alias or name for name in fields if chooses_model(report, name)}
        chosen = {key: written[key] for key in keys if isinstance(written, dict) and key in written}
        return _text([report.type, chosen]) if chosen else None

    def write(self, value: Any, is_nightly: bool = False) -> Any:
        # First, since nearly every value of a large scenario is one of these.
        if value is None or type(value) in (str, int, bool):
            return value
        if type(value) is float and math.isfinite(value):
            return int(value) if self.brief and value.is_integer() else value
        if self.parameters and isinstance(value, TableSource | DataPath):
            keys = replace(self, parameters=None).write(value)
            hashes = [] if is_nightly else content(value, self.parameters)
            return [keys, hashes] if hashes else keys
        if isinstance(value, Settings):
            return self._settings(value)
        if isinstance(value, DataPath):
            return self.path(str(value))
        if isinstance(value, Mapping):
            value = self.variants.get(id(value), value) if self.variants else value
            return {str(key): self.write(item, is_nightly) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.write(item, is_nightly) for item in value]
        if is_table(value):
            return "" if self.parameters and is_nightly else memory_path(as_csv(value))
        return to_jsonable_python(untyped(value), fallback=repr, inf_nan_mode="strings")

    def _settings(self, settings: Settings) -> Any:
        written, nightly = {}, nightly_fields(type(settings))
        for name, field in type(settings).model_fields.items():
            if self.model_only and any(isinstance(mark, NotModel) for mark in field.metadata):
                continue
            value, default = getattr(settings, name), self._default(settings, name, field)
            if self.brief and value is None and default is None:
                continue  # Most keys of a position, and so worth a short cut.
            value = default if value is None and _inherits(field) else value
            item = self.write(value, name in nightly)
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
