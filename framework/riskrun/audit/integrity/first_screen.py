"""Holds a page's first screen and a workbook's first sheet to the verdict that the pack keeps."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from html.parser import HTMLParser
from itertools import zip_longest
from typing import Any

from riskrun.audit.integrity.figures import in_words, is_rounding
from riskrun.render.sheet import LONGEST_TEXT
from riskrun.render.verdict import Line, by_topic

_HEAD_TAGS = ("html", "head", "meta", "title", "style")
_PLAIN_TAGS = ("a", "b", "body", "div", "h1", "h2", "header", "p", "section", "span")
_PLAIN_ATTRIBUTES = re.compile(r"class|href|data-\w+")


def first_screen_faults(content: bytes, kept: Sequence[Line]) -> Iterator[str]:
    """Up to the end of its header, a page shows the verdict alone."""
    screen = _FirstScreen(content)
    yield from (f"has {markup} in its verdict, which could hide it" for markup in screen.markup)
    yield from _first_departure(screen.texts, _cells(kept, "figure", "error"))
    if screen.colours != [line.status for line in kept if line.status]:
        yield "does not give its verdict's statuses their own colours"


def first_sheet_faults(grid: Sequence[Sequence[Any]], kept: Sequence[Line]) -> Iterator[str]:
    """The sheet's first rows are the verdict's lines."""
    cells = [_spaced(cell) for row in grid[: len(kept)] for cell in row]
    cut = [replace(x, name=x.name[:LONGEST_TEXT], note=x.note[:LONGEST_TEXT]) for x in kept]
    yield from _first_departure([c for c in cells if c != ""], _cells(cut, "value", "value_se"))


def _cells(lines: Sequence[Line], *figures: str) -> list[Any]:
    cells: list[Any] = []
    for topic, own in by_topic(lines):
        keys = ("name", *figures, "status", "note")
        cells += [topic, *(getattr(line, key) for line in own for key in keys)]
    return [cell for cell in map(_spaced, cells) if cell not in ("", None)]


def _spaced(cell: Any) -> Any:
    """Text with single spaces, and without a workbook's escapes, which readers undo differently."""
    if not isinstance(cell, str):
        return cell
    return " ".join(cell.replace("_x005F_", "_").split())


def _first_departure(shown: Sequence[Any], kept: Sequence[Any]) -> Iterator[str]:
    for one, other in zip_longest(shown, kept):
        if one != other and not is_rounding("", one, other):
            yield f"shows '{in_words(one)}' where the pack's verdict has '{in_words(other)}'"
            return


class _FirstScreen(HTMLParser):
    """All up to the header's end, since a browser also shows text that comes before the <body>."""

    def __init__(self, content: bytes) -> None:
        super().__init__()
        self.texts: list[str] = []
        self.colours: list[str | None] = []
        self.markup: list[str] = []
        self._is_shown, self._is_over = True, False
        self.feed(content.decode(errors="replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._is_shown = tag not in ("title", "style")
        if self._is_over or (tag in _HEAD_TAGS and not self.texts):
            return
        self.colours += [value for name, value in attrs if name == "data-status"]
        if tag not in _PLAIN_TAGS or not all(_PLAIN_ATTRIBUTES.fullmatch(n) for n, _ in attrs):
            self.markup.append(self.get_starttag_text() or tag)

    def handle_endtag(self, tag: str) -> None:
        self._is_shown = True
        self._is_over |= tag == "header"

    def handle_data(self, data: str) -> None:
        if self._is_shown and not self._is_over and data.strip():
            self.texts.append(_spaced(data))
