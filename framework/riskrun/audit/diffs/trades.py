"""Finds the positions that came, went or changed between two runs."""

import json
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from riskrun.audit.integrity.pairing import take_pairs
from riskrun.market.position import Position

_DESCRIPTIVE = ("labels", "booked_value")
"""The keys that describe a position without changing its risk."""


@dataclass(frozen=True)
class Trade:
    """A position's keys in the two runs. It has None in a run that did not hold it."""

    name: str
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    terms: dict[str, Any]
    """Those of the keys that describe it in brief."""

    @property
    def event(self) -> str:
        return "came" if self.before is None else "went" if self.after is None else "changed"

    @property
    def changed_keys(self) -> list[str]:
        was, now = self.before or {}, self.after or {}
        return [key for key in was | now if was.get(key) != now.get(key)]

    @property
    def moves_risk(self) -> bool:
        return not all(key.startswith(_DESCRIPTIVE) for key in self.changed_keys)


@dataclass(frozen=True)
class _Held:
    position: Position

    @cached_property
    def keys(self) -> dict[str, Any]:
        keys = {"type": self.position.type, **self.position.model_dump(mode="json", by_alias=True)}
        keys |= {f"labels.{name}": label for name, label in keys.pop("labels").items()}
        return {key: value for key, value in keys.items() if value is not None}

    def text(self, *without: str) -> str:
        kept = {key: value for key, value in self.keys.items() if not key.startswith(without)}
        return json.dumps(kept, sort_keys=True)

    def trade(self, before: "_Held | None", after: "_Held | None") -> Trade:
        name = self.position.id or self.position.subject()
        given = {"type", *self.position.model_dump(by_alias=True, exclude_defaults=True)} - {"id"}
        terms = {
            k: v for k, v in self.keys.items() if k in given and not k.startswith(_DESCRIPTIVE)
        }
        return Trade(name, before.keys if before else None, after.keys if after else None, terms)


_LIKENESSES: tuple[Callable[[_Held], Hashable], ...] = (
    lambda held: held.text(*_DESCRIPTIVE),
    lambda held: held.text(*_DESCRIPTIVE, "direction", *held.position.size_keys),
    lambda held: held.position.id,
)


def trades(before: Sequence[Position], after: Sequence[Position]) -> list[Trade]:
    """Positions are matched if they are equal, else but for their size, else by their ids.

    One without an id is also matched if it is the only one left of its type, subject and book.
    """
    old, new = (dict(enumerate(map(_Held, side))) for side in (before, after))
    take_pairs(old, new, lambda held: repr(vars(held.position)))  # Most, and without a dump.
    pairs: dict[int, tuple[_Held, _Held]] = {}
    for likeness in _LIKENESSES:
        pairs |= take_pairs(old, new, likeness)
    counts = Counter(map(_subject, old.values())) | Counter(map(_subject, new.values()))
    pairs |= take_pairs(old, new, lambda held: key if counts[key := _subject(held)] == 1 else None)
    changed = [now.trade(was, now) for was, now in pairs.values() if was.keys != now.keys]
    return [
        *(held.trade(None, held) for held in new.values()),
        *(held.trade(held, None) for held in old.values()),
        *sorted(changed, key=lambda trade: not trade.moves_risk),
    ]


def _subject(held: _Held) -> Hashable:
    position = held.position
    return None if position.id else (position.type, position.subject(), position.book)
