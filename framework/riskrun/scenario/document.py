"""A scenario's raw mappings and lists, which remember where each item was written."""

from collections.abc import Iterable, Mapping
from typing import Any

from riskrun.core.errors import KeyPath, Place


class PlacedMapping(dict[str, Any]):
    """A mapping with the place of each key and of each value."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, tuple[Place, Place]] = {}

    @classmethod
    def copy_of(cls, mapping: Mapping[Any, Any], place: Place) -> "PlacedMapping":
        copy = cls(getattr(mapping, "place", place))
        copy.update((str(key), value) for key, value in mapping.items())
        copy.places.update(getattr(mapping, "places", {}))
        return copy

    def put(self, key: str, value: Any, key_place: Place, value_place: Place) -> None:
        self[key] = value
        self.places[key] = (key_place, value_place)

    def fill_from(self, other: "PlacedMapping") -> None:
        """Take every key that this mapping leaves out from `other`."""
        for key, value in other.items():
            if key not in self:
                self.put(key, value, *other.places[key])


class PlacedList(list[Any]):
    """A list with the place of each item."""

    def __init__(self, items: Iterable[Any], places: Mapping[int, tuple[Place, Place]]) -> None:
        super().__init__(items)
        self.places = dict(places)


def follow(document: PlacedMapping, path: KeyPath, at_key: bool = False) -> tuple[KeyPath, Place]:
    """As much of `path` as the document has, and the place to which that leads.

    Steps that the document lacks are passed over: pydantic puts the names of a union's branches
    into its paths, and a list of one may be written without its brackets.
    """
    node: Any = document
    places, found = (document.place, document.place), []
    for step in path:
        in_list = isinstance(node, list | tuple) and isinstance(step, int) and step < len(node)
        if in_list or (isinstance(node, Mapping) and step in node):
            places = getattr(node, "places", {}).get(step, places)
            node = node[step]
            found.append(step)
        elif node is document:
            break
    points_at_key = at_key or isinstance(node, Mapping | list)
    return tuple(found), places[0 if points_at_key else 1]
