"""Holds YAML to the size limits by its parser's events, before anything is built or expanded."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import yaml

from riskrun.core import limits
from riskrun.core.errors import InputError, Place

TOO_DEEP = f"this is nested over the limit of {limits.SCENARIO_DEPTH} deep; flatten it"
_TOO_MANY = (
    "the scenario is over the limit of 1M nodes once its aliases are expanded; "
    "move long lists into tables"
)


@dataclass
class _Collection:
    anchor: str | None
    nodes_before: int
    deepest: int


def check_limits(events: Iterable[Any], file: str) -> None:
    anchors: dict[str | None, tuple[int, int]] = {}  # The nodes and the depth of each.
    nodes, opened = 0, [_Collection(None, 0, 0)]
    for event in events:
        if isinstance(event, yaml.CollectionEndEvent):
            closed = opened.pop()
            anchors[closed.anchor] = nodes - closed.nodes_before, closed.deepest - len(opened) + 1
            opened[-1].deepest = max(opened[-1].deepest, closed.deepest)
        elif isinstance(event, yaml.NodeEvent):
            size, depth = 1, 0
            if isinstance(event, yaml.AliasEvent):
                size, depth = anchors.get(event.anchor, (size, depth))
            elif isinstance(event, yaml.CollectionStartEvent):
                opened.append(_Collection(event.anchor, nodes, 0))
            else:
                anchors[event.anchor] = size, depth
            nodes, depth = nodes + size, depth + len(opened) - 1
            opened[-1].deepest = max(opened[-1].deepest, depth)
            if depth > limits.SCENARIO_DEPTH:
                raise InputError(TOO_DEEP, place=place_of(event, file))
            if nodes > limits.SCENARIO_NODES:
                raise InputError(_TOO_MANY, place=place_of(event, file))


def place_of(event: Any, file: str) -> Place:
    return Place(file, event.start_mark.line + 1, event.start_mark.column + 1)
