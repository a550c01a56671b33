"""Reads YAML into a document whose scalars stay as typed and whose items keep their places."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from riskrun.core.errors import InputError, Place, Problem
from riskrun.core.scalars import Typed
from riskrun.scenario.document import PlacedList, PlacedMapping
from riskrun.scenario.yaml_limits import TOO_DEEP, check_limits, place_of

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null")
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
_PLAIN_TAGS = [f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "map", "seq")]


@dataclass(frozen=True, slots=True)
class _Node:
    value: Any
    place: Place


def read_yaml(text: bytes | str, file: str, folder: str) -> tuple[Any, list[Problem]]:
    """The value, and the problems that need not stop validation. Bytes are UTF-8 or UTF-16."""
    content = text.encode(errors="surrogatepass") if isinstance(text, str) else text
    try:
        check_limits(yaml.parse(content, _LOADER), file)
        composer = _Composer(yaml.parse(content, _LOADER), file, folder)
        return composer.document(), composer.problems
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, file) from None
    except yaml.reader.ReaderError as error:
        message = "this is not Unicode text, or holds a control character; save it as plain UTF-8"
        place = Place(file, content.count(b"\n", 0, error.position) + 1)
        raise InputError(message, place=place) from None


def _syntax_error(error: yaml.MarkedYAMLError, file: str) -> InputError:
    mark, problem, opened = error.problem_mark, error.problem or "", error.context_mark
    place = Place(file, mark.line + 1, mark.column + 1) if mark else Place(file, 1)
    if "nesting depth" in problem:
        return InputError(TOO_DEEP, place=place)
    if "cannot start any token" in problem or "tab" in problem:
        remedy = "indent with spaces, not tabs, and quote text that starts with @, % or `"
    elif "mapping values" in problem:
        remedy = "check the indentation, and quote text that holds a colon"
    elif "escape" in problem or "hexdecimal" in problem:
        remedy = "write a path with / or in single quotes"
    else:
        since = f" from line {opened.line + 1}" if opened else ""
        remedy = f"check the indentation, brackets and quotes{since}"
    return InputError(f"this is not valid YAML ({problem}); {remedy}", place=place)


class _Composer:
    """Builds the document from the parser's events."""

    def __init__(self, events: Iterator[Any], file: str, folder: str) -> None:
        self.events, self.file, self.folder = events, file, folder
        self.anchors: dict[str, _Node] = {}
        self.problems: list[Problem] = []

    def document(self) -> Any:
        roots = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event)
                roots += [node] if node.value is not None else []
        if len(roots) > 1:
            message = "a second YAML document starts here; keep one scenario in a file"
            raise InputError(message, place=roots[1].place)
        return roots[0].value if roots else None

    def _node(self, event: Any) -> _Node:
        place = place_of(event, self.file)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place)
        if event.tag and event.tag not in (*_TEXT_TAGS, *_PLAIN_TAGS):
            raise InputError(f"the tag {event.tag} is not allowed; remove it", place=place)
        if isinstance(event, yaml.ScalarEvent):
            node = _Node(self._scalar(event), place)
        else:
            node = self._collection(event, place)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _scalar(self, event: Any) -> Typed | None:
        quoted = bool(event.style) or event.tag in _TEXT_TAGS
        if not quoted and event.value in _NULLS:
            return None
        return Typed(event.value, self.folder, quoted)

    def _alias(self, name: str, place: Place) -> _Node:
        if name not in self.anchors:
            raise InputError(f"*{name} has no anchor above it; define &{name} first", place=place)
        return _Node(self.anchors[name].value, place)

    def _collection(self, start: Any, place: Place) -> _Node:
        children = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            children.append(self._node(event))
        if isinstance(start, yaml.MappingStartEvent):
            return _Node(self._mapping(children, place), place)
        places = {at: (child.place, child.place) for at, child in enumerate(children)}
        return _Node(PlacedList((child.value for child in children), places), place)

    def _mapping(self, children: list[_Node], place: Place) -> PlacedMapping:
        mapping, merged = PlacedMapping(place), []
        for key, item in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, Typed):
                self._note("this key is not a name; put it in quotes", key.place)
            elif key.value == "<<" and not key.value.quoted:
                sources = item.value if isinstance(item.value, list) else [item.value]
                merged += [(source, item.place) for source in sources]
            elif key.value in mapping:
                first = mapping.places[key.value][0].line
                self._note(f"`{key.value}` is repeated from line {first}; keep one", key.place)
            else:
                mapping.put(str(key.value), item.value, key.place, item.place)
        for source, source_place in merged:
            if isinstance(source, PlacedMapping):
                mapping.fill_from(source)
            else:
                self._note("`<<` merges only mappings; give it a mapping's alias", source_place)
        return mapping

    def _note(self, message: str, place: Place) -> None:
        self.problems.append(Problem(message, place))
