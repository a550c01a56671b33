"""Sets two runs' VaRs and ESs against each other, and against a threshold."""

import math
from dataclasses import dataclass

from riskrun.audit.figures import Move, TableChanges
from riskrun.core.errors import InputError
from riskrun.core.scalars import number_in
from riskrun.render.flat import Rows
from riskrun.scenario.method import TOTAL

MEASURES = ("var", "es")


@dataclass(frozen=True)
class Materiality:
    """What is beyond a threshold."""

    threshold: float
    moves: list[Move]
    unmatched: list[str]
    """The first run's rows that the second lacks, which may hide any move."""

    @classmethod
    def of(cls, results: TableChanges, threshold: float) -> "Materiality":
        moves = [m for m in measure_moves(results) if relative_size(m) > threshold * (1 + 1e-9)]
        return cls(threshold, moves, results.lost_rows)

    @property
    def is_exceeded(self) -> bool:
        return bool(self.moves or self.unmatched)


def parsed_threshold(written: str | float) -> float:
    """`5%` or 0.05. A bare 5 would mean 500%, and let everything pass."""
    text = str(written).strip()
    number, is_percent = number_in(text.removesuffix("%").strip()), text.endswith("%")
    if number is None or number < 0 or (number >= 1 and not is_percent):
        raise InputError(f"'{written}' is no threshold for a material move; write one like 5%")
    return number / 100 if is_percent else number


def measure_moves(results: TableChanges) -> list[Move]:
    """Those of a VaR or an ES, the largest first."""
    moves = [m for m in results.moves if m.column in MEASURES and not m.is_rounding]
    return sorted(moves, key=relative_size, reverse=True)


def relative_size(move: Move) -> float:
    """Infinite for a figure that was 0, or that only one run has."""
    return abs(move.size / move.before) if move.size is not None and move.before else math.inf


def comparable(old: Rows, new: Rows) -> tuple[Rows, Rows]:
    """Two runs' results, in which a method that took another's place has one label with it."""
    were, are = (list(dict.fromkeys(row.get("label") for row in rows)) for rows in (old, new))
    went, came = [x for x in were if x not in are], [x for x in are if x not in were]
    pairs = zip(went, came, strict=True) if len(went) == len(came) else ()
    joint = {label: " -> ".join(map(str, pair)) for pair in pairs for label in pair}

    def relabelled(rows: Rows) -> Rows:
        return [
            {**row, "label": label, "method": label}
            if (label := joint.get(row.get("label")))
            else row
            for row in rows
        ]

    return _without_repeats(relabelled(old), relabelled(new))


def _without_repeats(old: Rows, new: Rows) -> tuple[Rows, Rows]:
    """A part that is the whole of its total, in both runs, is not listed beside that total."""
    scopes = {row.get("scope") for row in (*old, *new)} - {TOTAL}

    def kept(rows: Rows) -> Rows:
        totals = [row for row in rows if row.get("scope") == TOTAL]
        return [r for r in rows if r.get("scope") == TOTAL or {**r, "scope": TOTAL} not in totals]

    return (kept(old), kept(new)) if len(scopes) == 1 else (old, new)
