"""Finds the keys in which two resolved scenarios differ."""

import json
from collections import Counter, OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import zip_longest
from typing import Any, TypeAlias

from riskrun.audit.integrity.pairing import take_pairs
from riskrun.core.scalars import number_in

Path: TypeAlias = tuple[str, ...]


class Role(IntEnum):
    """How much a key matters to an approval."""

    NIGHTLY = 0
    """Neither digest of an approval covers it."""
    WRITTEN = 1
    """Only `control_digest` does, as it does whatever is written: a position, a level, a name."""
    CONTROL = 2
    """Only `control_digest` does, and it decides what is read, measured or allowed."""
    MODEL = 3


class Keys(dict[str, Any]):
    """A mapping that may know its keys' roles. The others have the role of the key above."""

    def __init__(self, roles: Mapping[str, Role]) -> None:
        super().__init__()
        self.roles = roles


@dataclass(frozen=True)
class Change:
    """A key with both its values. None stands for a key that is not set, or an absent item."""

    path: Path
    before: Any
    after: Any
    role: Role
    is_order: bool = False
    """Whether the values are the same items, in two orders."""

    @property
    def key(self) -> str:
        return ".".join(f'"{part}"' if "." in part else part for part in self.path)


def changes(before: Any, after: Any, path: Path = (), role: Role = Role.MODEL) -> Iterator[Change]:
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        yield from _mapping_changes(before, after, path, role)
    elif _is_structured(before) and _is_structured(after):
        yield from _list_changes(before, after, path, role)
    elif not _is_same(before, after):
        is_order = _is_reordered(before, after)
        if not (is_order and _is_set(path)):
            yield Change(
                path, before, after, max(role, *map(_weightiest, (before, after))), is_order
            )


def _weightiest(value: Any) -> Role:
    """The highest role of what is set inside a value, such as a new report's own method."""
    if isinstance(value, list):
        return max(map(_weightiest, value), default=Role.NIGHTLY)
    if not isinstance(value, Keys):
        return Role.NIGHTLY
    roles = [role for key, role in value.roles.items() if value.get(key) is not None]
    return max([*roles, _weightiest(list(value.values()))])


def _is_reordered(before: Any, after: Any) -> bool:
    are_lists = isinstance(before, list) and isinstance(after, list)
    return are_lists and sorted(map(_content, before)) == sorted(map(_content, after))


def _is_set(path: Path) -> bool:
    """The plain lists whose order changes no figure. A group's factors are sorted by name."""
    return path == ("fail_on",) or (path[:1], path[2:]) == (("factors",), ("names",))


def _is_same(before: Any, after: Any) -> bool:
    """Where no field says that a value is a number, `0.90` has stayed text."""
    if isinstance(before, list) and isinstance(after, list):
        return len(before) == len(after) and all(map(_is_same, before, after))
    for text, number in ((before, after), (after, before)):
        if isinstance(text, str) and type(number) in (int, float):
            return bool(number_in(text) == number)
    return bool(before == after)


def _is_structured(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, Mapping | list) for item in value)


def _mapping_changes(
    before: Mapping[str, Any], after: Mapping[str, Any], path: Path, outer: Role
) -> Iterator[Change]:
    for key in {**before, **after}:
        was, now = before.get(key), after.get(key)
        known = (side.roles for side in (before, after) if isinstance(side, Keys))
        role = max((roles[key] for roles in known if key in roles), default=outer)
        yield from changes(was, now, (*path, key), role)
        # Reports use the first method.
        if isinstance(now, OrderedDict) or (*path, key) == ("methods",):
            old, new = _names(was), _names(now)
            both = set(old) & set(new)
            if [n for n in old if n in both] != [n for n in new if n in both]:
                yield Change((*path, key), old, new, role, is_order=True)


def _names(value: Any) -> list[str]:
    if isinstance(value, list):
        return [_name(item) or _type(item) for item in value]
    return list(value) if isinstance(value, Mapping) else []


def _name(item: Any) -> str:
    return str(item.get("name") or item.get("id") or "") if isinstance(item, Mapping) else ""


def _type(item: Any) -> str:
    return str(item.get("type", "")) if isinstance(item, Mapping) else ""


def _list_changes(
    before: Sequence[Any], after: Sequence[Any], path: Path, role: Role
) -> Iterator[Change]:
    is_matrix = any(isinstance(item, list) for item in (*before, *after))
    pairs = enumerate(zip_longest(before, after)) if is_matrix else _pairs(before, after)
    for label, (was, now) in pairs:
        yield from changes(was, now, (*path, str(label)), role)


def _pairs(before: Sequence[Any], after: Sequence[Any]) -> Iterator[tuple[str, tuple[Any, Any]]]:
    """Items are matched if they are equal, else by name or id, else by what they are about."""
    old, new = dict(enumerate(before)), dict(enumerate(after))
    counts = Counter(map(_type, before)) | Counter(map(_type, after))

    def label(item: Any, at: int) -> str:
        return _name(item) or (_type(item) if counts[_type(item)] == 1 else "") or str(at)

    for likeness in (_content, _name, _subject, _unnamed_type):
        for at, (was, now) in take_pairs(old, new, likeness).items():
            yield label(now, at), (was, now)
    yield from ((label(item, at), (item, None)) for at, item in old.items())
    yield from ((label(item, at), (None, item)) for at, item in new.items())


def _content(item: Any) -> str:
    return json.dumps(item, sort_keys=True, default=str)


def _subject(item: Mapping[str, Any]) -> str:
    """The item's words without its numbers: a position stays itself when its size changes."""
    return _content({key: value for key, value in item.items() if isinstance(value, str)})


def _unnamed_type(item: Any) -> str:
    return "" if _name(item) else f"a {_type(item)}"
