"""A format is a set of defaults. A field declares its own, and nothing else asks for the format."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, cast

from riskrun.core.component import Settings

Value = TypeVar("Value")

LATEST_FORMAT = 2


@dataclass(frozen=True, eq=False)
class FromFormat:
    """Marks a field whose default is another from this format on. Its plain default is format 1's.

    As in `weekends: Annotated[str, FromFormat(2, "auto")] = "keep"`.
    """

    format: int
    default: Any


@cache
def format_defaults(model: type[Settings], format: int) -> dict[str, Any]:
    """The defaults that differ from format 1's."""
    return {
        name: mark.default
        for name, field in model.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, FromFormat) and mark.format <= format
    }


def in_format(value: Value, format: int) -> Value:
    """`value`, with this format's default for each key that it or a part of it leaves out."""
    if format == 1:
        return value
    filled: Any = value
    if isinstance(value, Settings):
        given = value.model_fields_set
        defaults = {k: v for k, v in format_defaults(type(value), format).items() if k not in given}
        if changes := _changed(vars(value), format) | defaults:
            filled = value.model_copy()
            # Underneath, so that they still count as left out.
            vars(filled).update(changes)
    elif isinstance(value, dict) and (changes := _changed(value, format)):
        filled = value | changes
    elif isinstance(value, list | tuple) and (changes := _changed(dict(enumerate(value)), format)):
        filled = type(value)(changes.get(at, item) for at, item in enumerate(value))
    return cast(Value, filled)


def _changed(items: Mapping[Any, Any], format: int) -> dict[Any, Any]:
    return {
        key: filled
        for key, item in items.items()
        if not isinstance(item, str | int | float | None)
        and (filled := in_format(item, format)) is not item
    }
