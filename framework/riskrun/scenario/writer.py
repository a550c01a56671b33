"""Writes what Python gave as a scenario, or as overrides, as YAML that reads back the same."""

import os
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import numpy as np
import yaml

from riskrun.core.component import Settings
from riskrun.core.errors import InputError
from riskrun.core.files import Files, memory_path
from riskrun.core.memory_tables import as_csv, is_table
from riskrun.core.scalars import Typed, number_in

_ANY = "?"
"""The tag of every node, which is never written."""


def portable(value: Any, files: Files) -> Any:
    """The value as mappings, lists and scalars. A table in memory becomes its recorded path."""
    if isinstance(value, Settings):
        fields = type(value).model_fields
        given = [name for name in fields if name in value.model_fields_set or name == "type"]
        return {fields[n].alias or n: portable(getattr(value, n), files) for n in given}
    if path := _table_path(value, files):
        return path
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {portable(key, files): portable(item, files) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [portable(item, files) for item in value]
    if isinstance(value, date):
        return Typed((value.date() if isinstance(value, datetime) else value).isoformat())
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _table_path(value: Any, files: Files) -> str | None:
    if not is_table(value):
        return None
    if not isinstance(value, Mapping):
        return files.supply(as_csv(value))
    # A mapping of lists, such as a `where`, is a table only if the loader took it for one.
    try:
        path = memory_path(as_csv(value))
    except InputError:
        return None
    return path if files.exists(path) else None


def as_yaml(value: Any, *, quote_numbers: bool = True) -> str:
    """YAML for plain values. Text that spells a number is quoted, unless a user typed it bare."""
    node = _node(value, quote_numbers)
    return str(yaml.serialize(node, Dumper=_Dumper, allow_unicode=True, width=100))


class _Dumper(yaml.SafeDumper):
    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        """Never write a tag: riskrun's reader tells a scalar's type from its field."""
        return _ANY


def _node(value: Any, quote_numbers: bool) -> yaml.Node:
    if isinstance(value, Mapping):
        pairs = [(_node(k, quote_numbers), _node(v, quote_numbers)) for k, v in value.items()]
        return yaml.MappingNode(_ANY, pairs, flow_style=False)
    if isinstance(value, list):
        is_flat = not any(isinstance(item, Mapping | list) for item in value)
        return yaml.SequenceNode(_ANY, [_node(v, quote_numbers) for v in value], flow_style=is_flat)
    if value is None or isinstance(value, bool):
        return yaml.ScalarNode(_ANY, "null" if value is None else str(value).lower())
    text = str(value)
    is_ambiguous = isinstance(value, str) and (
        number_in(text) is not None or text.lower() in ("true", "false")
    )
    is_quoted = value.quoted if isinstance(value, Typed) else quote_numbers and is_ambiguous
    if "\n" in text and text.replace("\n", "").isprintable():
        return yaml.ScalarNode(_ANY, text, style="|")
    needs_quotes = is_quoted or text in ("", "~", "null", "<<") or not text.isprintable()
    return yaml.ScalarNode(_ANY, text, style='"' if needs_quotes else None)
