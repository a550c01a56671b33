"""A run's verdict: the lines that open the page and the workbook, and end the terminal's output.

A pack keeps them, and `verify` holds them to the replay's. So their words are fixed, as a table's.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal, TypeAlias

from riskrun.core.errors import listing
from riskrun.record.headline import Headline, Status
from riskrun.record.record import Record
from riskrun.record.sections import Column, Table
from riskrun.render.cells import column_cells
from riskrun.render.figure_tags import headline_rows
from riskrun.render.text import printable
from riskrun.render.warnings import by_code
from riskrun.scenario.method import TOTAL

Kind: TypeAlias = Literal["title", "summary", "risk", "headline", "others"]
_FLAGS: tuple[Status, ...] = ("red", "amber")
_GRAVITY: dict[Status | None, int] = {"red": 0, "amber": 1, "green": 2, None: 2}
_SUMMARIES: dict[Status | None, str] = {"red": "Action needed", "amber": "Attention needed"}
_MOST_RISKS, _MOST_IN_A_TOPIC = 6, 4
_FIRST_SCREEN = 92
"""The `_height` that fits 1280 by 800 pixels."""
_MOST_AMBER_NAMES, _LONGEST_MESSAGE = 12, 150


@dataclass(frozen=True)
class Line:
    """A line as it is shown, with the numbers behind its figure and its error."""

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


def verdict_of(record: Record, headlines: Iterable[Headline] | None = None) -> list[Line]:
    """Of all the record's headlines, unless it is given some."""
    topics = _ranked(headlines_of(record) if headlines is None else headlines)
    opening = [
        Line("title", "", printable(record.scenario["name"]), subtitle(record)),
        _summary(topics, record),
        *_risks(record),
    ]
    for most in range(_MOST_IN_A_TOPIC, 0, -1):
        lines = [line for own in topics for line in (*_lines(own[:most]), *_others(own[most:]))]
        if _height([*opening, *lines]) <= _FIRST_SCREEN:
            break
    return [*opening, *lines]


def _height(lines: Sequence[Line]) -> int:
    """Roughly, in rows of one of the page's three columns. Names and notes wrap."""
    rows = (len(line.name) // 30 + 1 + (len(line.note) + 37) // 55 for line in lines)
    return sum(rows) + 2 * len(by_topic(lines))


def by_topic(lines: Iterable[Line]) -> list[tuple[str, list[Line]]]:
    return [(topic, list(own)) for topic, own in groupby(lines, lambda line: line.topic)]


def headlines_of(record: Record) -> Iterator[Headline]:
    """The reports' own, with one for a breach that its report does not name, and the warnings'."""
    for chapter in record._chapters:
        yield from chapter.headlines
        if not any(headline.status == "red" for headline in chapter.headlines):
            for section in (record.sections[at] for at in chapter.sections):
                if isinstance(section, Table) and section.breach:
                    yield Headline("Limits breached", section.title, status="red")
    yield from warning_headlines(record)


def warning_headlines(record: Record) -> Iterator[Headline]:
    """One for each code that a reader must not miss."""
    topics = dict.fromkeys(record._unmeasured_codes, "Risk that is not measured")
    topics |= dict.fromkeys(record._grave_codes, "Grave warnings that were allowed")
    for code, messages in by_code(record.warnings).items():
        if topic := topics.get(code):
            note = messages[0]
            note = note if len(note) <= _LONGEST_MESSAGE else f"{note[:_LONGEST_MESSAGE]}..."
            yield Headline(topic, code, len(messages), style="count", note=note, status="amber")


def _ranked(headlines: Iterable[Headline]) -> list[list[Headline]]:
    def rank(headline: Headline) -> tuple[int, float]:
        # Rounded, so that equal figures keep their order on another machine.
        size = float("inf" if headline.value is None else f"{abs(headline.value):.7g}")
        return _GRAVITY[headline.status], -size

    topics: dict[str, list[Headline]] = {}
    for headline in dict.fromkeys(headlines):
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
        sentences.append(f"Warnings in all: {len(record.warnings):,}.")
    statuses = {headline.status for own in topics for headline in own}
    status = next((status for status in _GRAVITY if status in statuses), None)
    name = _SUMMARIES.get(status, "Nothing is flagged")
    if record.breached:
        is_one = all(sum(headline.status == "red" for headline in own) < 2 for own in topics)
        name = "A limit is breached" if is_one else "Limits are breached"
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


def _risks(record: Record) -> Iterator[Line]:
    keys = record.scenario["resolved"]
    for row in list(headline_rows(record.results).values())[:_MOST_RISKS]:
        years, rest = divmod(row["horizon"], keys["periods_per_year"])
        count, unit = (row["horizon"], keys["period"]) if rest else (years, "year")
        span = f"{count:g} {unit}{'' if count == 1 else 's'}"
        topic = f"{row['confidence'] * 100:.12g}% over {span}, by {row['label']}"
        if row["scope"] != TOTAL:
            topic += f", for {row['scope']} alone"
        elif keys.get("covers"):
            topic += ", net of covers"
        headlines = [
            Headline(topic, name, row[key], error=row[f"{key}_se"], note=_beside(record, row, key))
            for key, name in (("var", "VaR"), ("es", "ES"))
        ]
        yield from _lines(headlines, "risk")


def _beside(record: Record, row: Mapping[str, Any], key: str) -> str:
    """The figure's share of the fund, and what it was in the previous run."""
    if (now := row[key]) is None:
        return "There is none."
    sentences = [f"{row[f'{key}_pct']:.2f}% of NAV."] if f"{key}_pct" in row else []
    for then in record._previous:
        is_alike = all(then[name] == row[name] for name in ("scope", "horizon", "confidence"))
        if is_alike and (was := then[key]) is not None:
            words = column_cells(Column(key, style="money"), [then])[0]
            words += f" on {then['as_of']}" if then["as_of"] else " before"
            words += "" if then["label"] == row["label"] else f", by {then['label']}"
            if was > 0:
                move = {"x": round(now / was - 1, 4), "x_unit": "%"}
                words = f"{column_cells(Column('x', style='move'), [move])[0]} from {words}"
            sentences.append(f"{words}." if was > 0 else f"It was {words}.")
    return " ".join(sentences)
