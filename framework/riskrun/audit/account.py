"""What `explain` and `trend` return: tables and warnings, as a record has them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from riskrun.core.errors import listing
from riskrun.record.sections import Section, Table
from riskrun.render.flat import as_csv
from riskrun.render.text import safe_names


@dataclass(frozen=True)
class Account:
    """An account of several nights."""

    title: str
    subtitle: str
    about: Mapping[str, Any]
    """Which VaR it is about, and the packs."""
    sections: Sequence[Section]
    warnings: Sequence[Mapping[str, str]]

    @property
    def tables(self) -> dict[str, list[Mapping[str, Any]]]:
        tables: dict[str, list[Mapping[str, Any]]] = {}
        for section in self.sections:
            if isinstance(section, Table) and section.recorded:
                tables.setdefault(section.name, []).extend(section.rows)
        return tables

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, **self.about, "tables": self.tables, "warnings": list(self.warnings)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def csv_files(self) -> dict[str, bytes]:
        names = safe_names((f"{name}.csv" for name in self.tables), 80)
        rows = self.tables.values()
        return {f"tables/{name}": as_csv(own) for name, own in zip(names, rows, strict=True)}


def warning(code: str, message: str) -> dict[str, str]:
    return {"code": code, "message": message}


def unknown_moves(factors: Sequence[str], label: str, consequence: str) -> dict[str, str]:
    return warning(
        "move_unknown",
        f"{label} has no later value for {listing(factors)}, so {consequence}; keep a factor in "
        "the history, and under `names`, for a night after it is sold",
    )


def figure_in_words(
    label: str, horizon: float, confidence: float, period: str, book: str | None
) -> str:
    span = f"{horizon:g} {period}{'' if horizon == 1 else 's'}"
    return f"The {confidence * 100:g}% VaR{f' of {book}' if book else ''} over {span}, by {label}"
