"""The JSON Schema of a scenario and every installed component. It takes what the loader does."""

import inspect
import json
import re
from typing import Any, TypeAlias

from pydantic import PydanticUserError

from riskrun.core.component import Component, Settings
from riskrun.core.registry import Registry
from riskrun.losses.severity import Severity
from riskrun.scenario.model import Scenario

Schema: TypeAlias = dict[str, Any]

_NUMBER_AS_TEXT = r"^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?$"
"""YAML 1.1 takes 1e6 for text."""
_HELP = ("description", "default")
_EXTENDS = "Another scenario, which gives every top-level key that this file leaves out."


def scenario_schema(registry: Registry) -> Schema:
    """No top-level key is required, since a file that is extended need not be complete."""
    definitions: Schema = {}
    kinds: dict[str, list[type[Component]]] = {}
    for entry in registry.entries():
        component = entry.component
        kinds.setdefault(component.kind, []).append(component)
        definitions |= _definitions(component, _name(component))
    for kind, components in kinds.items():
        definitions |= {kind: _slot(components), f"{kind}-type": _choice_of(components)}
    severities: list[Any] = kinds.get(Severity.kind, [])
    families = [severity for severity in severities if not severity.fit_obstacle()]
    definitions["family"] = _choice_of(families)
    definitions |= _definitions(Scenario, "scenario")
    top = definitions.pop("scenario")
    del top["required"]
    top["properties"] = {"extends": {"type": "string", "description": _EXTENDS}} | top["properties"]
    # A kind that nothing installed offers takes no value.
    slots = re.findall(r'"#/\$defs/([^".]+)"', json.dumps([top, definitions], default=str))
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "riskrun scenario",
        **top,
        "$defs": dict.fromkeys(slots, False) | definitions,
    }


def _name(component: type[Component]) -> str:
    # Escaped, as a reference is a URI and a plugin may call its type anything.
    plain = "".join(
        c if c.isascii() and c.isidentifier() else f"-{ord(c):x}" for c in component.type_name()
    )
    return f"{component.kind}.{plain}"


def _definitions(model: type[Settings], name: str) -> Schema:
    try:
        schema = model.model_json_schema(ref_template=f"#/$defs/{name}.{{model}}")
    except PydanticUserError:  # A plugin's field may be of a type that has no schema.
        keys = {
            field.alias or key: {"description": field.description or ""}
            for key, field in model.model_fields.items()
        }
        schema = {"type": "object", "properties": keys, "additionalProperties": False}
        schema["required"] = _required(model)
    inner = {f"{name}.{key}": value for key, value in schema.pop("$defs", {}).items()}
    return {key: _loosened(value) for key, value in {name: schema, **inner}.items()}


def _loosened(schema: Any) -> Any:
    """Pydantic's schema, widened by the ways in which a scenario may be written."""
    if not isinstance(schema, dict):
        return schema
    told = {key: schema[key] for key in _HELP if schema.get(key) is not None}
    if "x-slot" in schema:
        return {**told, "$ref": f"#/$defs/{schema['x-slot']}"}
    own = {key: value for key, value in schema.items() if key not in ("title", "format", *_HELP)}
    for key in own.keys() & {"items", "additionalProperties"}:
        own[key] = _loosened(own[key])
    for key in own.keys() & {"anyOf", "prefixItems"}:
        own[key] = [_loosened(member) for member in own[key]]
    slots = [f"#/$defs/{m['x-slot']}" for m in schema.get("anyOf", ()) if "x-slot" in m]
    if len(slots) > 1:
        # The kind that has the `type` decides, so that an editor reports that component's fault.
        for slot in slots:
            typed = {"properties": {"type": {"$ref": f"{slot}-type"}}, "required": ["type"]}
            own = {"if": {"type": "object", **typed}, "then": {"$ref": slot}, "else": own}
    if "properties" in own:
        own["properties"] = {key: _loosened(value) for key, value in own["properties"].items()}
    kind, is_choice = own.get("type"), own.keys() & {"enum", "const"}
    if kind == "array" and isinstance(own.get("items"), dict):
        # Told apart by a condition, so that an editor reports the fault of the form that was used.
        return {**told, "if": {"type": "array"}, "then": own, "else": own["items"]}
    if kind in ("number", "integer") and not is_choice:
        own |= {"type": [kind, "string"], "pattern": _NUMBER_AS_TEXT}
    elif kind == "string" and not is_choice:
        own["type"] = ["string", "number", "boolean"]
    return told | own


def _slot(components: list[type[Component]]) -> Schema:
    """Any component of one kind: as a mapping, or in whatever short form the kind allows."""
    cases = [
        {
            "if": {"properties": {"type": {"const": c.type_name()}}, "required": ["type"]},
            "then": {"$ref": f"#/$defs/{_name(c)}"},
        }
        for c in components
    ]
    mapping: Schema = {"properties": {"type": _choice_of(components)}, "allOf": cases}
    if implied := [{"$ref": f"#/$defs/{_name(c)}"} for c in components if _needs_no_type(c)]:
        mapping |= {"if": {"required": ["type"]}, "else": {"anyOf": implied}}
    else:
        mapping["required"] = ["type"]
    return {"if": {"type": "object"}, "then": mapping, "else": _short_form(components)}


def _required(model: type[Settings]) -> list[str]:
    return [field.alias or key for key, field in model.model_fields.items() if field.is_required()]


def _needs_no_type(component: type[Component]) -> bool:
    spelt = component.spelt_out(dict.fromkeys(_required(component), "x"))
    return bool(spelt.get("type") == component.type_name())


def _short_form(components: list[type[Component]]) -> Schema | bool:
    spelt = components[0].spelt_out("x")
    if not isinstance(spelt, dict):
        return False
    if spelt["type"] != "x":
        return {"type": "string", "description": "The path of a file."}
    bare = [component for component in components if not _required(component)]
    return _choice_of(bare) if bare else False


def _choice_of(components: list[type[Component]]) -> Schema:
    """Editors show `enumDescriptions` beside each completion."""
    helps = [inspect.cleandoc(c.__doc__ or "").split("\n\n")[0] for c in components]
    names = [component.type_name() for component in components]
    return {"enum": names, "enumDescriptions": [" ".join(text.split()) for text in helps]}
