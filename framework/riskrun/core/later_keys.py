"""Keys that a contract has gained since plugins were written for it."""

import copy
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from pydantic import BaseModel


@dataclass(frozen=True)
class AddedLater:
    """Marks a key that a contract or a type of position gained after its first release.

    A plugin's own field of that name wins over it. Under `table_keys: original`, a column that is
    headed like it stays a label.
    """


@cache
def added_later(model: type[BaseModel]) -> frozenset[str]:
    fields = model.model_fields
    return frozenset(name for name in fields if AddedLater() in fields[name].metadata)


def later_key(settings: BaseModel, name: str) -> Any:
    """The value of a key that the contract gained later, or None if a plugin has its own."""
    return getattr(settings, name) if name in added_later(type(settings)) else None


def give_way(model: type[BaseModel]) -> None:
    """Let a new class's own method or property, or whatever a mixin has, win over a later key.

    Pydantic would take a method for the key's default, and prefer the first base's field.
    """
    later = {
        key for base in model.__bases__ if issubclass(base, BaseModel) for key in added_later(base)
    }
    annotations = model.__annotations__
    for key in later - annotations.keys():
        for owner in model.__mro__:
            is_model = owner is not model and issubclass(owner, BaseModel)
            field = getattr(owner, "model_fields", {}).get(key) if is_model else None
            declared = vars(owner).get("__annotations__", {})
            if field and key not in added_later(owner):
                annotations[key] = field.annotation
                setattr(model, key, copy.copy(field))
            elif not field and (key in declared or key in vars(owner)):
                annotations[key] = declared.get(key, ClassVar[Any])
                if key in vars(owner):
                    setattr(model, key, vars(owner)[key])
            else:
                continue
            break
