"""Pairs the items of two lists that have no common order."""

from collections.abc import Callable, Hashable
from typing import TypeVar

Item = TypeVar("Item")


def take_pairs(
    old: dict[int, Item], new: dict[int, Item], likeness: Callable[[Item], Hashable]
) -> dict[int, tuple[Item, Item]]:
    """Takes those that are alike out of both, by their place in `new`. No likeness, no pair."""
    waiting: dict[Hashable, list[int]] = {}
    for at in reversed(old):
        waiting.setdefault(likeness(old[at]), []).append(at)
    return {
        at: (old.pop(candidates.pop()), new.pop(at))
        for at, item in list(new.items())
        if (key := likeness(item)) and (candidates := waiting.get(key))
    }
