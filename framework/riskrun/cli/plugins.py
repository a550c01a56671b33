"""`riskrun plugins [NAME]`."""

import inspect
import json
from datetime import date
from typing import Any, Literal, get_args, get_origin

import click
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from riskrun.core.component import Component, Settings
from riskrun.core.errors import InputError, suggestion
from riskrun.core.fields import DataPath
from riskrun.core.formats import FromFormat
from riskrun.core.registry import Entry, Registry
from riskrun.core.scalars import union_members
from riskrun.record.sections import Column, Note, Section, Table
from riskrun.render.terminal import console, paragraphs, print_sections, print_warnings

_WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false", date: "date"}


@click.command("plugins")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List every component with its package; with a NAME, show its keys and help."""
    entries = installed().entries()
    named = [entry for entry in entries if entry.component.type_name() == name]
    listed = [entry for entry in entries if name in (None, entry.component.kind)]
    if not named and not listed:
        known = sorted({entry.component.type_name() for entry in entries})
        raise InputError(f"there is no component '{name}'; {suggestion(str(name), known)}")
    sections = [section for entry in named for section in _help(entry)]
    print_sections(console(), [*sections, *([_listing(listed)] if listed else [])])


def installed() -> Registry:
    """The registry, after a warning of each plugin that it lacks."""
    registry = Registry.installed()
    for package, reason in registry.failures.items():
        print_warnings([("plugin_failed", f"the plugin {package} failed to load ({reason})")])
    return registry


def _listing(entries: list[Entry]) -> Table:
    rows = [
        {"kind": e.component.kind, "type": e.component.type_name(), "package": _package(e)}
        for e in entries
    ]
    columns = [Column("kind"), Column("type"), Column("package")]
    note = "`riskrun plugins TYPE` shows a component's keys and help."
    return Table("components", "Components", columns, rows, note, shown=None)


def _package(entry: Entry) -> str:
    return f"{entry.package} {entry.version}".strip()


def _help(entry: Entry) -> list[Section]:
    component = entry.component
    rows = [
        {"key": field.alias or key, "help": _key_help(field)}
        for key, field in component.model_fields.items()
        if key != "type"
    ]
    heading = f"{component.type_name()} ({component.kind}, from {_package(entry)})"
    texts = paragraphs(inspect.cleandoc(component.__doc__ or ""))
    table = Table("keys", "Keys", [Column("key"), Column("help")], rows, shown=None)
    return [Note(heading), *map(Note, texts), table]


def _key_help(field: FieldInfo) -> str:
    members = [member for member in union_members(field.annotation) if member is not type(None)]
    takes = " or ".join(dict.fromkeys(map(_word, members)))
    return f"{field.description or ''} [{takes}; {_default(field)}]".lstrip()


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = _spelt(field.get_default(call_default_factory=True))
    if later := [mark for mark in field.metadata if isinstance(mark, FromFormat)]:
        since = (f"{_spelt(mark.default)} from format {mark.format}" for mark in later)
        return f"default {default}, and {', '.join(since)}"
    return "optional" if default in ("null", "[]", "{}") else f"default {default}"


def _spelt(value: Any) -> str:
    plain = to_jsonable_python(value, fallback=repr)
    return plain if isinstance(plain, str) else json.dumps(plain)


def _word(member: Any) -> str:
    origin = get_origin(member)
    if origin is Literal:
        return " or ".join(map(str, get_args(member)))
    if origin in (list, tuple):
        return "list"
    if member is DataPath:
        return "path"
    if origin is None and isinstance(member, type) and issubclass(member, Component):
        return member.kind.replace("_", " ")
    is_mapping = origin is dict or (isinstance(member, type) and issubclass(member, Settings))
    return "mapping" if is_mapping else _WORDS.get(member, "value")
