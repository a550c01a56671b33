"""Words pydantic's errors as `what is wrong; what to do`, each at its place."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from riskrun.core.component import SHORT_FORM, UnknownKey
from riskrun.core.errors import KeyPath, Place, Problem, listing, nearest_name, suggestion
from riskrun.core.scalars import number_in

_WANTED = {
    "float": "a number",
    "finite": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "date": "a date like 2024-01-31",
    "list": "a list",
    "tuple": "a list",
    "dict": "a mapping of names to values",
    "model": "a mapping of keys to values",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}

Finder = Callable[[KeyPath, bool], tuple[KeyPath, Place]]
"""Gives the part of a path that the input has, and its place: at the key, or at the value."""


def problems_of(error: ValidationError, find: Finder) -> list[Problem]:
    """One problem per faulty value. The branches of a union are told as one."""
    problems = []
    mismatches: dict[KeyPath, list[ErrorDetails]] = {}
    specific: list[KeyPath] = []
    details = error.errors(include_url=False)
    misspelt = {_meant_key(detail) for detail in details}
    for detail in details:
        path = (*detail["loc"], *detail.get("ctx", {}).get("key", ()))
        found, place = find(path, detail["type"] == "extra_forbidden")
        if detail["type"] == "missing" and path in misspelt:
            continue
        if message := _own_message(detail):
            problems.append(Problem(message, place))
            specific.append(found)
        else:
            mismatches.setdefault(found, []).append(detail)
    # A branch that got further into the value is the one that the user meant.
    deeper = {path[:cut] for path in (*mismatches, *specific) for cut in range(len(path))}
    for found, branches in mismatches.items():
        if found not in deeper and found not in specific:
            problems.append(Problem(_mismatch(found, branches), find(found, False)[1]))
    return problems


def _meant_key(detail: ErrorDetails) -> KeyPath | None:
    """The path of the key that an unknown one is a misspelling of."""
    if not isinstance(detail["input"], UnknownKey):
        return None
    meant = nearest_name(str(detail["loc"][-1]), detail["input"].known_keys)
    return (*detail["loc"][:-1], meant) if meant else None


def _own_message(detail: ErrorDetails) -> str | None:
    kind, key = detail["type"], detail["loc"][-1] if detail["loc"] else ""
    if kind == "riskrun":
        return str(detail["ctx"]["message"])
    if kind in ("value_error", "assertion_error"):
        return str(detail["ctx"]["error"])
    if kind == "missing":
        return f"`{key}` is missing; add it"
    if kind == "extra_forbidden":
        known = [name for name in getattr(detail["input"], "known_keys", []) if name != "type"]
        if key == SHORT_FORM:
            return "this value has no keys to set; set the whole value"
        remedy = suggestion(str(key), known) if known else "remove it, as this takes no keys"
        return f"`{key}` is not a key here; {remedy}"
    return None


def _mismatch(path: KeyPath, branches: list[ErrorDetails]) -> str:
    name = next((f"`{step}`" for step in reversed(path) if isinstance(step, str)), "this")
    value = branches[0]["input"]
    wanted = " or ".join(dict.fromkeys(map(_wanted, branches)))
    remedy = f"write {wanted}"
    if isinstance(value, str):
        if "number" in wanted and value.startswith("the number "):
            remedy += " that is finite and below 1e40 in size"
        elif "number" in wanted and number_in(value.replace(",", "").strip("% ")) is not None:
            remedy += ", with a dot for decimals and no separators or percent sign"
        elif len(branches) == 1 and branches[0]["type"] == "literal_error":
            remedy = suggestion(value, wanted.split("'")[1::2], remedy)
    return f"{name} cannot be {_shown(value)}; {remedy}"


def _wanted(detail: ErrorDetails) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "literal_error":
        return str(context["expected"])
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"a number that is {words} {context[bound]:,.10g}"
    if "min_length" in context:
        return f"at least {context['min_length']} of its items"
    if "max_length" in context:
        return f"at most {context['max_length']} of its items"
    fallback = detail["msg"].removeprefix("Input should be ")
    return _WANTED.get(kind.split("_")[0], fallback)


def _shown(value: Any) -> str:
    if value is None:
        return "empty"
    if isinstance(value, Mapping):
        return f"a mapping of {listing(value, 3)}" if value else "an empty mapping"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}" if value else "an empty list"
    if isinstance(value, str):
        return value if value.startswith("the number ") else f"'{value[:60]}'"
    return str(value)[:60]
