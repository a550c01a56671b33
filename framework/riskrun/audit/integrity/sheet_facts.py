"""Holds what a workbook's first sheet says below the verdict to the record."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from riskrun.audit.packs import layout
from riskrun.audit.packs.stored import StoredPack
from riskrun.render.flat import cell_text
from riskrun.render.sheet import LONGEST_TEXT
from riskrun.render.warnings import by_code

_ESCAPE = re.compile(r"_x[0-9A-Fa-f]{4}_")
"""An escape in a workbook's text, which readers undo in different ways."""


def is_text_of(cell: Any, value: Any) -> bool:
    text = cell_text(value)[:LONGEST_TEXT]
    return isinstance(cell, str) and (cell.strip() == text.strip() or bool(_ESCAPE.search(text)))


class Fact(NamedTuple):
    """A line that the first sheet takes from the record."""

    label: str
    value: Any
    key: str = ""
    """What the label must hold, however a release words it."""


def facts_of(pack: StoredPack) -> list[Fact]:
    about, by_codes = pack.record.scenario, by_code(pack.record.warnings).items()
    counts = [Fact(f"Warnings: {code}", str(len(own)), code) for code, own in by_codes]
    overrides = layout.mapping(about.get("overrides")).items()
    return [
        *(counts if pack.index.verdict else [Fact(name := about.get("name") or "", "", name)]),
        Fact("Version", about.get("version")),
        Fact("As of", about.get("as_of")),
        Fact("Currency", pack.resolved.get("currency")),
        Fact("Digest", about.get("digest")),
        Fact("Model digest", about.get("model_digest")),
        Fact("Control digest", about.get("control_digest")),
        *(Fact(f"Set {key}", value, key) for key, value in overrides),
        *(Fact(f"Warning: {code}", text, code) for code, own in by_codes for text in own),
    ]


def fact_faults(grid: Sequence[Sequence[Any]], facts: Sequence[Fact]) -> Iterator[str]:
    """Any other line is prose, which a release may word as it likes, but without a figure."""
    lines, known = [[*row, "", ""] for row in grid], {fact.label for fact in facts}

    for fact in (fact for fact in facts if fact.value is not None):
        valued = [row for row in lines if row[0] and is_text_of(row[1], fact.value)]
        alike = (row for row in valued if is_text_of(row[0], fact.label))
        reworded = (r for r in valued if r[0] not in known and cell_text(fact.key) in str(r[0]))
        if line := next(chain(alike, reworded), None):
            line[:2] = "", ""
        else:
            yield f"lacks the record's line '{f'{fact.label} {cell_text(fact.value)}'.strip()}'"
    labels = ("Warning", "Set ", "Version", "As of", "Currency", "Digest", "Model digest")
    for line in lines:
        text = " ".join(map(str, line)).strip()
        # A note on a sheet starts with its name, which may have digits.
        if text.startswith(labels) or re.search(r"\d", re.sub(r"^Sheet \S+", "", text)):
            yield f"has the line '{text}', which the record lacks"
