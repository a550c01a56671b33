"""Lines whose sizes have no sign, though a title or a word says that they are short or owed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from riskrun.drafting.draft import UNKNOWN
from riskrun.drafting.export import Line
from riskrun.drafting.lines import NO_POSITIONS, Lines
from riskrun.market.position_tables.headings import OF_SHORTS
from riskrun.tables.words import folded, quoted

_OF_LONGS = re.compile(r"^\W*longs?\b(?!.term)")
_OWED = re.compile(
    r"(?!.*(?:receiv|asset)).*\b(?:payables?|liabilit(?:y|ies)|creditors?|borrowings?)\b|a/?p$"
)
"""`Other assets less liabilities` is a net amount, which has its sign."""


@dataclass(frozen=True)
class Side:
    direction: str
    """Short, or `UNKNOWN`."""
    evidence: str


def unsigned_sides(lines: Lines) -> dict[int, Side]:
    """By row. Where one line of a side is negative, the others mean their signs too."""
    export = lines.export
    found = [
        (line, side)
        for line, side in (*_owed(lines), *_under_short_titles(lines))
        if not export.text(line, "direction")
    ]
    signed = {side for line, side in found if export.size(line) < 0}
    return {line.row: side for line, side in found if side not in signed}


def _owed(lines: Lines) -> Iterator[tuple[Line, Side]]:
    for line in lines.of("cash"):
        texts = (*line.cells.values(), lines.titles[line.row])
        if word := next((text for text in texts if _OWED.match(folded(text))), None):
            yield line, Side(UNKNOWN, f"are called {quoted(word)}")


def _under_short_titles(lines: Lines) -> Iterator[tuple[Line, Side]]:
    """A further title or a subtotal may end the shorts, or only divide them."""
    export = lines.export
    title = next((each for each in export.titles if OF_SHORTS.search(folded(each))), "")
    direction, has_lines = "short", False
    for line in lines.all:
        kind, text = lines.kinds[line.row], line.text
        if kind == "note" and OF_SHORTS.search(folded(text)):
            title, direction, has_lines = text, "short", False
        elif (kind == "note" and _OF_LONGS.match(folded(text))) or (
            kind == "total" and "short" in folded(text)
        ):
            title = ""
        elif kind in ("note", "total") and has_lines and any(map(str.isalnum, text)):
            direction = UNKNOWN
        elif title and kind not in NO_POSITIONS and (kind != "cash" or export.is_of_currencies):
            has_lines = True
            yield line, Side(direction, f"stand below {quoted(title)}")
