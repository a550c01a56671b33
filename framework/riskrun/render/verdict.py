"""A run's verdict: the lines that open the page and the workbook, and end the terminal's output."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal, TypeAlias

from riskrun.core.errors import listing
from riskrun.record.headline import Headline, Status
from riskrun.record.record import Record
from riskrun.record.sections import Column
from riskrun.render.cells import column_cells
from riskrun.render.headlines import breaches_of, headlines_of, risk_headlines
from riskrun.render.text import printable
from riskrun.render.warnings import counts_in_words

Kind: TypeAlias = Literal["title", "summary", "risk", "headline", "others"]
_FLAGS: tuple[Status, ...] = ("red", "amber")
_GRAVITY: dict[Status | None, int] = {"red": 0, "amber": 1, "green": 2, None: 2}
SUMMARIES: dict[Status | None, str] = {
    "red": "Action needed",
    "amber": "Attention needed",
    "green": "Nothing is flagged",
    None: "Nothing is flagged",
}
_MOST_RISKS, _MOST_IN_A_TOPIC = 6, 4
_FIRST_SCREEN = 92
"""The `_height` that fits 1280 by 800 pixels."""
_MOST_NOTE_ROWS = 20
"""A longer list of names scrolls."""
_MOST_AMBER_NAMES = 12


@dataclass(frozen=True)
class Line:
    """A line as it is shown and as a pack keeps it, with the numbers behind its figures."""

    kind: Kind
    topic: str
    name: str
    note: str = ""
    status: Status | None = None
    figure: str = ""
    error: str = ""
    value: float | None = None
    value_se: float | None = None


def subtitle(record: Record) -> str:
    about = record.scenario
    facts = [
        f"Version {about['version']}" if about["version"] else "",
        f"As of {about['as_of']}" if about["as_of"] else "",
        f"Amounts in {about['resolved']['currency']}",
        "Losses are positive",
    ]
    return printable(". ".join(filter(None, facts)) + ".")


def verdict_of(record: Record) -> list[Line]:
    topics = _ranked(headlines_of(record))
    risks = [list(own) for _, own in groupby(risk_headlines(record), lambda risk: risk.topic)]
    opening = [
        Line("title", "", printable(record.scenario["name"]), subtitle(record)),
        _summary(topics, record),
        *(line for own in risks[:_MOST_RISKS] for line in _lines(own, "risk")),
    ]
    for most in range(_MOST_IN_A_TOPIC, 0, -1):
        lines = [line for own in topics for line in _cut(own, most)]
        if _height([*opening, *lines]) <= _FIRST_SCREEN:
            break
    return [*opening, *lines]


def _cut(own: Sequence[Headline], most: int) -> list[Line]:
    """Red lines give way to no others. Nor do changes, which may offset each other."""
    kept = sum(headline.status == "red" or headline.style == "move" for headline in own)
    most = max(most, min(kept, _MOST_IN_A_TOPIC))
    return [*_lines(own[:most]), *_others(own[most:])]


def _height(lines: Sequence[Line]) -> int:
    """Roughly, in rows of one of the page's three columns. Names and notes wrap."""
    notes = (min((len(line.note) + 37) // 55, _MOST_NOTE_ROWS) for line in lines)
    return sum(len(line.name) // 30 + 1 for line in lines) + sum(notes) + 2 * len(by_topic(lines))


def by_topic(lines: Iterable[Line]) -> list[tuple[str, list[Line]]]:
    return [(topic, list(own)) for topic, own in groupby(lines, lambda line: line.topic)]


def gravest(statuses: Iterable[Status | None]) -> Status | None:
    found = set(statuses)
    return next((status for status in _GRAVITY if status in found), None)


def _ranked(headlines: Iterable[Headline]) -> list[list[Headline]]:
    def rank(headline: Headline) -> tuple[int, float]:
        # Rounded, so that equal figures keep their order on another machine.
        size = float("inf" if headline.value is None else f"{abs(headline.value):.7g}")
        return _GRAVITY[headline.status], -size

    topics: dict[str, list[Headline]] = {}
    for headline in headlines:
        topics.setdefault(headline.topic, []).append(headline)
    ranked = (sorted(own, key=rank) for own in topics.values())
    return sorted(ranked, key=lambda own: _GRAVITY[own[0].status])


def _summary(topics: Sequence[Sequence[Headline]], record: Record) -> Line:
    sentences = []
    for own in topics:
        if flagged := [headline.name for headline in own if headline.status in _FLAGS]:
            named = listing(flagged) if len(flagged) <= _MOST_IN_A_TOPIC else f"{len(flagged):,}"
            sentences.append(f"{own[0].topic}: {named}.")
    if record.warnings:
        sentences.append(f"Warnings: {counts_in_words(record.warnings)}.")
    status = gravest(headline.status for own in topics for headline in own)
    name = SUMMARIES[status]
    if record.warnings and status not in _FLAGS:
        name += ", but read the warnings"
    if breaches := {line for own in record._chapters for line in breaches_of(record, own)}:
        name = "A limit is breached" if len(breaches) == 1 else "Limits are breached"
    return Line("summary", "", name, printable(" ".join(sentences)), status)


def _lines(headlines: Sequence[Headline], kind: Kind = "headline") -> Iterator[Line]:
    """Amounts that stand together have the same decimals."""
    for one in headlines:
        alike = (other for other in headlines if other.style == one.style)
        rows = [{"x": each.value, "x_se": each.error} for each in (one, *alike)]
        figure, error = (column_cells(Column(c, style=one.style), rows)[0] for c in ("x", "x_se"))
        topic, name, note = map(printable, (one.topic, one.name, one.note))
        line = Line(kind, topic, name, note, one.status)
        if one.value is not None:
            line = replace(line, figure=figure, value=one.value)
        if one.value is not None and one.error:
            line = replace(line, error=f"± {error}", value_se=one.error)
        yield line


def _others(headlines: Sequence[Headline]) -> Iterator[Line]:
    for status in _FLAGS:
        if names := [printable(one.name) for one in headlines if one.status == status]:
            named = "; ".join(names) if status == "red" else listing(names, _MOST_AMBER_NAMES)
            topic = printable(headlines[0].topic)
            yield Line("others", topic, f"{len(names):,} more", named, status)
