"""All that a run has to say in its verdict, before that is ranked and cut to one screen."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskrun.record.headline import Chapter, Headline
from riskrun.record.record import Record
from riskrun.record.sections import Column, Table
from riskrun.render.cells import column_cells, move
from riskrun.render.figure_tags import headline_rows
from riskrun.render.warnings import by_code
from riskrun.scenario.method import TOTAL

_LONGEST_MESSAGE = 150


def risk_headlines(record: Record) -> Iterator[Headline]:
    """The VaR and the ES, under a topic for each horizon and confidence."""
    keys = record.scenario["resolved"]
    for row in headline_rows(record.results).values():
        years, rest = divmod(row["horizon"], keys["periods_per_year"])
        count, unit = (row["horizon"], keys["period"]) if rest else (years, "year")
        span = f"{count:g} {unit}{'' if count == 1 else 's'}"
        topic = f"{row['confidence'] * 100:.12g}% over {span}, by {row['label']}"
        if row["scope"] != TOTAL:
            topic += f", for {row['scope']} alone"
        elif keys.get("covers"):
            topic += ", net of covers"
        for key, name in (("var", "VaR"), ("es", "ES")):
            note = " ".join(_beside(record, row, key))
            yield Headline(topic, name, row[key], error=row[f"{key}_se"], note=note)


def _beside(record: Record, row: Mapping[str, Any], key: str) -> Iterator[str]:
    """The figure's share of the fund, and what it was in the previous run."""
    if (now := row[key]) is None:
        yield "There is none."
        return
    if f"{key}_pct" in row:
        yield f"{row[f'{key}_pct']:.2f}% of NAV."
    where = {name: row[name] for name in ("scope", "horizon", "confidence")}
    then = next((then for then in record._previous if where.items() <= then.items()), None)
    if then and (was := then[key]) is not None:
        words = column_cells(Column(key, style="money"), [then])[0]
        words += f" on {then['as_of']}" if then["as_of"] else " before"
        if then["label"] != row["label"]:
            yield f"By {then['label']} it was {words}."
        elif was > 0:
            yield f"{move(round(now / was - 1, 4), '%')} from {words}."
        else:
            yield f"It was {words}."
    elif record._previous:
        yield "The previous run has no such figure."


def headlines_of(record: Record) -> list[Headline]:
    """The reports' own and the warnings', each once."""
    given = (h for own in record._chapters for h in (*own.headlines, *breaches_of(record, own)))
    return list(dict.fromkeys([*given, *warning_headlines(record)]))


def breaches_of(record: Record, chapter: Chapter) -> list[Headline]:
    """A report's red lines, if it found a breach. Without any, its tables are named instead."""
    sections = (record.sections[at] for at in chapter.sections)
    titles = [s.title for s in sections if isinstance(s, Table) and s.breach]
    red = [line for line in chapter.headlines if line.status == "red"] if titles else []
    return red or [Headline("Limits breached", title, status="red") for title in titles]


def warning_headlines(record: Record) -> Iterator[Headline]:
    """One for each code that a reader must not miss."""
    topics = dict.fromkeys(record._unmeasured_codes, "Risk that is not measured")
    topics |= dict.fromkeys(record._grave_codes, "Grave warnings that were allowed")
    for code, messages in by_code(record.warnings).items():
        if topic := topics.get(code):
            note = messages[0]
            note = note if len(note) <= _LONGEST_MESSAGE else f"{note[:_LONGEST_MESSAGE]}..."
            yield Headline(topic, code, len(messages), style="count", note=note, status="amber")
