"""Holds a pack's verdict to the replay's, and its page and first sheet to that verdict.

The pack keeps the verdict's lines as they were shown, so no check here draws anything again.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from html.parser import HTMLParser
from itertools import zip_longest
from typing import Any

from riskrun.audit.figures import in_words, is_rounding, rounding_elsewhere
from riskrun.record.record import Record
from riskrun.render.sheet import LONGEST_TEXT
from riskrun.render.text import printable
from riskrun.render.verdict import Line, by_topic, headlines_of, verdict_of

_HEAD_TAGS = ("html", "head", "meta", "title", "style")
_PLAIN_TAGS = ("a", "b", "body", "div", "h1", "h2", "header", "p", "section", "span")
_PLAIN_ATTRIBUTES = re.compile(r"class|href|data-\w+")
_NUMBER = re.compile(r"\d[\d,]*(?:\.(\d+))?")


def added_topics(kept: Sequence[Line], replayed: Record) -> list[str]:
    """Those that only the replay has, and that a later release or plugin may have added."""
    headlines = list(headlines_of(replayed))
    red = {headline.topic for headline in headlines if headline.status == "red"}
    known = {*map(printable, red), *(line.topic for line in kept)}
    return list(dict.fromkeys(h.topic for h in headlines if printable(h.topic) not in known))


def replay_faults(kept: Sequence[Line], replayed: Record, is_rounded: bool) -> Iterator[str]:
    """`is_rounded` says that the replay's figures differ from the pack's in their last bits."""
    added = added_topics(kept, replayed)
    given = verdict_of(replayed, (h for h in headlines_of(replayed) if h.topic not in added))
    rounding = rounding_elsewhere(replayed.results)
    for was, now in zip_longest(kept, given):
        if not (was and now and _is_alike(was, now, rounding, is_rounded)):
            yield f"has {_quoted(was)} in its verdict, and the replay gives {_quoted(now)}"
            return


def _is_alike(was: Line, now: Line, rounding: float, is_rounded: bool) -> bool:
    # What is left of a difference may be noise, and it then reads the same, as 0.
    for key, text in (("value", "figure"), ("value_se", "error")):
        one, other = getattr(was, key), getattr(now, key)
        last_place = min((unit for _, unit in _numbers(getattr(now, text))), default=0)
        if one != other and not is_rounding(key, one, other, 1e4 * last_place, rounding):
            return False
    if is_rounded and now.kind != "others":
        for key in ("figure", "error", "note"):
            if _rounds_either_way(getattr(was, key), getattr(now, key)):
                was = replace(was, **{key: getattr(now, key)})
    return replace(was, value=now.value, value_se=now.value_se) == now


def _rounds_either_way(one: str, other: str) -> bool:
    """Whether two texts differ by no more than one in the last place of their numbers."""
    pairs = zip(_numbers(one), _numbers(other), strict=False)
    is_near = all(abs(a - b) < 1.01 * unit for (a, _), (b, unit) in pairs)
    return is_near and _NUMBER.sub("#", one) == _NUMBER.sub("#", other)


def _numbers(text: str) -> list[tuple[float, float]]:
    """Each with the unit of its last place."""
    found = _NUMBER.finditer(text)
    return [(float(n[0].replace(",", "")), 10.0 ** -len(n[1] or "")) for n in found]


def _quoted(line: Line | None) -> str:
    if line is None:
        return "nothing more"
    words = (line.topic, line.name, line.figure, line.error, line.status, line.note)
    exact = "" if line.value is None else f" ({line.value:.12g})"
    return f"'{' | '.join(filter(None, words))}'{exact}"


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
