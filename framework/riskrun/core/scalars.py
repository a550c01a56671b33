"""Turns what a user typed into what a field asks for.

YAML's own guesses corrupt finance files (`NO` is false, `0700` is 448), so a scalar stays text
until the field that receives it is known.
"""

import re
import types
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

import numpy as np

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[-+]?\d{1,40}", re.ASCII)
_LEADING_ZERO = re.compile(r"0\d")
_ISO_DATE = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)")
_LARGEST = 1e40
"""No amount or parameter is this large, and the squares of a larger one could overflow."""
_BOOLEANS = {"true": True, "false": False}


class Typed(str):
    """A scalar as it stands in a file, with the folder from which a path in it starts."""

    __slots__ = ("folder", "quoted")
    folder: str
    quoted: bool

    def __new__(cls, text: str, folder: str = "", quoted: bool = False) -> Self:
        typed = super().__new__(cls, text)
        typed.folder, typed.quoted = folder, quoted
        return typed


def number_in(text: str) -> int | float | None:
    """The finite number that `text` spells, if it spells one."""
    if _WHOLE.fullmatch(text):
        return int(text)
    if _NUMBER.fullmatch(text) and abs(number := float(text)) < _LARGEST:
        return number
    return None


def untyped(value: Any) -> Any:
    """A document's value as plain JSON, for a place where no field says what it is."""
    if isinstance(value, Typed):
        if value.quoted:
            return str(value)
        # `1.10` and `0700` may be names, so only a number that reads back as typed is converted.
        number = number_in(value)
        if number is not None and str(number) == value:
            return number
        return _BOOLEANS.get(value, str(value))
    if isinstance(value, Mapping):
        return {str(key): untyped(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [untyped(item) for item in value]
    return value


def union_members(annotation: Any) -> list[Any]:
    """What an annotation allows, without its unions and metadata."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return union_members(get_args(annotation)[0])
    if origin in (Union, types.UnionType):
        return [member for part in get_args(annotation) for member in union_members(part)]
    return [annotation]


def alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows. `Literal[1, 2]` allows `int`; words stay a `Literal`."""
    found = []
    for member in union_members(annotation):
        values = get_args(member) if get_origin(member) is Literal else ()
        found += [type(value) for value in values if not isinstance(value, str)] or [member]
    return found


def converter(annotation: Any) -> Callable[[Any], Any]:
    """A function that prepares a value for pydantic to validate as `annotation`."""
    return _Converter(alternatives(annotation))


class _Converter:
    def __init__(self, members: list[Any]) -> None:
        literals = [member for member in members if get_origin(member) is Literal]
        self.words = {word for literal in literals for word in get_args(literal)}
        self.members = [m for m in members if m is not type(None) and m not in literals]
        lists = [m for m in self.members if get_origin(m) in (list, tuple, Sequence)]
        mappings = [m for m in self.members if get_origin(m) in (dict, Mapping)]
        self.only_lists = bool(lists) and len(lists) == len(self.members)
        items = [a for m in lists for arg in get_args(m) for a in alternatives(arg)]
        self.item = _Converter(items) if lists else None
        self.entry = [converter(arg) for arg in get_args(mappings[0])] if mappings else None
        # A lone scalar may stand for a list of one, unless the field has a reading of its own.
        self.wraps_scalars = bool(lists) and all(m in lists or m in mappings for m in self.members)
        self.wants = {kind for kind in (str, int, float, bool, date) if kind in self.members}

    def __call__(self, value: Any) -> Any:
        # First, since most cells of a large table are names.
        if type(value) is str and self.members == [str]:
            return value
        if value is None or (isinstance(value, str) and value in self.words):
            return value
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return [self.item(item) for item in value] if self.item else value
        is_mapping = isinstance(value, Mapping)
        if is_mapping and self.entry:
            to_key, to_value = self.entry
            return {to_key(key): to_value(item) for key, item in value.items()}
        if self.item and (self.only_lists or (self.wraps_scalars and not is_mapping)):
            return [self.item(value)]
        return self._scalar(value) if self.wants else value

    def _scalar(self, value: Any) -> Any:
        wants = self.wants
        if isinstance(value, bool):
            # Pydantic would take True for 1.0.
            return value if bool in wants else str(value).lower()
        if isinstance(value, datetime):
            return value.date() if date in wants else value
        if isinstance(value, int | float):
            if int in wants or float in wants or bool in wants:
                return value if abs(value) < _LARGEST else f"the number {value}"
            # Pydantic would take a number for a date, as seconds since 1970.
            return str(value) if str in wants else f"the number {value}"
        return self._from_text(value) if isinstance(value, str) else value

    def _from_text(self, text: str) -> Any:
        wants = self.wants
        if date in wants and (parts := _ISO_DATE.fullmatch(text)):
            return _date_or_text(*parts.groups())
        if bool in wants and text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        is_name = str in wants and (getattr(text, "quoted", False) or _LEADING_ZERO.match(text))
        number = None if is_name or wants == {str} else number_in(text)
        if number is None:
            # Pydantic's own reading of text would let 1e300 through.
            return (
                f"the number {text}" if wants <= {int, float} and _NUMBER.fullmatch(text) else text
            )
        if int in wants or float in wants:
            return int(number) if int in wants and number == int(number) else number
        return text if str in wants or bool in wants else f"the number {text}"


@cache
def _date_or_text(year: str, month: str, day: str) -> date | str:
    try:
        return date(int(year), int(month), int(day))
    except ValueError:
        return f"{year}-{month}-{day}"
