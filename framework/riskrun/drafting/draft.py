"""A part of a scenario with its comments, and how it is written as YAML."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from riskrun.core.pasteable import as_flow
from riskrun.render.text import printable
from riskrun.tables.source import TableSource

UNKNOWN = "?"
"""Stands where leaving a key out would let the run go on with a default."""
_WIDTH = 100
_WHOLE_WORDS: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
_TO_DO = "TODO: "
_CHECK = "Check: "


class Draft:
    """A mapping in which comments stand above keys, also above those that are still to write."""

    def __init__(self, remark: str = "", **keys: Any) -> None:
        self.keys: dict[str, Any] = {}
        self._comments: dict[str, list[str]] = defaultdict(list)
        self.remark(remark)
        for key, value in keys.items():
            self.set(key, value)

    def set(self, key: str, value: Any, why: str = "") -> None:
        """An empty value writes only the comment."""
        self.remark(why, key)
        if value not in (None, [], {}):
            self.keys[key] = value

    def remark(self, text: str, key: str = "") -> None:
        comments = self._comments[key]
        if text and text not in comments:
            comments.append(text)

    def ask(self, question: str, key: str = "") -> None:
        """The caller sees to it that the run refuses until this is answered."""
        self.remark(_TO_DO + question, key)

    def warn(self, text: str, key: str = "") -> None:
        """For what no run would object to, such as a table that is left out."""
        self.remark(_CHECK + text, key)

    def extend(self, other: "Draft") -> None:
        self.keys |= other.keys
        for key, comments in other._comments.items():
            self._comments[key] += comments

    def notices(self) -> Iterator[str]:
        """The questions and the warnings, from the top."""
        for key, comments in self._comments.items():
            yield from (text for text in comments if text.startswith((_TO_DO, _CHECK)))
            for part in _parts(self.keys.get(key)):
                yield from part.notices()

    @property
    def has_questions(self) -> bool:
        return any(text.startswith(_TO_DO) for text in self.notices())

    def text(self) -> str:
        return "\n".join(self._lines("")) + "\n"

    def _lines(self, indent: str, is_item: bool = False) -> Iterator[str]:
        """The first key of an item of a list takes the dash."""
        lead = indent[:-2] + "- " if is_item else indent
        for key, comments in self._comments.items():
            value, parts = self.keys.get(key), _parts(self.keys.get(key))
            if not indent and key and (parts or comments):
                yield ""
            margin = (lead.removesuffix("- ")) + "# "
            for text in map(printable, comments):
                yield from textwrap.wrap(
                    text, _WIDTH, initial_indent=margin, subsequent_indent=margin, **_WHOLE_WORDS
                )
            if parts:
                yield f"{lead}{key}:"
                for part in parts:
                    yield from part._lines(indent + "    ", is_item=True)
            elif value is not None:
                yield from _wrapped(f"{lead}{key}: ", value, indent + "  ")
            if value is not None:
                lead = indent


def table_of(source: TableSource, **more: Any) -> dict[str, Any]:
    """The keys that a source was given, its path first."""
    written = source.model_dump(mode="json", exclude_defaults=True)
    return {"path": written["path"], **written, **more}


def shortest(table: dict[str, Any]) -> Any:
    return table if len(table) > 1 else table["path"]


def _parts(value: Any) -> list[Draft]:
    return [part for part in value if isinstance(part, Draft)] if isinstance(value, list) else []


def _wrapped(start: str, value: Any, indent: str) -> Iterator[str]:
    """A value in flow style, broken only between its items."""
    first, *others = _pieces(value)
    line = start + first
    for piece in others:
        if len(line) + len(piece) >= _WIDTH:
            yield line
            line = indent + piece
        else:
            line += " " + piece
    yield line


def _pieces(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        items, ends = [_joined(f"{_scalar(k)}: ", _pieces(v), "") for k, v in value.items()], "{}"
    elif isinstance(value, list):
        items, ends = [_pieces(item) for item in value], "[]"
    else:
        return [_scalar(value)]
    pieces = [piece for item in items[:-1] for piece in _joined("", item, ",")]
    return _joined(ends[0], pieces + (items[-1] if items else [""]), ends[1])


def _joined(before: str, pieces: list[str], after: str) -> list[str]:
    pieces = [before + pieces[0], *pieces[1:]]
    return [*pieces[:-1], pieces[-1] + after]


def _scalar(value: Any) -> str:
    if isinstance(value, str) and not value.isprintable():
        return str(yaml.safe_dump(value, default_style='"', width=math.inf)).strip()
    return as_flow([value])[1:-1]
