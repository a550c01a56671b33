"""Says of each key in a resolved scenario which digest covers it, and whether its order counts."""

from collections import OrderedDict
from collections.abc import Mapping
from typing import Any, cast

from riskrun.audit.diffs.changes import Keys, Role
from riskrun.core.component import Settings
from riskrun.core.errors import KeyPath
from riskrun.core.fields import DataPath, NotModel
from riskrun.scenario.digest import chooses_model
from riskrun.scenario.model import Scenario
from riskrun.scenario.report import Report
from riskrun.tables.source import TableSource

Parts = Mapping[KeyPath, Settings]

_TOP_LEVEL = {
    "as_of": Role.NIGHTLY,
    "extends": Role.NIGHTLY,
    "hierarchy": Role.CONTROL,
    "reports": Role.CONTROL,
}


def with_roles(value: Any, parts: Parts, path: KeyPath = (), role: Role = Role.MODEL) -> Any:
    """The value, with `Keys` for each component, and an `OrderedDict` where order has a meaning.

    One that is only written, for want of its plugin or in a variant, cannot be asked: all count.
    """
    if isinstance(value, list):
        return [with_roles(item, parts, (*path, at), role) for at, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    part = parts.get(path)
    roles = _roles(part, role, parts) if part else {}
    items = Keys(roles)
    for key, item in value.items():
        items[key] = with_roles(item, parts, (*path, key), roles.get(key, role))
    ordered = list(items) if "type" in items else []
    if part:
        ordered = [type(part).model_fields[name].alias or name for name in part.ordered_keys()]
    for key in ordered:
        if isinstance(items[key], dict) and (part or "type" not in items[key]):
            items[key] = OrderedDict(items[key])
    return items


def role_at(key: KeyPath, parts: Parts) -> Role:
    role = Role.MODEL
    for depth, step in enumerate(key):
        if part := parts.get(key[:depth]):
            role = _roles(part, role, parts).get(str(step), role)
    return role


def _roles(part: Settings, outer: Role, parts: Parts) -> dict[str, Role]:
    """By key. `outer` is the role of the key that holds this part."""
    # A table's `where` or `units` is a control, also among the positions.
    own = max(outer, Role.CONTROL) if isinstance(part, TableSource) else outer
    covers_reports = cast(Scenario, parts[()]).format > 1
    roles = {}
    for name, field in type(part).model_fields.items():
        role = own
        if isinstance(getattr(part, name), DataPath):
            role = Role.NIGHTLY  # A file of parameters counts by its content.
        elif NotModel() in field.metadata:
            role = min(own, Role.WRITTEN)
        elif isinstance(part, Report) and covers_reports and chooses_model(part, name):
            role = Role.MODEL
        roles[field.alias or name] = role
    return roles | _TOP_LEVEL if isinstance(part, Scenario) else roles
