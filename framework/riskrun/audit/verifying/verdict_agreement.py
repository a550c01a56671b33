"""Holds the verdict that a pack keeps to a replay.

A later release may word, rank and cut the verdict in its own way. So a line is held to its figure,
its status and any name that the record has, and other differences are only listed.
"""

import re
from collections.abc import Iterator, Sequence

from riskrun.audit.integrity.figures import is_rounding, rounding_elsewhere
from riskrun.audit.integrity.shown_numbers import numbers_in, rounds_to, without_numbers
from riskrun.record.headline import Headline
from riskrun.record.record import Record
from riskrun.render.flat import named_tables
from riskrun.render.headlines import headlines_of, risk_headlines
from riskrun.render.text import printable
from riskrun.render.verdict import SUMMARIES, Line, gravest, verdict_of


class VerdictCheck:
    def __init__(self, kept: Sequence[Line], replayed: Record, is_rounded: bool) -> None:
        """`is_rounded` says that the replay's figures differ from the pack's in their last bits."""
        self._kept, self._shown = kept, verdict_of(replayed)
        self._slack = 1.01 if is_rounded else 0.51
        self._rounding = rounding_elsewhere(replayed.results)
        title = self._shown[0]
        self._given = [
            Headline(title.topic, title.name, note=title.note),
            *risk_headlines(replayed),
            *headlines_of(replayed),
        ]
        rows = (row for table in named_tables(replayed).values() for row in table)
        cells = {cell for row in rows for cell in row.values() if isinstance(cell, str)}
        codes = (warning["code"] for warning in replayed.warnings)
        self._recorded = {title.name, *map(printable, (*cells, *codes))}

    def additions(self) -> Iterator[str]:
        """What the replay's verdict says and the pack's does not, or not in these words."""
        for now in self._shown:
            if not any(self._reads_as(was, now) for was in self._kept):
                yield f"the verdict's line {_quoted(now)}"

    def faults(self) -> Iterator[str]:
        status = gravest(line.status for line in self._kept if line.kind != "summary")
        for line in self._kept:
            if line.kind == "summary":
                of_others = tuple(set(SUMMARIES.values()) - {SUMMARIES[status]})
                if line.status != status or line.name.startswith(of_others):
                    yield f"sums its verdict up as {_quoted(line)}, unlike the lines below"
            elif not _shows_its_figures(line):
                yield f"has {_quoted(line)} in its verdict, for the figure {line.value}"
            elif line.kind != "others" and not any(self._tells(line, h) for h in self._given):
                yield f"has {_quoted(line)} in its verdict, which the replay does not give"
        if not {"title", "summary", "risk"} <= {line.kind for line in self._kept}:
            yield "lacks the opening of its verdict"
        for red in (headline for headline in self._given if headline.status == "red"):
            if not any(self._tells(line, red) or self._lists(line, red) for line in self._kept):
                yield f"lacks '{red.topic} | {red.name}' in its verdict, which is red in the replay"

    def _tells(self, line: Line, headline: Headline) -> bool:
        """Whether the line is that headline, in whatever words."""
        error = None if headline.value is None else headline.error
        if line.status != headline.status or not self._has_figures(line, headline.value, error):
            return False
        if line.name != printable(headline.name):
            siblings = {other.name for other in self._given if other.topic == headline.topic}
            if printable(headline.name) in self._recorded or line.name in siblings:
                return False
        return not (
            _has_other_numbers(line.topic, printable(headline.topic), 0.51)
            or _has_other_numbers(line.note, printable(headline.note), self._slack)
        )

    def _lists(self, line: Line, headline: Headline) -> bool:
        if (line.kind, line.status) != ("others", headline.status):
            return False
        name = printable(headline.name)
        is_named = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", line.note)
        return bool(is_named) or name not in self._recorded

    def _reads_as(self, was: Line, now: Line) -> bool:
        return (
            (was.topic, was.name, was.status) == (now.topic, now.name, now.status)
            and self._has_figures(was, now.value, now.value_se)
            and without_numbers(was.note) == without_numbers(now.note)
            and not _has_other_numbers(was.note, now.note, self._slack)
        )

    def _has_figures(self, line: Line, value: float | None, error: float | None) -> bool:
        if line.value is None or value is None:
            return line.value is value
        # What is left of a difference may be noise, and it then reads the same, as 0.
        scale = 1e4 * min((unit for _, unit in numbers_in(line.figure)), default=0)
        pairs = ("value", line.value, value), ("value_se", line.value_se or 0, error or 0)
        return all(is_rounding(*pair, scale, self._rounding) for pair in pairs)


def _shows_its_figures(line: Line) -> bool:
    pairs = (line.value, line.figure), (line.value_se, line.error.removeprefix("±"))
    return all(rounds_to(value, text) if text else value is None for value, text in pairs)


def _has_other_numbers(one: str, other: str, slack: float) -> bool:
    """Whether the same words have numbers that are over `slack` apart in their last place."""
    return without_numbers(one) == without_numbers(other) and any(
        abs(a - b) > slack * max(unit_a, unit_b)
        for (a, unit_a), (b, unit_b) in zip(numbers_in(one), numbers_in(other), strict=False)
    )


def _quoted(line: Line) -> str:
    words = (line.topic, line.name, line.figure, line.error, line.status, line.note)
    return f"'{' | '.join(filter(None, words))}'"
