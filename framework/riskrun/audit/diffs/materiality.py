"""Sets two runs' VaRs and ESs against each other, and against a threshold."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from riskrun.audit.diffs.sides import Finished
from riskrun.audit.integrity.figures import Move, TableChanges, keyed
from riskrun.core.errors import InputError
from riskrun.core.scalars import number_in
from riskrun.render.flat import RESULTS, Rows
from riskrun.scenario.method import TOTAL

MEASURES = ("var", "es")


@dataclass(frozen=True)
class Materiality:
    """How two runs' VaRs and ESs stand to a threshold."""

    threshold: float
    moves: list[tuple[str, Move]]
    """Each with its table, the largest first."""
    unmatched: list[str]
    """The first run's results that the second lacks, which may hide any move."""

    @classmethod
    def of(
        cls, figures: Mapping[str, TableChanges], runs: Sequence[Finished], threshold: float
    ) -> "Materiality":
        moves = [
            (table, move)
            for table, changed in figures.items()
            for move in _measure_moves(table, changed, runs)
            if not move.is_rounding
        ]
        moves.sort(key=lambda each: _relative_size(each[1]), reverse=True)
        return cls(threshold, moves, figures[RESULTS].lost_rows)

    @property
    def beyond(self) -> list[Move]:
        most = self.threshold * (1 + 1e-9)
        return [move for _, move in self.moves if _relative_size(move) > most]

    @property
    def is_exceeded(self) -> bool:
        return bool(self.beyond or self.unmatched)


def parsed_threshold(written: str | float) -> float:
    """`5%` or 0.05. A bare 5 would mean 500%, and let everything pass."""
    text = str(written).strip()
    number, is_percent = number_in(text.removesuffix("%").strip()), text.endswith("%")
    if number is None or number < 0 or (number >= 1 and not is_percent):
        raise InputError(f"'{written}' is no threshold for a material move; write one like 5%")
    return number / 100 if is_percent else number


def _measure_moves(table: str, changed: TableChanges, runs: Sequence[Finished]) -> Iterator[Move]:
    """Beyond the results, a report says which cells count: `var` may be a share or a past day's."""
    if table == RESULTS:
        return (move for move in changed.moves if move.column in MEASURES)
    cells = set()
    for run in runs:
        rows = dict(enumerate(keyed(run.tables[table], changed.keys)))
        cells |= {(rows.get(at), column) for at, column in run.shape(table).measures}
    return (move for move in changed.moves if (move.row, move.column) in cells)


def _relative_size(move: Move) -> float:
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
